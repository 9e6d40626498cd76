//! Logs written, continued, damaged and read back.

use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use super::*;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, Spectrum, State, Update, time_at};
use crate::model::report::Interval;

/// Channel `index % count` is busy at `index % 50 + 1` dB, and the last channel of every third frame unknown.
fn frame(band: &str, index: usize) -> Frame {
    let band: Arc<Band> = Arc::new(band.parse().unwrap());
    let (mut states, mut snr_db) = (vec![State::Free; band.count()], vec![0.0; band.count()]);
    if index.is_multiple_of(3) {
        states[band.count() - 1] = State::Unknown;
    }
    (states[index % band.count()], snr_db[index % band.count()]) = (State::Busy, (index % 50 + 1) as f32);
    let power_db = snr_db.iter().map(|&db: &f32| db - (db / 10.0).floor()).collect();
    let spectrum = Some(Spectrum { power_db, floor_db: vec![0.0; band.count()] });
    let interval = Interval { offset_s: index as f64 / 4.0, duration_s: 0.25 };
    let (hearings, update) = (Vec::new(), Update::Unchanged);
    Frame {
        time: time_at("2026-03-01T12:00:00Z".parse().unwrap(), interval.offset_s),
        interval,
        continuous: index.is_multiple_of(2),
        bands: vec![BandFrame {
            band,
            states,
            snr_db,
            hearings,
            nodes: 1,
            measurements: 0,
            update,
            spectrum,
        }],
        nodes: Vec::new(),
    }
}

const NARROW: &str = "433M:433.1M:25k";
const WIDE: &str = "100M:150M:10k";

fn write(path: &Path, band: &str, indices: impl Iterator<Item = usize>) {
    let mut writer = Writer::open(path).unwrap();
    for index in indices {
        writer.push(&frame(band, index)).unwrap();
        if index % 100 == 7 {
            writer.commit().unwrap();
        }
    }
}

fn assert_holds(path: &Path, expected: impl Iterator<Item = Frame>) {
    let mut found = Vec::new();
    let keep = |frame| {
        found.push(format!("{frame:?}"));
        Ok(())
    };
    Reader::open(path).unwrap().for_each(keep).unwrap();
    assert!(found.into_iter().eq(expected.map(|frame| format!("{frame:?}"))));
}

#[test]
fn a_log_is_continued_after_a_restart_also_with_another_band() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write(&path, NARROW, 0..300);
    write(&path, WIDE, 400..420);
    write(&path, NARROW, 1000..1300);
    let narrow = (0..300).chain(1000..1300).map(|index| frame(NARROW, index));
    assert_holds(&path, narrow.chain((400..420).map(|index| frame(WIDE, index))));
}

#[test]
fn version_one_still_opens() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen/log-v1.h5");
    assert_holds(&path, (0..10).map(|index| frame(NARROW, index)));
}

#[test]
fn a_chunk_torn_by_a_kill_costs_only_itself() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write(&path, NARROW, 0..300);
    let last = File::open(&path).unwrap().dataset("band0/state").unwrap().chunk_info(1).unwrap();
    std::fs::File::options().write(true).open(&path).unwrap().write_all_at(b"torn", last.addr).unwrap();
    assert_eq!(Reader::open(&path).unwrap().torn(), 44);
    write(&path, NARROW, 500..510);
    assert_holds(&path, (0..256).chain(500..510).map(|index| frame(NARROW, index)));
}

#[test]
fn other_files_newer_logs_and_logs_in_use_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [text, foreign, newer, absurd, busy] = ["a", "b", "c", "d", "e"].map(|name| folder.path().join(name));
    std::fs::write(&text, "precious").unwrap();
    File::create(&foreign).unwrap().create_group("data").unwrap();
    write(&newer, NARROW, 0..1);
    File::open_rw(&newer).unwrap().attr("version").unwrap().write_scalar(&2).unwrap();
    write(&absurd, NARROW, 0..1);
    File::open_rw(&absurd).unwrap().dataset("band0/time_us").unwrap().resize(1 << 40).unwrap();
    let _writer = Writer::open(&busy).unwrap();
    for (path, cause) in [
        (text, "not a sparsense log"),
        (foreign, "not a sparsense log"),
        (newer, "upgrade sparsense"),
        (absurd, "claims more than it stores"),
        (busy, "open in another program"),
    ] {
        let before = std::fs::read(&path).unwrap();
        let error = format!("{:#}", Writer::open(&path).err().unwrap());
        assert!(error.contains(cause) && std::fs::read(&path).unwrap() == before, "{error}");
    }
}
