//! A HackRF that sweeps by its firmware.

use crate::radios::with_stand_ins;
use crate::run::{Run, interval, is_busy, is_frame, is_free, number, sparsense, tones, unknown_count};

const HACKRF: &str = "FAKE_HACKRF_COUNT=1";

/// Otherwise the stand-in and sparsense could share one misreading of the firmware.
#[test]
fn the_real_hackrf_sweep_finds_the_stand_ins_tones_where_they_are() {
    let heard = [2402.5e6, 2407.5e6, 2412.5e6, 2437.5e6, 5801.5e6];
    let output = (with_stand_ins("hackrf_sweep").args("-f 2400:2440 -f 5790:5810 -w 1000000 -1".split(' ')))
        .envs([("FAKE_HACKRF_COUNT", "1"), ("FAKE_HACKRF_TONES", &tones(&heard))])
        .env("FAKE_HACKRF_NOISE", "-45")
        .output()
        .expect("hackrf is installed");
    let rows = String::from_utf8(output.stdout).unwrap();
    assert_eq!(rows.lines().count(), 12, "60 MHz in rows of 5");
    let mut found = Vec::new();
    for row in rows.lines() {
        let fields: Vec<f64> = row.split(", ").skip(2).map(|field| field.parse().unwrap()).collect();
        let peaks = fields[4..].iter().enumerate().filter(|(_, db)| **db > -29.5);
        found.extend(peaks.map(|(bin, _)| fields[0] + (bin as f64 + 0.5) * fields[2]));
    }
    found.sort_by(f64::total_cmp);
    assert_eq!(found, heard, "{rows}");
}

#[test]
fn from_1_mhz_to_6_ghz_every_pass_finds_the_tones_and_a_signal_4_db_over_the_floor() {
    // At the ends, at a hop's DC, and where steps meet.
    let heard = [1.5e6, 108.5e6, 1000.5e6, 1001.5e6, 5999.5e6];
    let settings = format!("{HACKRF} FAKE_HACKRF_WIDE=2402.5e6:5e6:1.8 FAKE_HACKRF_TONES={}", tones(&heard));
    let mut run = Run::monitor(&settings, "--device hackrf --band 1M:6G:1M");
    let wide = [2400.5e6, 2401.5e6, 2402.5e6, 2403.5e6, 2404.5e6];
    run.observe(6).stop().assert_hears_only(&[heard, wide].concat(), 1e6);
    assert!(run.stderr().contains("by its firmware in 600 hops"), "{}", run.stderr());
}

#[test]
fn narrow_channels_in_many_bands_land_where_they_are_with_a_crystal_that_is_out() {
    let starts_mhz = (0..12).map(|band| 100 + 150 * band);
    let bands: String =
        starts_mhz.clone().map(|mhz| format!(" --band {}M:{}M:25k", mhz - 25, mhz - 23)).collect();
    let heard: Vec<_> = starts_mhz.map(|mhz| f64::from(mhz - 24) * 1e6 + 12.5e3).collect();
    let at_radio: Vec<_> = heard.iter().map(|hz| hz + 25e6).collect();
    let settings = format!("{HACKRF} FAKE_HACKRF_CRYSTAL=60 FAKE_HACKRF_TONES={}", tones(&at_radio));
    let mut run = Run::monitor(&settings, &format!("--device hackrf --ppm 60 --converter-offset 25M{bands}"));
    run.observe(4 * 12).stop().assert_hears_only(&heard, 25e3);
    assert_eq!(run.logged(0, "sweep_ranges"), [10.0]);
}

#[test]
fn the_settings_arrive_and_a_recording_replays_to_the_same_channels() {
    let (heard, band) = ([400.0125e6, 419.9875e6, 433.9125e6], "--band 400M:440M:25k");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("iq.h5");
    let settings = format!("{HACKRF} FAKE_HACKRF_CRYSTAL=-9 FAKE_HACKRF_TONES={}", tones(&heard));
    let flags = format!("monitor --device hackrf --ppm -9 --gain LNA=24,AMP=14 --bias-tee {band} --record");
    let mut monitor = sparsense(&settings, &flags);
    monitor.arg(&file);
    let mut run = Run::start(monitor);
    run.observe(30).stop().assert_hears_only(&heard, 25e3);
    assert_eq!(["lna", "vga", "amp"].map(|stage| *run.logged(0, stage).last().unwrap()), [24.0, 16.0, 14.0]);
    assert_eq!(run.logged(0, "bias_tee"), [1.0, 0.0]);

    let mut replay = sparsense("", &format!("replay {band}"));
    replay.arg(&file);
    Run::start(replay).observe(8).finish().assert_hears_only(&heard, 25e3);
}

#[test]
fn blocks_that_are_spoilt_or_late_are_a_gap_and_never_free() {
    let faults = "FAKE_HACKRF_SKIP=2440e6:2460e6 FAKE_HACKRF_LOSE=1.5:0.4";
    let settings = format!("{HACKRF} {faults} FAKE_HACKRF_TONES={}", tones(&[2400.5e6]));
    let mut run = Run::monitor(&settings, "--device hackrf --band 2400M:2800M:1M");
    let gap = run.until(|line| line["type"] == "gap" && number(&line["duration_s"]) > 0.3);
    run.until(|line| {
        is_busy(line, 2400.5e6) && unknown_count(line) == 20 && interval(line).0 >= interval(&gap).1
    });
    assert!(run.stop().lines.iter().filter(|line| is_frame(line)).all(|frame| !is_free(frame, 50)));
}
