//! Each setting reaches the hardware, and stays there.

use crate::run::{Run, tones};

const HACKRF: &str = "FAKE_HACKRF_COUNT=1";

#[test]
fn the_defaults_are_a_fixed_gain_with_nothing_powered() {
    let mut rtl = Run::monitor("", "--device rtlsdr");
    assert!(rtl.observe(1).stop().stderr().contains("433.92 MHz"));
    assert_eq!(rtl.logged(0, "manual_gain").last(), Some(&1.0));
    assert_eq!(rtl.logged(0, "gain_tenths").last(), Some(&328.0));
    assert!(!rtl.logged(0, "bias_tee").contains(&1.0));

    // The driver, left to share out 70 dB, would switch the amplifier on.
    for (flags, lna, vga) in [("", 16.0, 16.0), ("--gain 70", 32.0, 38.0)] {
        let mut hackrf = Run::monitor(HACKRF, &format!("--device hackrf {flags}"));
        hackrf.observe(1).stop();
        assert_eq!(["lna", "vga", "amp"].map(|stage| hackrf.logged(0, stage)), [[lna], [vga], [0.0]]);
        assert!(!hackrf.logged(0, "bias_tee").contains(&1.0));
    }
}

#[test]
fn what_is_asked_for_is_set_and_the_bias_tee_is_off_again_at_the_end() {
    let mut rtl =
        Run::monitor("", "--device rtlsdr --gain auto --bias-tee --driver-setting digital_agc=true");
    rtl.observe(1).stop();
    assert_eq!(rtl.logged(0, "manual_gain").last(), Some(&0.0));
    assert_eq!((rtl.logged(0, "bias_tee"), rtl.logged(0, "digital_agc")), (vec![1.0, 0.0], vec![1.0]));

    let mut hackrf =
        Run::monitor(HACKRF, "--device hackrf --gain LNA=30,VGA=21,AMP=14 --bias-tee --rate 10M");
    assert!(hackrf.observe(1).stop().stderr().contains("gain 58 dB"));
    assert_eq!(["lna", "vga", "amp"].map(|stage| hackrf.logged(0, stage)), [[24.0], [20.0], [14.0]]);
    assert_eq!(hackrf.logged(0, "bias_tee"), [1.0, 0.0]);
    // Setting the rate left the filter at 7 MHz, inside the 7.5 MHz that we use.
    assert_eq!(hackrf.logged(0, "bandwidth").last(), Some(&8e6));
}

#[test]
fn a_bias_tee_that_another_program_left_on_can_be_switched_off() {
    let mut run = Run::monitor("", "--device rtlsdr --bias-tee off");
    assert_eq!(run.observe(1).stop().logged(0, "bias_tee"), [0.0]);
}

#[test]
fn flags_for_a_sweep_or_for_several_radios_are_not_ignored_in_silence() {
    let (two, both) = ("FAKE_RTL_COUNT=2", "--device rtlsdr --device rtlsdr --split");
    let sweep = "--band 430M:440M:25k";
    for (settings, flags, idle) in [
        ("", "--device rtlsdr --dwell 5ms --settle 5ms --split".to_owned(), "--dwell --settle --split"),
        (two, format!("{both} --band 446M:446.2M:12.5k"), "--split"),
        (two, format!("{both} {sweep} --dwell 5ms --settle 1ms"), ""),
        ("", format!("--device rtlsdr {sweep} --dwell 1ms"), "--dwell"),
        (HACKRF, format!("--device hackrf {sweep} --band 500M:600M:25k --dwell 1ms"), "--dwell"),
    ] {
        let said = Run::monitor(settings, &flags).observe(1).stop().stderr();
        for flag in ["--dwell", "--settle", "--split"] {
            assert_eq!(
                said.contains(&format!("{flag} has no effect")),
                idle.contains(flag),
                "{flags}: {said}"
            );
        }
    }
}

#[test]
fn too_much_gain_clips_and_says_so() {
    let settings = "FAKE_RTL_AT_GAIN=20 FAKE_RTL_TONES=446.10625e6:-20";
    let warning = |gain: u32| {
        let flags = format!("--device rtlsdr --band 446M:446.2M:12.5k --gain {gain}");
        Run::monitor(settings, &flags).observe(5).stop().stderr()
    };
    assert!(!warning(20).contains("clip") && warning(45).contains("clip"));
}

/// 60 ppm moves these tones by two channels, so each is in its own only if the correction outlives retuning.
#[test]
fn ppm_is_corrected_at_every_hop_in_the_radio_or_failing_that_here() {
    let heard = [900.0125e6, 904.5125e6, 917.9875e6];
    for (prefix, driver) in [("FAKE_RTL", "rtlsdr"), ("FAKE_HACKRF", "hackrf --rate 8M")] {
        let settings = format!("{HACKRF} {prefix}_CRYSTAL=60.4 {prefix}_TONES={}", tones(&heard));
        let mut run = Run::monitor(&settings, &format!("--device {driver} --band 900M:918M:25k --ppm 60.4"));
        run.observe(5).stop().assert_hears_only(&heard, 25e3);
        assert_eq!(run.logged(0, "ppm"), if driver == "rtlsdr" { vec![60.0] } else { vec![] });
    }
}

#[test]
fn a_converter_or_direct_sampling_reaches_below_the_tuner() {
    for (tone_at_radio, flags) in
        [(132.1025e6, "--converter-offset 125M"), (7.1025e6, "--driver-setting direct_samp=2")]
    {
        let settings = format!("FAKE_RTL_TONES={}", tones(&[tone_at_radio]));
        let mut run = Run::monitor(&settings, &format!("--device rtlsdr --band 7M:7.3M:5k {flags}"));
        run.observe(5).stop().assert_hears_only(&[7.1025e6], 5e3);
    }
}
