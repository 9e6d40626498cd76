mod crashes;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::*;
use crate::formats::stores::recording::series::{numbered_files, part_path};
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::{Block, IqInfo, Loss, SourceKind, Sweep};
use crate::source::recording::tests::{drain, outline};
use crate::source::recording::{self, Hints};

fn info(name: &str, iq: IqInfo) -> SourceInfo {
    let start = "2024-03-21T12:00:00.123456789Z".parse().ok();
    SourceInfo { name: name.to_owned(), start, live: false, length_s: None, signal: SourceKind::Iq(iq) }
}

fn fixed(rate_hz: f64) -> SourceInfo {
    info("roof", IqInfo::fixed(SampleFormat::Cs8, rate_hz, 5e3))
}

/// Each byte follows from its position, so any sample that was moved or changed shows.
fn block(format: SampleFormat, position: u64, count: usize, center_hz: f64, hop: Option<usize>) -> Item {
    let mut samples = Samples::zeroed(format, count);
    let bytes = (position * format.bytes() as u64..).map(|index| (index % 113) as u8);
    samples.bytes_mut().iter_mut().zip(bytes).for_each(|(byte, value)| *byte = value);
    Item::Samples(Arc::new(Block { position, center_hz, hop, samples }))
}

fn cs8(position: u64, count: usize) -> Item {
    block(SampleFormat::Cs8, position, count, 5e3, None)
}

fn loss(position: u64, samples: u64, reason: &str) -> Item {
    Item::Loss(Loss { position, samples, reason: reason.to_owned() })
}

fn options(folder: &TempDir) -> RecordOptions {
    RecordOptions { path: folder.path().join("a.h5"), ..RecordOptions::default() }
}

fn record(options: &RecordOptions, info: SourceInfo, items: impl IntoIterator<Item = Item>) {
    let mut recorder = Recorder::create(options, &[info]).unwrap();
    items.into_iter().for_each(|item| recorder.write(0, &item).unwrap());
    recorder.finish(true).unwrap();
}

fn replay(path: &Path) -> Vec<(SourceInfo, Vec<Item>)> {
    let play =
        |mut source: Box<dyn crate::source::Source>| (source.info().clone(), drain(source.as_mut()).unwrap());
    recording::open(path, &Hints::default()).unwrap().into_iter().map(play).collect()
}

