//! Surveys of known scenes.

use std::fs::{read, read_to_string};

use tempfile::TempDir;

use super::*;
use crate::formats::iq::capture::Stretch;
use crate::formats::iq::sigmf::meta::Meta;
use crate::model::samples::SampleFormat;
use crate::output::tests::{feed, messages};
use crate::survey::synthetic::{frame, frame_on, frames, plan};

fn survey(frames: impl IntoIterator<Item = Frame>, zone: TimeZone, annotations: Annotations) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| Some(folder.path().join(name));
    let (page, csv_folder) = (folder.path().join("page.html"), Some(folder.path().to_owned()));
    let files = Files { page, png: file("fall.png"), csv_folder, sigmf: file("found"), ..Files::default() };
    feed(ReportSink::new("<i>title", zone, files, annotations).unwrap(), &messages(frames, &[])).unwrap();
    folder
}

fn plain(frames: impl IntoIterator<Item = Frame>) -> TempDir {
    survey(frames, TimeZone::UTC, Annotations::alone(None, Timestamp::UNIX_EPOCH))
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
    let page = read_to_string(folder.path().join("page.html")).unwrap();
    assert!(
        page.contains("&quot;&lt;script&gt;")
            && page.contains("&lt;b&gt;Site")
            && page.contains("&lt;i&gt;title")
    );
    assert!(
        ["<script", "<b>Site", "<i>title", "\x1b", "http"]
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
    let mut waterfall = Waterfall::new(&moment(0).bands[0].band, &moment(0));
    for frame in (0..5000).chain(9000..10_000).map(moment) {
        waterfall.add(&frame.bands[0], frame.interval);
    }
    assert_eq!((waterfall.size(), waterfall.row_s), ((2, 625), 16.0));
    let burst = waterfall.row(4321 / 16).unwrap()[1];
    assert_eq!((burst.busy_s, burst.known_s, burst.peak_db), (1.0, 16.0, 30.0));
    assert!(waterfall.row(7000 / 16).is_none());
}

#[test]
fn the_page_lists_the_longest_transmissions_and_the_table_all() {
    let folder = plain(
        (0..4500)
            .map(|second| frame(second.into(), 1.0, if second % 2 == 0 || second == 3 { "#" } else { "." })),
    );
    let page = read_to_string(folder.path().join("page.html")).unwrap();
    assert!(
        page.contains("the longest 500 of 2,249")
            && page.contains("<td>2026-03-01 12:00:02.000</td><td>3 s</td>")
    );
    assert_eq!(column(&folder, "transmissions.csv", "time").len(), 2249);
    assert!(read(folder.path().join("fall.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn the_tables_keep_the_columns_of_version_one() {
    let folder = plain(frames(&["#..", ".?."]));
    let tables: String =
        tables::NAMES[..5].iter().map(|name| read_to_string(folder.path().join(name)).unwrap()).collect();
    assert_eq!(tables, include_str!("../../../tests/frozen/survey-tables-v1.txt"));
}
