//! Radios whose drivers are acted out by tests/fake-soapy.

use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

use crate::radios::compile;
use crate::run::{Run, interval, is_blind, is_busy, is_frame, is_free, refusal, sparsense};

/// 15 dB over the noise in a 25 kHz channel at 20 MS/s, so that a radio with too little gain misses it.
const TONE_DBFS: i32 = -45;

fn modelled(model: &str, settings: &str, arguments: &str) -> Command {
    static MODULE: OnceLock<PathBuf> = OnceLock::new();
    let folder = MODULE.get_or_init(|| compile("tests/fake-soapy/fake_soapy.cpp", "modules", "libfake.so"));
    let mut command = sparsense(&format!("FAKE_SOAPY_MODEL={model} {settings}"), arguments);
    command.env("SOAPY_SDR_PLUGIN_PATH", folder);
    command
}

fn monitor(model: &str, tones_hz: &[f64], faults: &str, band: &str) -> Run {
    let tones: Vec<_> = tones_hz.iter().map(|hz| format!("{hz}:{TONE_DBFS}")).collect();
    let settings = format!("FAKE_SOAPY_TONES={} {faults}", tones.join(","));
    Run::start(modelled(model, &settings, &format!("monitor --device {model} --band {band}")))
}

/// At one tuning and in a sweep, for long enough that silent loss would be noticed. Returns both runs.
fn assert_finds_its_tones(model: &str, sweep_until_mhz: f64) -> [Run; 2] {
    let near = [144.0125e6, 144.4875e6];
    let far =
        [144.0125e6, 145.2625e6, (144.0 + sweep_until_mhz) * 0.5e6 + 12.5e3, sweep_until_mhz * 1e6 - 12.5e3];
    [(&near[..], 144.5, "tuned to"), (&far[..], sweep_until_mhz, "sweeping")].map(
        |(heard, until_mhz, doing)| {
            let mut run = monitor(model, heard, "", &format!("144M:{until_mhz}M:25k"));
            run.observe(4).until(|line| is_frame(line) && interval(line).0 > 3.0);
            run.assert_observed().stop().assert_hears_only(heard, 25e3);
            assert!(run.stderr().contains(doing), "{}", run.stderr());
            run
        },
    )
}

#[test]
fn an_airspy_is_given_gain_in_every_stage() {
    let [fixed, _] = assert_finds_its_tones("airspy", 170.0);
    assert_eq!(["LNA", "MIX", "VGA"].map(|stage| fixed.logged(0, stage)), [[10.0]; 3]);
}

#[test]
fn an_airspy_hf_has_its_attenuator_taken_out() {
    let [fixed, _] = assert_finds_its_tones("airspyhf", 146.0);
    assert_eq!(fixed.logged(0, "RF"), [0.0]);
}

#[test]
fn an_sdrplay_has_no_filter_wider_than_its_rate_and_more_gain_is_less_reduction() {
    for run in assert_finds_its_tones("sdrplay", 170.0) {
        assert!(run.logged(0, "bandwidth").last() < run.logged(0, "rate").last());
    }
    let mut run = Run::start(modelled("sdrplay", "", "monitor --device sdrplay --gain 30 --rate 2.4M"));
    run.observe(1).stop();
    assert_eq!((run.logged(0, "IFGR"), run.logged(0, "bandwidth")), (vec![29.0], vec![1.536e6]));
}

#[test]
fn a_pluto_sweeps_at_a_rate_that_its_link_carries() {
    let [_, swept] = assert_finds_its_tones("plutosdr", 154.0);
    assert_eq!((swept.logged(0, "rate")[0], swept.logged(0, "bandwidth")[0]), (4e6, 3.2e6));
}

#[test]
fn a_bladerf_and_a_usrp_are_given_long_queues() {
    for model in ["bladerf", "uhd"] {
        let [_, swept] = assert_finds_its_tones(model, 190.0);
        assert!(swept.logged(0, "queue_ms")[0] >= 100.0, "{model}");
    }
}

#[test]
fn a_driver_that_we_have_never_heard_of_works_at_the_rate_that_its_link_carries() {
    let [_, swept] = assert_finds_its_tones("stranger", 160.0);
    assert!(swept.stderr().contains("of its samples at --rate 20M"), "{}", swept.stderr());
    assert!(*swept.logged(0, "rate").last().unwrap() <= 5e6);
}

#[test]
fn samples_lost_by_a_driver_that_never_returns_empty_handed_are_a_gap() {
    let mut run = monitor("plutosdr", &[144.0125e6], "", "144M:144.5M:25k");
    run.observe(4).pause(600);
    run.until(|line| line["reason"] == "silent loss" && interval(line).1 - interval(line).0 > 0.3);
}

/// One shows it in the frequency that it reads back, and the other in its lock sensor.
#[test]
fn a_hop_that_silently_did_not_tune_is_never_free() {
    for model in ["airspy", "uhd"] {
        let mut run = monitor(model, &[144.0125e6], "FAKE_SOAPY_DEAF=165e6:205e6", "144M:220M:25k");
        (0..3).for_each(|_| drop(run.until(|line| is_busy(line, 144.0125e6))));
        let at_185_mhz = 1640;
        assert!(run.stop().of_type("frame").all(|frame| !is_free(frame, at_185_mhz)), "{model}");
        assert!(run.stderr().contains("failed to tune"), "{}", run.stderr());
    }
}

#[test]
fn a_radio_that_sends_only_zeros_is_never_free() {
    let mut run = monitor("airspyhf", &[144.0125e6], "FAKE_SOAPY_DEAD=1", "144M:144.5M:25k");
    run.until(|line| is_frame(line) && interval(line).0 > 0.5);
    assert!(run.stop().of_type("frame").all(is_blind) && run.stderr().contains("deaf"));
}

#[test]
fn keys_that_the_driver_ignores_do_not_open_the_first_radio() {
    let command = |keys| {
        modelled("stranger", "FAKE_SOAPY_COUNT=2", &format!("monitor --device driver=stranger,{keys}"))
    };
    assert!(refusal(command("serial=7")).0.contains("no radio matches"));
    assert!(refusal(command("serail=2")).0.contains("selects no radio"));
    assert!(Run::start(command("index=1")).observe(1).stop().stderr().contains("stranger-2"));
}
