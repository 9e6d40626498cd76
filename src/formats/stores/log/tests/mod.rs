//! Logs written, continued, damaged and read back.

mod crashes;

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hdf5::File;

use super::*;
use crate::model::band::Band;
use crate::model::frame::{Frame, Spectrum, Update};
use crate::survey::synthetic::frame_on;

/// Channel `index % count` is busy at `index % 50 + 1` dB, and the last channel of every third frame unknown.
fn frame(band: &str, index: usize) -> Frame {
    let band: Arc<Band> = Arc::new(band.parse().unwrap());
    let (mut picture, busy) = (vec!["."; band.count()], index % band.count());
    if index.is_multiple_of(3) {
        picture[band.count() - 1] = "?";
    }
    picture[busy] = "#";
    let mut frame = frame_on(&band, index as f64 / 4.0, 0.25, &picture.concat());
    frame.continuous = index.is_multiple_of(2);
    let verdict = &mut frame.bands[0];
    verdict.snr_db[busy] = (index % 50 + 1) as f32;
    let power_db = verdict.snr_db.iter().map(|&db| db - (db / 10.0).floor()).collect();
    verdict.spectrum = Some(Spectrum { power_db, floor_db: vec![0.0; band.count()] });
    // A log does not keep these.
    (verdict.hearings, verdict.measurements, verdict.update) = (Vec::new(), 0, Update::Unchanged);
    Frame { nodes: Vec::new(), ..frame }
}

const NARROW: &str = "433M:433.1M:25k";
const WIDE: &str = "100M:150M:10k";

fn write_frames(path: &Path, frames: impl Iterator<Item = Frame>) {
    let mut writer = Writer::open(path).unwrap();
    frames.for_each(|frame| writer.push(&frame).unwrap());
    writer.finish().unwrap();
}

fn write(path: &Path, band: &str, indices: impl Iterator<Item = usize>) {
    write_frames(path, indices.map(|index| frame(band, index)));
}

fn frames_of(reader: Reader) -> (Vec<Frame>, Vec<String>) {
    let mut found = Vec::new();
    let warnings = reader.for_each(|frame| {
        found.push(Frame::clone(frame));
        Ok(())
    });
    (found, warnings.unwrap())
}

/// Which frames a log holds, each of which must be true to [`frame`], and the warnings in one text.
fn indices_of(reader: Reader) -> (Vec<usize>, String) {
    let (frames, warnings) = frames_of(reader);
    let origin = frame(NARROW, 0).time;
    let index = |mut found: Frame| {
        found.interval.offset_s = found.time.duration_since(origin).as_secs_f64();
        let index = (4.0 * found.interval.offset_s) as usize;
        assert_eq!(format!("{found:?}"), format!("{:?}", frame(found.bands[0].band.label(), index)));
        index
    };
    (frames.into_iter().map(index).collect(), warnings.join("\n"))
}

fn indices_in(path: &Path) -> (Vec<usize>, String) {
    indices_of(Reader::open(path).unwrap())
}

fn assert_holds(path: &Path, expected: impl Iterator<Item = Frame>) {
    let (found, warnings) = frames_of(Reader::open(path).unwrap());
    assert!(found.iter().map(|frame| format!("{frame:?}")).eq(expected.map(|frame| format!("{frame:?}"))));
    assert_eq!(warnings, [""; 0]);
}

/// A folder, and the name of a log in it that starts as a copy of `source` if there is one.
fn place(source: Option<&str>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("l.h5");
    if let Some(source) = source {
        fs::write(&path, fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(source)).unwrap()).unwrap();
    }
    (folder, path)
}

