//! Bands wider than one tuning.

use crate::radios::compile;
use crate::run::{Run, is_busy, is_frame, sparsense, tones, unknown_count};

/// At the band's edges, at the first two hops' centres, and where hops meet.
const TONES_HZ: [f64; 7] =
    [430.0125e6, 431.1125e6, 432.2125e6, 433.3375e6, 435.5625e6, 436.6625e6, 439.9875e6];
const FAR_TONES_HZ: [f64; 4] = [433.0125e6, 433.9125e6, 833.4125e6, 834.9875e6];

const HOPPING_HACKRF: &str = "FAKE_HACKRF_COUNT=1 FAKE_HACKRF_OLD_FIRMWARE=1";

fn assert_no_ghosts(library_path: Option<&std::path::Path>, stale_counts: &[u32]) {
    let near = ("--band 430M:440M:25k", &TONES_HZ[..]);
    let far = ("--band 433M:435M:25k --band 833M:835M:25k", &FAR_TONES_HZ[..]);
    for stale in stale_counts {
        for (bands, heard) in [near, far] {
            let settings = format!("FAKE_RTL_STALE={stale} FAKE_RTL_TONES={}", tones(heard));
            let mut command = sparsense(&settings, &format!("monitor --device driver=rtlsdr {bands}"));
            command.envs(library_path.map(|path| ("LD_LIBRARY_PATH", path)));
            let mut run = Run::start(command);
            run.observe(24).stop().assert_hears_only(heard, 25e3);
            assert!(run.stderr().contains("revisit time") && run.stderr().contains("certain to be caught"));
            // Only a loaded machine's losses, and the pass that the stop cut short, may leave holes.
            let with_holes = run.of_type("frame").filter(|frame| unknown_count(frame) > 0).count();
            assert!(with_holes <= 2 || run.of_type("gap").count() > 0, "{with_holes} frames have unknowns");
        }
    }
}

#[test]
fn every_tone_is_in_its_channel_with_no_ghost_whatever_is_stale() {
    assert_no_ghosts(None, &[1, 2, 3, 4]);
}

#[test]
#[ignore = "needs ../shared"]
fn so_it_is_over_the_original_stand_in() {
    let folder = compile("../shared/fake-rtlsdr/fake_rtlsdr.c", "original-stand-in", "librtlsdr.so.0");
    assert_no_ghosts(Some(&folder), &[1, 2, 3]);
}

#[test]
fn a_deeper_pipeline_gives_ghosts_until_it_is_given_time_to_settle() {
    let settings = format!("FAKE_RTL_STALE=40 FAKE_RTL_TONES={}", tones(&TONES_HZ));
    let flags = "--device rtlsdr --band 430M:440M:25k";
    Run::monitor(&settings, flags)
        .until(|line| is_frame(line) && !TONES_HZ.iter().all(|hz| is_busy(line, *hz)));
    let mut settled = Run::monitor(&settings, &format!("{flags} --settle 10ms"));
    settled.observe(8).stop().assert_hears_only(&TONES_HZ, 25e3);
}

#[test]
fn a_hackrf_whose_firmware_cannot_sweep_hops_without_ghosts_and_says_so() {
    let heard = [2400.1e6, 2407.5e6, 2437.1e6, 2449.9e6];
    let settings = format!("{HOPPING_HACKRF} FAKE_HACKRF_STALE=3 FAKE_HACKRF_TONES={}", tones(&heard));
    let mut run = Run::monitor(&settings, "--device hackrf --band 2400M:2450M:200k");
    run.observe(4).stop().assert_hears_only(&heard, 200e3);
    assert!(run.stderr().contains("firmware cannot sweep"), "{}", run.stderr());
    // SoapyHackRF drops samples when reads straddle its buffers, as a sweep's would.
    assert!(run.of_type("gap").all(|gap| gap["reason"] != "silent loss"));
}

/// Catching up after a pause is when SoapyHackRF misfiles buffers, and hands over those of another hop.
#[test]
fn so_does_one_that_keeps_falling_behind() {
    let heard = [2400.1e6, 2437.1e6];
    let settings = format!("{HOPPING_HACKRF} FAKE_HACKRF_TONES={}", tones(&heard));
    let mut run = Run::monitor(&settings, "--device hackrf --band 2400M:2440M:200k --dwell 30ms");
    run.observe(1);
    (0..30).for_each(|_| run.pause(30));
    run.observe(6).stop().assert_hears_only(&heard, 200e3);
}