fn replay_frozen(name: &str) -> Vec<(SourceInfo, Vec<Item>)> {
    replay(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/frozen/{name}.h5")))
}

/// A sweeping radio and one that is retuned, with all that the layout has to keep.
fn two_nodes() -> Vec<(SourceInfo, Vec<Item>)> {
    let sweep = Some(Sweep { reach_hz: 400.0, guard_hz: 10.0, dwell: 50, blocks: 1, pass_s: 0.12 });
    let centers_hz = vec![7e3, 6e3];
    let sweeping = IqInfo {
        format: SampleFormat::Cu8,
        rate_hz: 1e3,
        centers_hz,
        sweep,
        gain_db: Some(20.7),
        offset_db: -3.0,
        full_scale: 1.0,
    };
    let retuned = IqInfo {
        format: SampleFormat::Cs16,
        sweep: None,
        gain_db: None,
        full_scale: 0.0625,
        ..sweeping.clone()
    };
    let hop =
        |position, hop: usize| block(SampleFormat::Cu8, position, 50, sweeping.centers_hz[hop], Some(hop));
    let tuned = |position, center_hz| block(SampleFormat::Cs16, position, 100, center_hz, None);
    let hops = vec![hop(10, 0), hop(70, 1), loss(120, 80, "radio lost"), hop(200, 0), hop(250, 0)];
    let tunings = vec![tuned(0, 7e3), tuned(100, 6e3), loss(200, 0, "overflow"), tuned(200, 6e3)];
    vec![
        (SourceInfo { length_s: Some(0.3), ..info("Küste/1", sweeping) }, hops),
        (SourceInfo { length_s: Some(0.3), start: None, ..info("b", retuned) }, tunings),
    ]
}

#[test]
fn replay_gives_back_what_was_recorded() {
    let folder = TempDir::new().unwrap();
    let nodes = two_nodes();
    let infos: Vec<_> = nodes.iter().map(|(info, _)| info.clone()).collect();
    let mut recorder = Recorder::create(&options(&folder), &infos).unwrap();
    for (node, (_, items)) in nodes.iter().enumerate() {
        items.iter().for_each(|item| recorder.write(node, item).unwrap());
    }
    recorder.finish(true).unwrap();
    assert_eq!(replay(&options(&folder).path), nodes);
}

#[test]
fn every_version_opens_and_a_newer_one_is_refused() {
    for version in [1, 2] {
        assert_eq!(replay_frozen(&format!("recording-v{version}")), two_nodes());
    }

    let folder = TempDir::new().unwrap();
    let path = options(&folder).path;
    record(&options(&folder), fixed(1e3), [cs8(0, 10)]);
    let file = hdf5::File::with_options().with_fapl(|list| list.file_locking(false)).open_rw(&path).unwrap();
    file.attr("version").unwrap().write_scalar(&3).unwrap();
    drop(file);
    let error = recording::open(&path, &Hints::default()).err().unwrap();
    assert!(format!("{error:#}").contains("upgrade sparsense"));
}

#[test]
fn the_frozen_sweep_has_two_blocks_to_a_hop() {
    let (info, items) = replay_frozen("recording-v2-blocks").remove(0);
    let sweep = Sweep { reach_hz: 400.0, guard_hz: 10.0, dwell: 100, blocks: 2, pass_s: 0.3 };
    assert_eq!(iq_of(&info).unwrap().sweep, Some(sweep));
    let hop = |position, hop: usize| block(SampleFormat::Cu8, position, 50, [7e3, 6e3][hop], Some(hop));
    assert_eq!(items, [hop(10, 0), hop(70, 0), loss(120, 80, "radio lost"), hop(200, 1), hop(250, 1)]);
}

#[test]
fn a_series_plays_as_one_and_each_part_alone() {
    let folder = TempDir::new().unwrap();
    let options = RecordOptions { rotate_s: Some(2.0), ..options(&folder) };
    record(&options, fixed(1e3), (0..5).map(|second| cs8(second * 1000, 1000)));
    assert_eq!(replay(&options.path)[0].1, [cs8(0, 2000), cs8(2000, 2000), cs8(4000, 1000)]);

    let (info, items) = replay(&part_path(&options.path, 2)).remove(0);
    assert_eq!(info.start, "2024-03-21T12:00:02.123456789Z".parse().ok());
    assert_eq!(outline(&items), ["0..2000 at 5000"]);

    let mut source = recording::open(&options.path, &Hints::default()).unwrap().remove(0);
    source.skip_toward(3.5).unwrap();
    assert_eq!(drain(source.as_mut()).unwrap(), [cs8(3500, 500), cs8(4000, 1000)]);
}

#[test]
fn a_restart_continues_the_series_after_a_gap() {
    let folder = TempDir::new().unwrap();
    let options = RecordOptions { rotate_s: Some(60.0), ..options(&folder) };
    record(&options, fixed(1e3), [cs8(0, 1000)]);
    let start = "2024-03-21T12:00:10.123456789Z".parse().ok();
    record(&options, SourceInfo { start, ..fixed(1e3) }, [cs8(0, 1000)]);
    assert_eq!(
        outline(&replay(&options.path)[0].1),
        ["0..1000 at 5000", "1000..10000 not recorded", "10000..11000 at 5000"]
    );
}

#[test]
fn the_budget_holds_at_every_moment_and_spares_other_files() {
    let folder = TempDir::new().unwrap();
    let other = RecordOptions { path: folder.path().join("a.000001.h5"), ..RecordOptions::default() };
    record(&other, fixed(1e6), [cs8(0, 10)]);
    fs::write(folder.path().join("a.000002.h5"), "notes").unwrap();

    let options =
        RecordOptions { rotate_bytes: Some(1_000_000), budget_bytes: Some(3_000_000), ..options(&folder) };
    let sizes = || {
        numbered_files(&options.path).into_iter().skip(2).map(|(_, path)| fs::metadata(path).unwrap().len())
    };
    for _restart in 0..2 {
        let mut recorder = Recorder::create(&options, &[fixed(1e6)]).unwrap();
        for index in 0..50 {
            recorder.write(0, &cs8(index * 50_000, 50_000)).unwrap();
            assert!(sizes().all(|size| size <= 1_000_000) && sizes().sum::<u64>() <= 3_000_000);
        }
        recorder.finish(true).unwrap();
    }
    assert!(sizes().sum::<u64>() > 1_800_000);
    assert_eq!(replay(&other.path)[0].1, [cs8(0, 10)]);
    assert_eq!(fs::read(folder.path().join("a.000002.h5")).unwrap(), b"notes");
}

#[test]
fn a_trigger_keeps_the_lead_in_and_lead_out_however_late_the_verdict() {
    for verdict_after in [0, 6, 19] {
        let folder = TempDir::new().unwrap();
        let options =
            RecordOptions { trigger: Some(Trigger { lead_in_s: 1.5, lead_out_s: 0.25 }), ..options(&folder) };
        let mut recorder = Recorder::create(&options, &[fixed(1e3)]).unwrap();
        for second in 0..20 {
            recorder.write(0, &cs8(second * 1000, 1000)).unwrap();
            if second == verdict_after {
                [5.0, 5.5]
                    .into_iter()
                    .for_each(|offset_s| recorder.judge(Interval { offset_s, duration_s: 0.1 }, true));
            }
        }
        recorder.finish(true).unwrap();
        let skipped = |position, samples| loss(position, samples, trigger::SKIPPED);
        assert_eq!(replay(&options.path)[0].1, [skipped(0, 3500), cs8(3500, 2350), skipped(5850, 14_150)]);
    }
}

#[test]
fn samples_are_held_until_their_verdict_and_then_only_for_the_lead_in() {
    let folder = TempDir::new().unwrap();
    let options =
        RecordOptions { trigger: Some(Trigger { lead_in_s: 1.0, lead_out_s: 1.0 }), ..options(&folder) };
    let mut recorder = Recorder::create(&options, &[fixed(1e6)]).unwrap();
    let mut written = Vec::new();
    for second in 0..30 {
        let samples = Samples::zeroed(SampleFormat::Cs8, 1_000_000);
        let block = Arc::new(Block { position: second * 1_000_000, center_hz: 5e3, hop: None, samples });
        written.push(Arc::downgrade(&block));
        recorder.write(0, &Item::Samples(block)).unwrap();
    }
    let held = || written.iter().filter(|block| block.strong_count() > 0).count();
    assert_eq!(held(), 30);
    recorder.judge(Interval { offset_s: 29.0, duration_s: 1.0 }, false);
    recorder.tick(Instant::now()).unwrap();
    assert_eq!(held(), 1);
}