fn edit(path: &Path) -> File {
    File::with_options().with_fapl(|list| list.file_locking(false)).open_rw(path).unwrap()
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
fn every_version_opens_and_is_continued() {
    for name in ["log-v1", "log-v2", "log-v2-killed"] {
        let (folder, path) = place(Some(&format!("tests/frozen/{name}.h5")));
        assert_holds(&path, (0..10).map(|index| frame(NARROW, index)));
        write(&path, NARROW, 10..20);
        assert_holds(&path, (0..20).map(|index| frame(NARROW, index)));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_damaged_chunk_costs_only_itself() {
    for source in [None, Some("tests/frozen/log-v1.h5")] {
        let (_folder, path) = place(source);
        let (lost, end) = if source.is_some() { (10, 10) } else { (256, 300) };
        if source.is_none() {
            write(&path, NARROW, 0..end);
        }
        let first = edit(&path).dataset("band0/state").unwrap().chunk_info(0).unwrap();
        fs::File::options().write(true).open(&path).unwrap().write_all_at(b"torn", first.addr + 5).unwrap();
        let (kept, warnings) = indices_in(&path);
        assert!(
            kept.into_iter().eq(lost..end) && warnings.contains(&format!(": {lost} of them")),
            "{warnings}"
        );
        let before = fs::read(&path).unwrap();
        write(&path, NARROW, 500..510);
        assert!(indices_in(&path).0.into_iter().eq((lost..end).chain(500..510)));
        assert_eq!(fs::read(path.with_extension("h5.sparsense-old")).ok(), source.map(|_| before));
    }
}

#[test]
fn a_log_whose_only_band_is_ruined_is_not_read_but_a_run_goes_on_and_keeps_it() {
    let (_folder, path) = place(Some("tests/frozen/log-v1.h5"));
    edit(&path).dataset("band0/time_us").unwrap().resize(1 << 40).unwrap();
    assert!(format!("{:#}", Reader::open(&path).err().unwrap()).contains("claims more than it stores"));
    let before = fs::read(&path).unwrap();
    assert!(Writer::open(&path).unwrap().warning.unwrap().contains("l.h5.sparsense-old"));
    assert!(fs::read(path.with_extension("h5.sparsense-old")).unwrap() == before);
}

#[test]
#[ignore = "needs ../shared"]
fn version_one_logs_that_a_kill_spoiled_are_read_and_continued() {
    for (name, frames, most_db, warnings) in
        [("will-not-open", 208, 34.0, 0), ("wrong-levels", 256, 21.0, 1), ("wrong-times", 600, 21.0, 1)]
    {
        let (_folder, path) = place(Some(&format!("../shared/faults/killed-logs/{name}.h5")));
        let (found, told) = frames_of(Reader::open(&path).unwrap());
        assert_eq!((found.len(), told.len()), (frames, warnings), "{name}: {told:?}");
        assert!(found.iter().all(|frame| frame.interval.offset_s < 60.0));
        assert!(found.iter().flat_map(|frame| &frame.bands[0].snr_db).all(|&db| db <= most_db));
        write(&path, NARROW, 0..5);
        assert_eq!(frames_of(Reader::open(&path).unwrap()).0.len(), frames + 5);
    }
}

#[test]
fn runs_that_overlap_or_come_out_of_order_count_once_and_in_order() {
    let (_folder, path) = place(None);
    for run in [5000..5100, 9000..9010, 0..300, 0..300, 200..600, 5020..5030, 7000..7001] {
        write(&path, NARROW, run);
    }
    let (kept, warnings) = indices_in(&path);
    assert!(kept.into_iter().eq((0..600).chain(5000..5100).chain([7000]).chain(9000..9010)));
    assert!(warnings.contains("already holds") && warnings.contains(": 410 of them"), "{warnings}");
}

#[test]
fn one_bad_stamp_harms_only_its_row() {
    for wrong in ["1999-01-01T00:00:00Z", "6554-01-01T00:00:00Z"] {
        let (_folder, path) = place(None);
        let stamped = |index| Frame { time: wrong.parse().unwrap(), ..frame(NARROW, index) };
        write_frames(
            &path,
            (0..20).map(|index| if index == 7 { stamped(index) } else { frame(NARROW, index) }),
        );
        let (kept, warnings) = indices_in(&path);
        assert!(kept.into_iter().eq((0..7).chain(8..20)) && warnings.contains(": 1 of them"), "{warnings}");
    }
}

#[test]
fn a_stretch_of_time_is_picked_and_offsets_count_from_it() {
    let (_folder, path) = place(None);
    write(&path, NARROW, (700..1000).chain(0..600));
    for (wanted, expected) in
        [(0..1, 0..1), (255..601, 255..600), (650..720, 700..720), (999..2000, 999..1000)]
    {
        let mut reader = Reader::open(&path).unwrap();
        reader.narrow_to(frame(NARROW, wanted.start).time..frame(NARROW, wanted.end).time);
        assert_eq!(
            (reader.start(), reader.count()),
            (frame(NARROW, expected.start).time, expected.len() as u64)
        );
        assert!(indices_of(reader).0.into_iter().eq(expected));
    }
}

#[test]
fn other_files_newer_logs_and_logs_in_use_are_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [text, foreign, newer, busy] = ["a", "b", "c", "d"].map(|name| folder.path().join(name));
    fs::write(&text, "precious").unwrap();
    File::with_options()
        .with_fapl(|list| list.file_locking(false))
        .create(&foreign)
        .unwrap()
        .create_group("data")
        .unwrap();
    write(&newer, NARROW, 0..1);
    edit(&newer).attr("version").unwrap().write_scalar(&3).unwrap();
    let _writer = Writer::open(&busy).unwrap();
    for (path, cause) in [
        (text, "not a sparsense log"),
        (foreign, "not a sparsense log"),
        (newer, "upgrade sparsense"),
        (busy, "open in another program"),
    ] {
        let before = fs::read(&path).unwrap();
        let error = format!("{:#}", Writer::open(&path).err().unwrap());
        assert!(error.contains(cause) && fs::read(&path).unwrap() == before, "{error}");
    }
}
