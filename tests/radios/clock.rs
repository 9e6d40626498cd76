//! A wall clock that is set during a run, by libfaketime.

use jiff::{SignedDuration, Timestamp};

use crate::run::{Run, is_busy, number, sparsense, tones};

const TONE_HZ: f64 = 433.9125e6;

#[test]
fn a_step_either_way_is_a_gap_after_which_times_are_right_and_the_run_goes_on() {
    let library = format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    for band in ["433.05M:434.8M:25k", "430M:440M:25k"] {
        let folder = tempfile::tempdir().unwrap();
        let (file, next) = (folder.path().join("offset"), folder.path().join("next"));
        std::fs::write(&file, "+0").unwrap();
        let settings = format!(
            "LD_PRELOAD={library} FAKETIME_CACHE_DURATION=1 FAKETIME_DONT_FAKE_MONOTONIC=1 FAKE_RTL_TONES={}",
            tones(&[TONE_HZ])
        );
        let mut command = sparsense(&settings, &format!("monitor --device rtlsdr --band {band}"));
        command.env("FAKETIME_TIMESTAMP_FILE", &file);
        let mut run = Run::start(command);
        run.observe(2);
        for (hours, gap_s) in [(8, 8.0 * 3600.0), (-3, 0.0)] {
            std::fs::write(&next, format!("{hours:+}h")).unwrap();
            let earliest =
                Timestamp::now() + SignedDuration::from_hours(hours) - SignedDuration::from_secs(5);
            std::fs::rename(&next, &file).unwrap();
            let gap = run.until(|line| line["reason"] == "clock stepped");
            assert!((number(&gap["duration_s"]) - gap_s).abs() < 0.1, "{gap}");
            run.observe(2);
            let time: Timestamp =
                run.until(|line| is_busy(line, TONE_HZ))["time"].as_str().unwrap().parse().unwrap();
            assert!(
                (earliest..Timestamp::now() + SignedDuration::from_hours(hours)).contains(&time),
                "{time}"
            );
        }
        assert!(run.stop().stderr().contains("clock was stepped by +28800.0 s"), "{}", run.stderr());
    }
}