#[test]
fn a_channel_wider_than_one_tuning_is_measured_whole() {
    let settings = "FAKE_RTL_TONES=478.4e6:-10,509.9e6:-10";
    let mut run = Run::monitor(settings, "--device rtlsdr --band 470M:534M:8M");
    run.observe(8).stop().assert_hears_only(&[482e6, 506e6], 0.0);
}

#[test]
fn a_signal_that_fills_a_hop_is_busy() {
    let comb: Vec<_> = (0..120).map(|k| 433.0125e6 + f64::from(k) * 25e3).collect();
    let faint: Vec<_> = comb.iter().map(|hz| format!("{hz}:-42")).collect();
    let settings = format!("FAKE_RTL_TONES={}", faint.join(","));
    let mut run = Run::monitor(&settings, "--device rtlsdr --band 425M:445M:25k");
    run.observe(6).stop().assert_hears_only(&comb, 25e3);
}

#[test]
fn radios_sweep_together_or_share_the_hops() {
    let settings = format!("FAKE_RTL_COUNT=2 FAKE_RTL_TONES={}", tones(&TONES_HZ));
    for (flag, overlap) in [("", true), ("--split", false)] {
        let flags = format!("--device rtlsdr --device rtlsdr --band 430M:440M:25k {flag}");
        let mut run = Run::monitor(&settings, &flags);
        run.observe(12).stop().assert_hears_only(&TONES_HZ, 25e3);
        let highest_of_first = run.logged(0, "frequency").into_iter().fold(0.0, f64::max);
        assert_eq!(run.logged(1, "frequency").iter().any(|hz| *hz < highest_of_first), overlap);
    }
}

#[test]
fn a_hop_that_cannot_be_tuned_is_unknown_and_the_rest_go_on() {
    for fault in ["DEAF", "UNLOCKED"] {
        let settings = format!("FAKE_RTL_{fault}=434e6:435e6 FAKE_RTL_TONES={}", tones(&TONES_HZ));
        let mut run = Run::monitor(&settings, "--device rtlsdr --band 430M:440M:25k");
        let frame = run.until(|line| is_busy(line, TONES_HZ[0]) && is_busy(line, TONES_HZ[6]));
        assert!(frame["unknown"].as_array().unwrap().contains(&140.into()), "433.5 MHz: {frame}");
        assert_eq!(run.stop().stderr().matches("failed to tune").count(), 1);
        assert!(!run.stderr().contains("R82XX"), "the library's complaint reached the terminal");
    }
}

/// The tones include the channels that hold the first two hops' DC.
#[test]
fn a_tuner_that_is_slow_to_retune_makes_fewer_hops_if_it_is_clean_at_dc() {
    let heard = [430.0125e6, 431.1125e6, 433.3375e6, 437.7375e6, 439.9875e6];
    for (tuner, hops) in [("R820T", "in 5 hops"), ("E4000", "in 6 hops")] {
        let settings = format!("FAKE_RTL_TUNER={tuner} FAKE_RTL_TUNE_MS=5 FAKE_RTL_TONES={}", tones(&heard));
        let mut run = Run::monitor(&settings, "--device rtlsdr --band 430M:440M:25k");
        run.observe(12).stop().assert_hears_only(&heard, 25e3);
        assert!(run.stderr().contains(hops), "{}", run.stderr());
    }
}

#[test]
fn recordings_replay_to_the_same_channels() {
    for (band, heard) in [("430M:440M:25k", &TONES_HZ[..]), ("431M:432.5M:25k", &TONES_HZ[1..3])] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("iq.h5");
        let settings = format!("FAKE_RTL_TONES={}", tones(heard));
        let mut monitor = sparsense(&settings, &format!("monitor --device rtlsdr --band {band} --record"));
        monitor.arg(&file);
        Run::start(monitor).observe(12).stop();
        let mut replay = sparsense("", &format!("replay --band {band}"));
        replay.arg(&file);
        Run::start(replay).observe(10).finish().assert_hears_only(heard, 25e3);
    }
}
