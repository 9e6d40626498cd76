//! What a kill or a power cut costs a log, and what guarding against them costs the disk.

use super::*;
use crate::formats::files::create::crash;
use crate::model::frame::{State, time_at};

/// Logs `count` frames from number `first` on, one a tick, and crashes at every point.
fn survives_crashes(folder: &Path, band: &str, first: usize, count: usize) {
    let history = crash::watch(folder, |clock| {
        let mut writer = Writer::open(&folder.join("l.h5")).unwrap();
        for index in first..first + count {
            writer.push(&frame(band, index)).unwrap();
            writer.tick(clock.tick()).unwrap();
        }
        writer.finish().unwrap();
    });
    history.crash_everywhere(|folder, safe| {
        let path = folder.join("l.h5");
        let (kept, warnings) = if path.exists() { indices_in(&path) } else { Default::default() };
        assert!(kept.len() >= first + safe && kept.iter().copied().eq(0..kept.len()), "{kept:?}, {safe}");
        write(&path, band, 1000..1002);
        assert_eq!(
            (indices_in(&path), warnings),
            (([kept, vec![1000, 1001]].concat(), String::new()), String::new())
        );
    });
}

#[test]
fn a_crash_while_creating_costs_only_the_stated_loss() {
    survives_crashes(place(None).0.path(), NARROW, 0, 50);
}

#[test]
fn a_crash_while_continuing_or_adding_a_band_costs_only_the_stated_loss() {
    for band in [NARROW, "434M:434.2M:25k"] {
        let (folder, path) = place(None);
        write(&path, NARROW, 0..240);
        survives_crashes(folder.path(), band, 240, 30);
    }
}

#[test]
fn a_crash_while_taking_over_a_version_one_log_costs_nothing() {
    survives_crashes(place(Some("tests/frozen/log-v1.h5")).0.path(), NARROW, 10, 10);
}

#[test]
fn a_quiet_band_sends_the_disk_under_200_mb_a_day() {
    const TICKS_AN_HOUR: usize = 5 * 3600;
    let (folder, path) = place(None);
    let mut quiet = frame("430M:436.25M:12.5k", 0);
    (quiet.interval.duration_s, quiet.bands[0].states) = (0.05, vec![State::Free; 500]);
    let history = crash::watch(folder.path(), |clock| {
        let mut writer = Writer::open(&path).unwrap();
        for _ in 0..TICKS_AN_HOUR / 2 {
            for _ in 0..4 {
                quiet.time = time_at(quiet.time, 0.05);
                writer.push(&quiet).unwrap();
            }
            writer.tick(clock.tick()).unwrap();
        }
    });
    let daily_mb = 48 * history.bytes_to_disk() / 1_000_000;
    assert!((80..200).contains(&daily_mb), "{daily_mb}");
}
