//! Radios that vanish, lose samples or hang.

use rustix::process::Signal;

use crate::run::{Run, interval, is_blind, is_busy, is_frame, number, tones, unknown_count};

const TONE_HZ: f64 = 433.9125e6;
const FIXED: &str = "--band 433.05M:434.8M:25k";
const SWEPT: &str = "--band 430M:440M:25k";

fn with_tone(faults: &str) -> String {
    format!("FAKE_HACKRF_COUNT=1 FAKE_RTL_TONES={0} FAKE_HACKRF_TONES={0} {faults}", tones(&[TONE_HZ]))
}

/// Waits out an outage, through which frames must have kept coming, all unknown. Returns its length.
pub fn assert_outage_is_unknown(run: &mut Run) -> f64 {
    let (from, until) = interval(&run.until(|line| line["reason"] == "radio lost"));
    run.until(|line| is_busy(line, TONE_HZ) && interval(line).0 >= until);
    let inside = |(start, end): (f64, f64)| start >= from && end <= until;
    let during: Vec<_> = run.of_type("frame").filter(|frame| inside(interval(frame))).collect();
    assert!(during.iter().all(|frame| is_blind(frame)));
    let covered: f64 = during.iter().map(|frame| number(&frame["duration_s"])).sum();
    assert!(covered > 0.5 * (until - from), "frames cover {covered} s of {from}..{until}");
    until - from
}

fn assert_survives_unplugging(fault: &str, flags: &str) {
    let mut run = Run::monitor(&with_tone(fault), flags);
    assert!(assert_outage_is_unknown(&mut run) > 1.4);
    let said = run.stop().stderr();
    assert!(said.contains(": lost (") && said.contains(": back after"), "{said}");
    assert_eq!(run.logged(0, "bias_tee"), [1.0, 1.0, 0.0], "the settings are made again");
}

#[test]
fn an_unplugged_dongle_is_unknown_until_it_returns() {
    assert_survives_unplugging("FAKE_RTL_UNPLUG=1.5:1.5", &format!("--device rtlsdr --bias-tee on {FIXED}"));
}

#[test]
fn so_is_one_that_was_sweeping() {
    assert_survives_unplugging("FAKE_RTL_UNPLUG=1.5:1.5", &format!("--device rtlsdr --bias-tee on {SWEPT}"));
}

#[test]
fn so_is_a_hackrf() {
    assert_survives_unplugging(
        "FAKE_HACKRF_UNPLUG=1.5:1.5",
        &format!("--device hackrf --bias-tee on {FIXED}"),
    );
}

/// SoapyHackRF crashes if it is allowed to log a failed tune.
#[test]
fn so_is_a_hackrf_that_was_sweeping() {
    let flags = "--device hackrf --bias-tee on --band 420M:450M:25k";
    assert_survives_unplugging("FAKE_HACKRF_UNPLUG=1.5:1.5 FAKE_HACKRF_OLD_FIRMWARE=1", flags);
}

#[test]
fn so_is_a_hackrf_whose_firmware_was_sweeping() {
    let flags = "--device hackrf --bias-tee on --band 400M:500M:25k";
    assert_survives_unplugging("FAKE_HACKRF_UNPLUG=1.5:1.5", flags);
}

#[test]
fn a_converter_that_barely_moves_is_deaf_and_never_free() {
    for band in [FIXED, SWEPT] {
        let mut run = Run::monitor("FAKE_RTL_AT_GAIN=40", &format!("--device rtlsdr --gain 0 {band}"));
        run.until(|line| is_frame(line) && interval(line).0 > 0.5);
        assert!(run.stop().of_type("frame").all(is_blind));
        assert!(run.of_type("gap").any(|gap| gap["reason"] == "radio deaf"));
        assert!(run.stderr().contains("raise the --gain"), "{}", run.stderr());
    }
}

#[test]
fn the_bias_tee_is_off_even_if_closing_hangs() {
    let mut run = Run::monitor("FAKE_RTL_HANG=1.5:inf", &format!("--device rtlsdr --bias-tee {FIXED}"));
    run.until(|line| is_frame(line) && interval(line).0 > 2.0);
    assert_eq!(run.stop().logged(0, "bias_tee"), [1.0, 0.0]);
}

#[test]
fn the_other_radio_carries_on() {
    let flags = format!("--device rtlsdr --device hackrf --rate 2.4M {FIXED}");
    let mut run = Run::monitor(&with_tone("FAKE_RTL_UNPLUG=1.5:inf"), &flags);
    run.until(|line| line["nodes"] == 2);
    run.until(|line| is_busy(line, TONE_HZ) && unknown_count(line) == 0 && interval(line).0 > 3.0);
    assert!(run.stop().of_type("gap").any(|gap| gap["node"] == "rtlsdr-00000001"));
}

#[test]
fn samples_that_vanish_without_a_word_are_counted() {
    let mut run = Run::monitor(&with_tone("FAKE_RTL_LOSE=1.5:0.1"), &format!("--device rtlsdr {FIXED}"));
    let gap = run.until(|line| line["reason"] == "silent loss");
    assert!(number(&gap["samples"]) > 0.08 * 2.4e6, "{gap}");
    run.observe(1).stop();
    assert!(number(&run.lines.last().unwrap()["lost_samples"]) >= number(&gap["samples"]));
}

/// While tuning blocks, the driver's ring fills with samples of the hop before, and overflows.
#[test]
fn a_stall_in_a_retune_is_a_gap_and_leaves_no_ghost() {
    let mut run = Run::monitor(&with_tone("FAKE_RTL_HANG=1.5:0.8"), &format!("--device rtlsdr {SWEPT}"));
    run.until(|line| line["type"] == "gap" && number(&line["duration_s"]) > 0.7);
    run.observe(10).stop().assert_hears_only(&[TONE_HZ], 25e3);
}

#[test]
fn a_process_that_was_stopped_reports_the_gap_and_no_ghost() {
    let mut run = Run::monitor(&with_tone("FAKE_RTL_STALE=3"), &format!("--device rtlsdr {SWEPT}"));
    for pause_ms in [20, 60, 600] {
        run.observe(4).pause(pause_ms);
    }
    run.until(|line| line["type"] == "gap" && number(&line["duration_s"]) > 0.4);
    run.observe(10).stop().assert_hears_only(&[TONE_HZ], 25e3);
}

#[test]
fn a_driver_that_hangs_for_ever_does_not_keep_the_run_from_ending() {
    for (flags, signal) in [(SWEPT, Signal::INT), (FIXED, Signal::TERM)] {
        let mut run = Run::monitor(&with_tone("FAKE_RTL_HANG=1.5:inf"), &format!("--device rtlsdr {flags}"));
        run.until(|line| is_frame(line) && interval(line).0 > 2.0);
        run.signal(signal);
        assert!(run.finish().logged(0, "closed").is_empty(), "the driver was to hang");
    }
}
