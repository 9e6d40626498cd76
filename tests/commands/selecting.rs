//! `--from`, `--until` and `--converter-offset`.

use serde_json::{Value, json};

use crate::desk::Desk;
use crate::run::succeeded;
use crate::tones::{CS8, RATE, busy, with_tones};

/// A pass a minute from noon UTC, with a carrier at 132.125 MHz from 12:10 to 12:19.
fn upconverted_log() -> String {
    let row = |minute: usize| {
        let level = |bin: usize| {
            let noise = ((bin * 7919 + minute * 104_729).pow(2) % 41) as f64 / 100.0;
            format!(", {:.2}", noise - if bin == 36 && minute / 10 == 1 { 20.0 } else { 40.0 })
        };
        let levels: String = (0..64).map(level).collect();
        format!("2025-07-01, 12:{minute:02}:00, 131000000.0, 133000000.0, 31250.00, 1000{levels}\n")
    };
    (0..40).map(row).collect()
}

#[test]
fn a_part_of_a_recording_has_the_frames_that_the_whole_has_there() {
    let (desk, _) = with_tones();
    desk.run(&format!("convert {CS8} own.h5"));
    let whole = busy(&desk, CS8);
    for name in [CS8, "own.h5"] {
        assert_eq!(busy(&desk, &format!("{name} --from 0.7 --until 900ms")), whole[7..9], "{name}");
        assert_eq!(busy(&desk, &format!("{name} --from 0.2s --duration 0.2s")), whole[2..4], "{name}");
    }
    assert_eq!(desk.watch(&format!("replay {CS8} --from 0.7")).frames[0].offset_s, 0.7);
    desk.refuses(&format!("replay {CS8} --from 2s"), 2, &["--from", "after 1.000 s"]);
}

#[test]
fn a_part_of_a_log_is_picked_by_offset_or_by_time() {
    let desk = Desk::new().with("log.csv", upconverted_log());
    for part in [
        "10m --until 20m",
        "2025-07-01T12:10Z --until 2025-07-01T14:20+02:00",
        "12:10 --until 12:20 --time-zone UTC",
    ] {
        let frames = desk.watch(&format!("replay log.csv --from {part}")).frames;
        assert_eq!((frames.len(), frames[0].offset_s), (10, 600.0), "{part}");
        assert!(frames.iter().all(|frame| frame.is_busy_near(132.125e6, 1.0)), "{part}");
    }
    desk.refuses("replay log.csv --from 1h", 2, &["--from is 2025-07-01T13:00:00Z", "ends before"]);

    desk.run("replay log.csv --log states.h5");
    for name in ["log.csv", "states.h5"] {
        let has_carrier = |part: &str| {
            desk.run(&format!("report {name} -o page.html --csv tables --overwrite {part}"));
            desk.text("tables/transmissions.csv").contains("132125000")
        };
        assert_eq!(
            [has_carrier("--from 15m"), has_carrier("--from 20m"), has_carrier("--until 10m")],
            [true, false, false]
        );
    }
}

#[test]
fn a_converted_part_holds_those_samples_with_their_time_and_annotations() {
    let (desk, cs8) = with_tones();
    let note = |start: usize, count: usize| json!({"core:sample_start": start, "core:sample_count": count});
    let meta = json!({
        "global": {"core:datatype": "ci8", "core:sample_rate": RATE},
        "captures": [{"core:sample_start": 0, "core:frequency": 1e6, "core:datetime": "2024-03-21T12:00:00Z"}],
        "annotations": [note(0, 100), note(63_990, 30), note(100_000, 100_000), note(200_000, 5)],
    });
    desk.save("a.sigmf-meta", meta.to_string());
    desk.save("a.sigmf-data", &cs8[..]);
    desk.run("convert a.sigmf-meta b.sigmf-meta --from 250ms --until 2024-03-21T12:00:00.75Z");
    assert!(desk.read("b.sigmf-data") == cs8[RATE / 2..3 * RATE / 2]);
    let cut: Value = serde_json::from_slice(&desk.read("b.sigmf-meta")).unwrap();
    assert_eq!(cut["captures"][0]["core:datetime"], "2024-03-21T12:00:00.25Z");
    assert_eq!(cut["annotations"], json!([note(0, 20), note(36_000, 92_000)]));
}

#[test]
fn a_converter_s_offset_is_taken_off_files_and_logs_once() {
    let (desk, _) = with_tones();
    desk.save("log.csv", upconverted_log());
    assert!(desk.watch("replay log.csv --converter-offset 125M").frames[15].is_busy_near(7.125e6, 1.0));
    desk.run(&format!("convert {CS8} own.h5"));
    for name in [CS8, "own.h5"] {
        assert_eq!(busy(&desk, &format!("{name} --converter-offset -9750M"))[2], [9_849_956_000], "{name}");
    }
    desk.refuses(&format!("replay {CS8} --converter-offset 125M"), 2, &["below zero"]);
    desk.save("shared.toml", "converter-offset = '-9750M'");
    assert_eq!(busy(&desk, "own.h5 --config shared.toml")[2], [99_956_000]);
}

#[test]
fn a_page_has_its_own_zone_and_overriding_a_log_s_is_warned_of() {
    let desk = Desk::new().with("log.csv", upconverted_log());
    let page = desk.output("report log.csv -o page.html --page-zone +02:00");
    assert!(!String::from_utf8_lossy(&page.stderr).contains("warning"));
    succeeded(page);
    assert!(desk.text("page.html").contains("14:10"));
    assert!(desk.watch("replay log.csv --time-zone +02:00").stderr.contains("logs in UTC"));
}
