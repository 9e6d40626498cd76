//! Surveys of known scenes.

use std::fs::{read, read_to_string};
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::waterfall::Shade;
use super::*;
use crate::formats::iq::capture::Stretch;
use crate::formats::iq::sigmf::meta::Meta;
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::samples::SampleFormat;
use crate::output::web::page::cells;
use crate::survey::synthetic::{frame, frame_on, frames, plan};
use crate::survey::{Survey, SurveyOptions};

fn survey(frames: impl IntoIterator<Item = Frame>, zone: TimeZone, annotations: Annotations) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| Some(folder.path().join(name));
    let (page, csv_folder) = (folder.path().join("page.html"), Some(folder.path().to_owned()));
    let files = Files { page, png: file("fall.png"), csv_folder, sigmf: file("found"), ..Files::default() };
    let mut survey = Survey::new(SurveyOptions { zone: zone.clone(), ..SurveyOptions::default() });
    let mut report = ReportSink::new("<i>title", zone, files, annotations).unwrap();
    let mut tell = |message: Message| report.write(&message).unwrap();
    for frame in frames {
        let findings = survey.observe(&frame);
        tell(Message::Frame(frame.into()));
        findings.into_iter().map(Message::from).for_each(&mut tell);
    }
    let (findings, summary) = survey.finish();
    findings.into_iter().map(Message::from).chain([summary.into()]).for_each(tell);
    folder
}

fn plain(frames: impl IntoIterator<Item = Frame>) -> TempDir {
    survey(frames, TimeZone::UTC, Annotations::alone(None, Timestamp::UNIX_EPOCH))
}

fn page_of(folder: &TempDir) -> String {
    read_to_string(folder.path().join("page.html")).unwrap()
}

fn waterfall(frames: impl Iterator<Item = Frame>) -> Waterfall {
    let mut frames = frames.peekable();
    let mut waterfall = frames.peek().map(|first| Waterfall::new(&first.bands[0].band, first, 1)).unwrap();
    frames.for_each(|frame| waterfall.add(&frame.bands[0], frame.interval));
    waterfall
}

fn column(folder: &TempDir, table: &str, title: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(folder.path().join(table)).unwrap();
    let index = reader.headers().unwrap().iter().position(|header| header == title).unwrap();
    reader.records().map(|record| record.unwrap()[index].to_owned()).collect()
}

#[test]
fn unknown_time_and_holes_lower_coverage_and_leave_occupancy_alone() {
    let folder = plain([
        frame(0.0, 3.0, "#?.."),
        frame(3.0, 7.0, ".?.."),
        frame(10.0, 5.0, "??.?"),
        frame(20.0, 5.0, "??.?"),
    ]);
    assert_eq!(column(&folder, "channels.csv", "occupancy_percent"), ["30", "", "0", "0"]);
    assert_eq!(column(&folder, "channels.csv", "coverage_percent"), ["40", "0", "80", "40"]);
    assert_eq!(column(&folder, "quietest.csv", "channel"), ["3", "2", "0"]);
    assert_eq!(column(&folder, "holes.csv", "low_hz"), ["433050000"]);
}

#[test]
fn the_busy_hour_is_a_well_observed_hour_of_the_local_clock() {
    // From 17:30 in this zone: half an hour half busy, an hour quiet, an hour a quarter busy, a minute full.
    let scene =
        [(0.0, 1800.0, "##.."), (1800.0, 3600.0, "...."), (5400.0, 3600.0, "#..."), (9000.0, 60.0, "####")];
    let zone = TimeZone::fixed(jiff::tz::Offset::from_seconds(19_800).unwrap());
    let frames = scene.map(|(offset_s, duration_s, picture)| frame(offset_s, duration_s, picture));
    let folder = survey(frames, zone, Annotations::alone(None, Timestamp::UNIX_EPOCH));
    assert_eq!(column(&folder, "hours.csv", "hour")[0], "2026-03-01T11:30:00.000Z");
    assert_eq!(column(&folder, "hours.csv", "occupancy_percent"), ["50", "0", "25", "100"]);
    assert_eq!(column(&folder, "hours.csv", "busy_hour"), ["true", "false", "false", "false"]);
}

#[test]
fn names_stay_text_in_the_page_and_the_tables() {
    let folder = plain([frame_on(&plan(), 0.0, 1.0, ".#..")]);
    let page = page_of(&folder);
    assert!(
        page.contains("&quot;&lt;script&gt;")
            && page.contains("&lt;b&gt;Site")
            && page.contains("&lt;i&gt;title")
    );
    assert!(
        ["<script>", "<b>Site", "<i>title", "\x1b", "http"]
            .iter()
            .all(|bad| !page.replace("http-equiv", "").contains(bad))
    );
    for table in ["channels.csv", "quietest.csv", "transmissions.csv"] {
        assert!(column(&folder, table, "name").iter().any(|name| name.starts_with("'=1+1,\"<")), "{table}");
    }
}

