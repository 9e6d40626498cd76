//! Finding radios, and refusing with a cause and a remedy.

use serde_json::Value;

use crate::run::{Run, refusal, sparsense, tones};

#[test]
fn devices_lists_each_radio_as_monitor_takes_it() {
    let output = sparsense("FAKE_RTL_COUNT=2", "devices --device driver=rtlsdr").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(text.contains("--device driver=rtlsdr,serial=00000002\n") && text.contains("R820T"), "{text}");

    let output = sparsense("FAKE_HACKRF_COUNT=1", "devices --device hackrf --format json").output().unwrap();
    let listed: Value = serde_json::from_slice(&output.stdout).unwrap();
    let flags = format!("--device {} --band 100M:101M:25k", listed["device"].as_str().unwrap());
    assert!(
        Run::monitor("FAKE_HACKRF_COUNT=1", &flags).observe(1).stop().stderr().contains("hackrf-00000001")
    );
}

#[test]
fn devices_explains_an_empty_list_and_radios_that_cannot_be_used() {
    let list = |settings| sparsense(settings, "devices --device driver=rtlsdr").output().unwrap();
    let none = list("FAKE_RTL_COUNT=0");
    assert!(none.status.success() && none.stdout.is_empty());
    assert!(String::from_utf8_lossy(&none.stderr).contains("udev"));
    assert!(String::from_utf8_lossy(&list("FAKE_RTL_BUSY=1").stdout).contains("dvb_usb_rtl28xxu"));
    assert!(
        String::from_utf8_lossy(&list("FAKE_RTL_COUNT=2 FAKE_RTL_SERIAL=1").stdout).contains("rtl_eeprom")
    );
}

#[test]
fn each_refusal_names_its_cause_and_remedy() {
    let hackrf = "FAKE_HACKRF_COUNT=1";
    for (settings, flags, status, cause, remedy) in [
        ("FAKE_RTL_COUNT=0", "rtlsdr", 1, "no radio matches", "plugged in"),
        ("", "driver=rtlsdr,serial=9", 1, "no radio matches", "plugged in"),
        ("FAKE_RTL_COUNT=2", "driver=rtlsdr,serail=00000002", 2, "selects no radio", "serial or index"),
        ("FAKE_RTL_COUNT=2", "driver=rtlsdr,index=2", 1, "no radio matches", "sparsense devices"),
        ("FAKE_RTL_COUNT=2", "driver=rtlsdr,label=attic", 1, "no radio matches", "sparsense devices"),
        ("", "driver=rtlsdr,index=last", 2, "is no number", "from 0"),
        ("FAKE_RTL_BLOG_V4=old", "rtlsdr", 1, "Blog V4", "librtlsdr 2.0.1"),
        ("FAKE_RTL_UNLOCKED=0:1e10", "rtlsdr", 1, "PLL does not lock", "another frequency"),
        ("", "driver=nosuch", 1, "no driver called \"nosuch\"", "soapysdr-module-nosuch"),
        ("FAKE_RTL_BUSY=1", "rtlsdr", 1, "busy", "other program"),
        ("FAKE_RTL_COUNT=2 FAKE_RTL_SERIAL=1", "rtlsdr --device rtlsdr", 1, "serial number", "rtl_eeprom -s"),
        ("", "rtlsdr --device rtlsdr", 2, "already in use", "its own serial"),
        ("", "rtlsdr --rate 500k", 1, "cannot sample at 500k", "900.001k to 3.2M"),
        ("", "rtlsdr --center 2.4G", 1, "out of its range", "--converter-offset"),
        ("", "rtlsdr --band 1G:2G:1M", 1, "out of its range", "watch frequencies within"),
        ("", "rtlsdr --gain 70", 2, "out of range", "from 0 to 49.6"),
        ("", "rtlsdr --gain LNA=8", 2, "no gain stage LNA", "TUNER"),
        ("", "rtlsdr --driver-setting bais=true", 2, "ignores bais=true", "check the name"),
        ("", "rtlsdr --driver-setting offset_tune=true", 2, "no offset tuning", "leave out"),
        ("", "rtlsdr --antenna B", 2, "no antenna port B", "use RX"),
        (hackrf, "hackrf --rate 40M", 1, "cannot sample at 40M", "2M to 20M"),
        (hackrf, "hackrf --gain auto", 2, "no automatic gain", "in dB"),
        // SoapyHackRF would only log this failure.
        (hackrf, "hackrf --center 8G", 1, "out of its range", "to 7.25 GHz"),
        ("FAKE_RTL_DEAF=0:1e10", "rtlsdr", 1, "failed to tune", "plug it in again"),
    ] {
        let (message, own_status) =
            refusal(sparsense(settings, &format!("monitor --duration 1s --device {flags}")));
        assert_eq!(own_status, status, "{flags}: {message}");
        assert!(message.contains(cause) && message.contains(remedy), "{flags}: {message}");
    }
}

#[test]
fn one_tuning_hears_the_tones_and_nothing_else_in_short_blocks() {
    let heard = [433.0625e6, 433.9125e6, 434.7875e6];
    let settings = format!("FAKE_RTL_TONES={}", tones(&heard));
    let mut run = Run::monitor(&settings, "--device driver=rtlsdr --band 433.05M:434.8M:25k");
    run.observe(20).stop().assert_hears_only(&heard, 25e3);
    assert!(run.stderr().contains("tuned to 433.925 MHz at 2.4 MS/s"), "{}", run.stderr());
    assert!(run.logged(0, "buffer_samples")[0] / 2.4e6 <= 0.005);
    assert_eq!(run.logged(0, "closed"), [1.0]);
    assert!(!run.stderr().contains("[INFO]"), "SoapySDR's log reached the terminal");
}

#[test]
fn two_dongles_asked_for_alike_are_two_nodes() {
    let flags =
        "--device rtlsdr --device driver=rtlsdr,serial=00000001 --band 446M:446.2M:12.5k --ppm 5 --ppm 7";
    let mut run = Run::monitor("FAKE_RTL_COUNT=2", flags);
    run.until(|line| line["nodes"] == 2);
    assert_eq!((run.logged(0, "ppm"), run.logged(1, "ppm")), (vec![7.0], vec![5.0]));
}

#[test]
fn an_index_counts_the_radios_as_they_are_listed() {
    for (device, name) in
        [("driver=rtlsdr,index=1", "rtlsdr-00000002"), ("driver=hackrf,hackrf=1", "hackrf-00000002")]
    {
        let mut run = Run::monitor("FAKE_RTL_COUNT=2 FAKE_HACKRF_COUNT=2", &format!("--device {device}"));
        assert!(run.observe(1).stop().stderr().contains(name), "{}", run.stderr());
    }
}

/// SoapyRTLSDR hangs if its stream is closed as soon as it has been activated.
#[test]
fn a_radio_is_closed_when_the_next_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    let mut command =
        sparsense("FAKE_RTL_COUNT=2", "monitor --device rtlsdr --device rtlsdr --gain 10 --gain 99");
    assert_eq!(command.env("FAKE_RTL_LOG", &log).output().unwrap().status.code(), Some(2));
    assert_eq!(crate::run::logged(&log, 0, "closed"), [1.0]);
}
