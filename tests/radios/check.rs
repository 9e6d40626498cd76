//! `sparsense check`, on stand-ins whose flaws are known.

use crate::run::{Run, sparsense};

/// The number that follows `before`.
fn figure(report: &str, before: &str) -> f64 {
    let after = report.split_once(before).unwrap_or_else(|| panic!("no {before:?} in {report}")).1;
    after.split([' ', ':', '%']).find(|word| !word.is_empty()).unwrap().parse().unwrap()
}

fn check(settings: &str) -> String {
    let output = sparsense(settings, "check --device rtlsdr").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn it_measures_each_flaw_and_its_config_gets_rid_of_the_ghosts() {
    let settings = "FAKE_RTL_AT_GAIN=25 FAKE_RTL_CONVERTER=-48 FAKE_RTL_TONES=433.5125e6:-20 \
                    FAKE_RTL_TUNE_MS=8 FAKE_RTL_STALE=200";
    let report = check(&format!("{settings} FAKE_RTL_SPURS=300e3:-45"));
    for expected in
        ["SoapySDR  0.", "rtlsdr 0.", "librtlsdr.so", "R820T", "--rate 2.56M", "follow the tuning: 1\n"]
    {
        assert!(report.contains(expected), "no {expected:?} in {report}");
    }
    // The noise is -35 dBFS at 25 dB, and the converter's with its rounding -46 dBFS.
    assert!((22.0..30.0).contains(&figure(&report, "Use --gain")), "{report}");
    assert!((figure(&report, "28.0 dB") + 32.0).abs() < 1.0, "{report}");
    assert!((figure(&report, "DC offset:") + 42.6).abs() < 1.0, "{report}");
    assert!((figure(&report, "follow the tuning: 1\n") - 300.0).abs() < 3.0, "{report}");
    assert!((figure(&report, "Carriers in view: 1\n") - 433.5125).abs() < 0.003, "{report}");
    assert!(figure(&report, "Retune time:") >= 8.0, "{report}");
    assert!(figure(&report, "Stale samples: up to") > 5.0, "{report}");

    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("radio.toml");
    std::fs::write(&config, &report[report.find("# A config").unwrap()..]).unwrap();
    let mut monitor = sparsense(settings, "monitor --band 430M:440M:25k --config");
    monitor.arg(&config);
    Run::start(monitor).observe(5).stop().assert_hears_only(&[433.5125e6], 25e3);
}

#[test]
fn it_finds_lost_samples_and_a_floor_that_ignores_the_gain() {
    let report = check("FAKE_RTL_LOSE=1.1:0.3");
    assert!(figure(&report, "--rate 2.4M   one tuning") > 5.0, "{report}");
    assert!(report.contains("may be deaf") && report.contains("Stale samples: not measured"), "{report}");
}