#[test]
fn annotations_count_stored_samples_across_a_gap() {
    let segments =
        [(0, 0), (2000, 3000)].map(|(first, position)| Stretch { first, position, center_hz: None });
    let annotations = Annotations::onto(Meta::new(SampleFormat::Cu8, 1e3), 1e3, segments.into(), Some(3500));
    let folder = survey(frames(&["#.", "..", "??", "..", ".#"]), TimeZone::UTC, annotations);
    let meta = Meta::parse(&read_to_string(folder.path().join("found")).unwrap()).unwrap();
    let boxes: Vec<_> =
        meta.annotations.iter().map(|a| (a.sample_start, a.sample_count, a.freq_lower_edge)).collect();
    assert_eq!(boxes, [(0, Some(1000), Some(433e6)), (3000, Some(500), Some(433.025e6))]);
}

#[test]
fn a_long_run_keeps_a_bounded_picture_that_loses_no_burst_and_shows_its_hole() {
    let moment = |second: u32| frame(second.into(), 1.0, if second == 4321 { ".#" } else { ".." });
    let waterfall = waterfall((0..50_000).chain(60_000..64_000).map(moment));
    let [peak, duty] = [Shade::Peak, Shade::Duty].map(|shade| waterfall.lines(shade));
    assert_eq!((peak.len(), waterfall.row_s), (4000, 16.0));
    assert_eq!(
        (&peak[4321 / 16][..], duty[4321 / 16][1]),
        (&[0, cells::busy(30.0)][..], cells::busy(100.0 / 16.0))
    );
    assert_eq!(peak[55_000 / 16], [cells::UNKNOWN; 2]);
}

#[test]
fn a_cell_that_was_mostly_unknown_does_not_show_as_free() {
    let moment =
        |second: u32| frame(second.into(), 1.0, if second.is_multiple_of(4) { ".?#" } else { "?.?" });
    let lines = waterfall((0..16_000).map(moment)).lines(Shade::Duty);
    assert_eq!(lines, vec![[cells::UNKNOWN, 0, cells::busy(100.0)]; 4000]);
}

#[test]
fn what_was_mostly_unknown_is_not_recommended_and_the_page_says_why() {
    let doubting = |doubt| {
        let mut frames = frames(&["##??", "##??", "##??", "##.."]);
        frames[..3].iter_mut().for_each(|frame| frame.nodes[0].doubt = doubt);
        plain(frames)
    };
    let folder = doubting(Some(Doubt::Overload));
    assert_eq!(column(&folder, "quietest.csv", "channel"), ["0", "1"]);
    assert!(column(&folder, "holes.csv", "rank").is_empty());
    let told = page_of(&folder);
    let cause = format!("for 3 s: {}. What helps: {}.", Doubt::Overload.cause(), Doubt::Overload.remedy());
    assert!(["37.5% of this band", &cause, "No place was known"].iter().all(|words| told.contains(words)));
    assert!(!told.contains("does not say why") && page_of(&doubting(None)).contains("does not say why"));

    let paused = page_of(&plain([frame(0.0, 1.0, "."), frame(9.0, 1.0, ".")]));
    assert!(paused.contains("for 8 s: nothing was measured") && !paused.contains("does not say why"));
    assert!(!page_of(&plain(frames(&["#."]))).contains("is unknown, which"));
}

#[test]
fn the_pictures_of_a_week_at_500_channels_leave_the_page_under_10_mb_even_if_all_is_noise() {
    let (band, mut random) = (Arc::new(Band::even(433e6, 25e3, 500).unwrap()), ChaCha8Rng::seed_from_u64(1));
    // Eight frames in each of the most rows that there can be.
    let frame_s = 7.0 * 86_400.0 / 32_000.0;
    let noise = (0..32_000).map(|index| {
        let picture: String = (0..500).map(|_| ['#', '.', '?'][random.random_range(0..3)]).collect();
        let mut frame = frame_on(&band, f64::from(index) * frame_s, frame_s, &picture);
        frame.bands[0].snr_db.fill_with(|| random.random_range(3.0..100.0));
        frame
    });
    let (waterfall, sums) = (waterfall(noise), crate::survey::Occupancy::new(&band));
    let bytes = charts::scope(&band, &sums, &waterfall, &TimeZone::UTC, 0).unwrap().len();
    // The longest tables add under 3 MB.
    assert!((2_000_000..6_000_000).contains(&bytes), "{bytes}");
}

#[test]
fn the_table_lists_every_transmission() {
    let folder =
        plain((0..4500).map(|second| frame(second.into(), 1.0, if second % 2 == 0 { "#" } else { "." })));
    assert_eq!(column(&folder, "transmissions.csv", "time").len(), 2250);
    assert!(read(folder.path().join("fall.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn the_tables_keep_the_columns_of_version_one() {
    let folder = plain(frames(&["#..", ".?."]));
    let tables: String =
        tables::NAMES[..5].iter().map(|name| read_to_string(folder.path().join(name)).unwrap()).collect();
    assert_eq!(tables, include_str!("../../../tests/frozen/survey-tables-v1.txt"));
}
