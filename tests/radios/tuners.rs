//! RTL-SDRs with each of their tuners.

use crate::run::{Run, interval, is_frame, tones};

const TONES_HZ: [f64; 3] = [440.0125e6, 440.9875e6, 449.9875e6];

#[test]
fn each_starts_by_itself_finds_its_tones_and_has_the_gain_that_it_is_said_to_have() {
    let tuners =
        ["TUNER=E4000", "TUNER=FC0012", "TUNER=FC0013", "TUNER=FC2580", "TUNER=R828D", "BLOG_V4=new"];
    for tuner in tuners {
        for (band, heard) in [("440M:441M:25k", &TONES_HZ[..2]), ("440M:450M:25k", &TONES_HZ[..])] {
            let settings = format!("FAKE_RTL_{tuner} FAKE_RTL_TUNE_MS=5 FAKE_RTL_TONES={}", tones(heard));
            let mut run = Run::monitor(&settings, &format!("--device rtlsdr --band {band}"));
            run.observe(8).until(|line| is_frame(line) && interval(line).0 > 0.5);
            run.assert_observed().stop().assert_hears_only(heard, 25e3);
            let gain_db = run.logged(0, "gain_tenths").last().unwrap() / 10.0;
            assert!(run.stderr().contains(&format!("gain {gain_db} dB")), "{tuner}: {}", run.stderr());
        }
    }
}

#[test]
fn a_blog_v4_hears_hf_if_the_library_knows_it() {
    let settings = format!("FAKE_RTL_BLOG_V4=new FAKE_RTL_TONES={}", tones(&[7.1025e6]));
    Run::monitor(&settings, "--device rtlsdr --band 7M:7.3M:5k")
        .observe(5)
        .stop()
        .assert_hears_only(&[7.1025e6], 5e3);
}

#[test]
fn offset_tuning_is_set_after_the_rate_that_it_depends_on() {
    let mut run = Run::monitor("FAKE_RTL_TUNER=E4000", "--device rtlsdr --driver-setting offset_tune=true");
    assert_eq!(run.observe(1).stop().logged(0, "offset_hz").last(), Some(&(0.85 * 2.4e6)));
}

#[test]
fn direct_sampling_warns_of_its_mirror_only_where_it_has_one() {
    for (center, warns) in [("7M", false), ("21M", true)] {
        let mut run =
            Run::monitor("", &format!("--device rtlsdr --driver-setting direct_samp=2 --center {center}"));
        assert_eq!(run.observe(1).stop().stderr().contains("above 14.4 MHz"), warns, "{center}");
    }
}
