use std::fs;

use super::*;
use crate::formats::files::create::crash;

fn entry(index: usize) -> Entry {
    let payload = (0..index % 7 * 400).map(|place| (place * place % 251 + index) as u8).collect();
    Entry { time_ms: 200 * index as i64, topic: format!("sparsense/{index}"), payload }
}

fn entries_in(path: &Path) -> Vec<Entry> {
    let mut reader = Reader::open(path).unwrap();
    std::iter::from_fn(|| reader.read().unwrap()).collect()
}

fn frozen(version: u32) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/frozen/report-log-v{version}.h5"))
}

#[test]
fn a_crash_while_creating_or_continuing_any_version_costs_only_the_stated_loss() {
    let heading = Reader::open(&frozen(1)).unwrap().heading;
    for earlier in [None, Some(frozen(1)), Some(frozen(2))] {
        let (folder, before) =
            (tempfile::tempdir().unwrap(), earlier.as_deref().map(entries_in).unwrap_or_default());
        let path = folder.path().join("r.h5");
        earlier.inspect(|earlier| fs::write(&path, fs::read(earlier).unwrap()).unwrap());
        let all: Vec<_> = before.iter().cloned().chain((0..30).map(entry)).collect();
        let history = crash::watch(folder.path(), |clock| {
            let mut writer = Writer::open(&path, false, &heading).unwrap();
            for entry in &all[before.len()..] {
                writer.push(entry).unwrap();
                writer.tick(clock.tick()).unwrap();
            }
            writer.finish().unwrap();
        });
        history.crash_everywhere(|folder, safe| {
            let path = folder.join("r.h5");
            let kept = if path.exists() { entries_in(&path) } else { Vec::new() };
            assert!(kept.len() >= before.len() + safe && all.starts_with(&kept));
            Writer::open(&path, false, &heading).unwrap().push(&entry(99)).unwrap();
            assert!(entries_in(&path) == [kept, vec![entry(99)]].concat());
        });
    }
}

#[test]
fn the_frozen_samples_hold_the_same_messages() {
    let entries = entries_in(&frozen(1));
    assert!(entries.len() > 10 && entries == entries_in(&frozen(2)));
}

#[test]
fn one_that_was_kept_with_other_settings_is_left_alone() {
    let (path, before) =
        (tempfile::NamedTempFile::new().unwrap().into_temp_path(), fs::read(frozen(1)).unwrap());
    fs::write(&path, &before).unwrap();
    let other = Heading { shard: "2/3".to_owned(), ..Reader::open(&path).unwrap().heading };
    let error = Writer::open(&path, false, &other).err().unwrap();
    assert!(format!("{error:#}").contains("--shard") && fs::read(&path).unwrap() == before);
}

#[test]
fn damage_costs_only_its_own_part_and_what_is_added_later_can_be_read() {
    let folder = tempfile::tempdir().unwrap();
    let (path, heading) = (folder.path().join("r.h5"), Reader::open(&frozen(1)).unwrap().heading);
    let short =
        |index: usize| Entry { payload: (index as u64 * 0x9e37_79b9).to_le_bytes().to_vec(), ..entry(index) };
    let all: Vec<Entry> = (0..4 * CHUNK_ROWS).map(short).collect();
    let mut writer = Writer::open(&path, false, &heading).unwrap();
    all.iter().for_each(|entry| writer.push(entry).unwrap());
    writer.finish().unwrap();
    drop(writer);
    let (whole, mut losses) = (fs::read(&path).unwrap(), Vec::new());
    for at in (0..whole.len()).step_by(499).filter(|&at| whole[at] != 0) {
        let mut bytes = whole.clone();
        bytes[at] ^= 1;
        fs::write(&path, bytes).unwrap();
        if !STAMP.open(&path).is_ok_and(|snapshot| snapshot.can_resume()) {
            continue;
        }
        Writer::open(&path, false, &heading).unwrap().push(&entry(9999)).unwrap();
        let mut reader = Reader::open(&path).unwrap();
        let mut kept = Vec::from_iter(std::iter::from_fn(|| reader.read().unwrap()));
        assert_eq!(kept.pop(), Some(entry(9999)));
        assert!(kept.iter().all(|entry| *entry == all[entry.time_ms as usize / 200]));
        losses.push(reader.take_damaged() as usize);
        assert_eq!(kept.len() + losses[losses.len() - 1], all.len());
    }
    // A chunk of rows holds the first number of messages, and a chunk of bytes more.
    assert!(losses.contains(&CHUNK_ROWS) && losses.iter().any(|&lost| lost > CHUNK_ROWS), "{losses:?}");
}
