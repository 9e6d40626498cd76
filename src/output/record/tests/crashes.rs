//! What a kill, a power cut or damage costs a recording.

use super::*;
use crate::formats::files::create::crash;

/// The position up to which a recording holds the samples of [`cs8`], all true and with no gap.
fn recorded_until(path: &Path) -> u64 {
    let mut source = match recording::open(path, &Hints::default()) {
        Ok(mut sources) => sources.remove(0),
        Err(error)
            if ["no such file", "no samples"].iter().any(|words| format!("{error:#}").contains(words)) =>
        {
            return 0;
        }
        Err(error) => panic!("{error:#}"),
    };
    drain(source.as_mut()).unwrap().into_iter().fold(0, |position, item| {
        let Item::Samples(block) = &item else { panic!("{item:?}") };
        assert!(item == cs8(position, block.samples.count()));
        block.end()
    })
}

#[test]
fn a_crash_while_creating_or_rotating_costs_only_the_stated_loss() {
    const BLOCK: u64 = 113 * 30;
    let series = |folder: &Path| RecordOptions {
        path: folder.join("a.h5"),
        rotate_s: Some(50.0),
        ..RecordOptions::default()
    };
    let folder = TempDir::new().unwrap();
    let history = crash::watch(folder.path(), |clock| {
        let mut recorder = Recorder::create(&series(folder.path()), &[fixed(1e3)]).unwrap();
        for index in 0..35 {
            recorder.write(0, &cs8(index * BLOCK, BLOCK as usize)).unwrap();
            recorder.tick(clock.tick()).unwrap();
        }
        recorder.finish(true).unwrap();
    });
    assert_eq!(numbered_files(&series(folder.path()).path).len(), 3);
    history.crash_everywhere(|folder, safe| {
        let kept = recorded_until(&series(folder).path);
        assert!(kept >= safe as u64 * BLOCK);
        record(&series(folder), fixed(1e3), [cs8(0, 10)]);
        assert_eq!(recorded_until(&series(folder).path), kept + 10);
    });
}

#[test]
fn a_crash_while_overwriting_leaves_the_older_recording_whole() {
    let folder = TempDir::new().unwrap();
    let options = RecordOptions { overwrite: true, ..options(&folder) };
    record(&options, fixed(1e3), [cs8(0, 77)]);
    let history = crash::watch(folder.path(), |clock| {
        let mut recorder = Recorder::create(&options, &[fixed(1e3)]).unwrap();
        for index in 0..30 {
            recorder.write(0, &cs8(index * 100, 100)).unwrap();
            recorder.tick(clock.tick()).unwrap();
        }
        recorder.finish(true).unwrap();
    });
    history.crash_everywhere(|folder, safe| {
        let [named, aside] = ["a.h5", "a.h5.sparsense-old"].map(|name| recorded_until(&folder.join(name)));
        assert!(named >= 100 * safe as u64 && (named == 3000 || named == 77 || aside == 77));
    });
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn damaged_samples_are_a_gap_and_a_warning() {
    let folder = TempDir::new().unwrap();
    let path = options(&folder).path;
    record(&options(&folder), fixed(1e6), [cs8(0, 100_000)]);
    let second = crate::formats::h5::open(&path).unwrap().dataset("node0/iq").unwrap().chunk_info(1).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[second.addr as usize + 1000] ^= 1;
    fs::write(&path, bytes).unwrap();
    let items = replay(&path).remove(0).1;
    assert!(matches!(&items[2], Item::Warning(text) if text.contains("damaged")));
    let expected = [
        cs8(0, 32_768),
        loss(32_768, 32_768, "damaged in the recording"),
        items[2].clone(),
        cs8(65_536, 34_464),
    ];
    assert!(items == expected);
}
