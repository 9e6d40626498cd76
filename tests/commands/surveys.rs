//! Logs, reports, alerts and the dashboard, through the command line.

use std::f64::consts::TAU;
use std::io::{Read, Write};
use std::process::Stdio;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::desk::{Desk, PROGRAM};
use crate::process::{Process, wait_until};

const RATE: usize = 64_000;
const RAW: &str = "--sample-format cs8 --rate 64k --center 100M --channels 16";
const CHANNEL: usize = 11;

/// Noise with a tone in [`CHANNEL`] of 16 that is on for 30% of each `period_s`, from `phase_s` on.
fn keyed(seconds: usize, period_s: f64, phase_s: f64, amplitude: f64) -> Vec<u8> {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let value = |index: usize| {
        let (sample, quarter) = ((index / 2) as f64, (index % 2) as f64 / 4.0);
        let on = (sample / RATE as f64 - phase_s).rem_euclid(period_s) < 0.3 * period_s;
        let tone = amplitude * (TAU * (sample * (CHANNEL as f64 - 7.5) / 16.0 - quarter)).cos();
        let noise: f64 = random.sample(rand_distr::StandardNormal);
        (6.0 * noise + if on { tone } else { 0.0 }).round() as i8 as u8
    };
    (0..2 * RATE * seconds).map(value).collect()
}

/// Holds `a.cs8`, in which the tone is on from 0.5 to 1.1 s and from 2.5 to 3.1 s of four.
fn with_tone() -> Desk {
    Desk::new().with("a.cs8", keyed(4, 2.0, 0.5, 8.0))
}

/// The occupancy and coverage of [`CHANNEL`], in percent.
fn report(desk: &Desk, input: &str) -> [f64; 2] {
    desk.run(&format!("report {input} -o out.html --csv tables --overwrite"));
    let table = desk.text("tables/channels.csv");
    let row: Vec<_> = table.lines().nth(1 + CHANNEL).unwrap().split(',').collect();
    [5, 6].map(|column| row[column].parse().unwrap())
}

#[test]
fn a_transmitter_that_is_on_for_30_percent_reads_so_also_across_a_gap() {
    let desk = with_tone();
    let captures = [0, 6].map(|second| {
        let lost = second / 6 * 4;
        let (stored, index) = (second * RATE, (second + lost) * RATE);
        json!({"core:sample_start": stored, "core:global_index": index, "core:frequency": 1e8})
    });
    let global = json!({"core:datatype": "ci8", "core:sample_rate": RATE, "core:version": "1.2.0"});
    desk.save("gap.sigmf-meta", json!({"global": global, "captures": captures}).to_string());
    // On the frames' edges and off them, weak and strong, long and short.
    for (period_s, phase_s, amplitude) in
        [(1.0, 0.0, 60.0), (1.0, 0.21, 8.0), (3.0, 0.44, 60.0), (0.6, 0.107, 25.0)]
    {
        desk.save("gap.sigmf-data", keyed(12, period_s, phase_s, amplitude));
        let log = format!("{period_s}-{phase_s}.h5");
        let summary = &desk.lines(&format!("replay gap.sigmf-meta --channels 16 --log {log}"), "summary")[0];
        let busiest = summary["bands"][0]["busiest"].as_array().unwrap();
        let own = busiest.iter().find(|entry| entry["channel"] == CHANNEL).unwrap();
        let told = ["duty", "coverage"].map(|key| 100.0 * own[key].as_f64().unwrap());
        for [duty, coverage] in [told, report(&desk, "gap.sigmf-meta --channels 16"), report(&desk, &log)] {
            assert!(
                (duty - 30.0).abs() < 1.0 && (coverage - 75.0).abs() < 1.0,
                "{log}: {duty}% of {coverage}%"
            );
        }
    }
}

#[test]
fn the_30_percent_holds_when_a_second_node_hears_better() {
    let desk = with_tone();
    desk.save("a.cs8", keyed(12, 1.0, 0.21, 10.0));
    desk.save("b.cs8", keyed(12, 1.0, 0.21, 40.0));
    let [duty, _] = report(&desk, &format!("a.cs8 b.cs8 {RAW}"));
    assert!((duty - 30.0).abs() < 1.0, "{duty}");
}

#[test]
fn a_killed_log_opens_in_h5py_and_is_continued() {
    let desk = with_tone();
    let arguments = format!("replay - {RAW} --log kept.h5");
    let child =
        Process(desk.command(&arguments).stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap());
    // The pipe stays open, so nothing but the clock makes the log commit.
    child.0.stdin.as_ref().unwrap().write_all(&keyed(8, 2.0, 0.5, 8.0)).unwrap();
    let frames = || {
        let read =
            desk.python("import h5py; print(len(h5py.File('kept.h5', locking=False)['band0/state'][:]))");
        String::from_utf8_lossy(&read.stdout).trim().parse().unwrap_or(0)
    };
    wait_until(|| frames() == 160);
    drop(child);
    desk.run(&format!("replay a.cs8 {RAW} --log kept.h5"));
    assert_eq!(frames(), 160 + 80);
}

#[test]
fn existing_files_are_left_alone() {
    let desk = with_tone();
    desk.save("precious", "precious");
    for arguments in [
        "replay a.cs8 --log precious --overwrite",
        "replay a.cs8 --rtl-power precious",
        "replay a.cs8 --rtl-power a.cs8 --overwrite",
        "report a.cs8 -o precious",
        "report a.cs8 -o out.html --png precious",
        "report a.cs8 -o a.cs8 --overwrite",
        "report a.cs8 -o out.png",
    ] {
        let output = desk.output(&format!("{arguments} {RAW}"));
        assert_eq!(
            (output.status.code(), desk.text("precious").as_str()),
            (Some(2), "precious"),
            "{arguments}"
        );
    }
    assert_eq!(desk.count_files(), 2);
}

#[test]
fn rtl_power_output_replays_with_the_same_channels_and_signal() {
    let desk = with_tone();
    for channels in [16, 15] {
        let replay = format!(
            "replay a.cs8 {} --rtl-power out.csv --overwrite",
            RAW.replace("16", &channels.to_string())
        );
        let [direct, again] =
            [replay.as_str(), "replay out.csv"].map(|run| desk.lines(run, "summary").remove(0));
        assert_eq!((&again["frames"], &again["bands"][0]["channels"]), (&json!(4), &json!(channels)));
        let [direct, again] =
            [direct, again].map(|sum| sum["bands"][0]["busiest"][0]["center_hz"].as_f64().unwrap());
        assert!((direct - again).abs() < 2.0, "{direct} {again}");
    }
}

#[test]
fn an_alert_in_the_config_reaches_the_stream_and_its_command() {
    let desk = with_tone();
    let rule =
        "[[alert]]\nname = 'tone'\nwhen = 'busy'\nfrequency = '100.014M'\nfor = '300ms'\nhold-off = '10s'";
    desk.save(
        "a.toml",
        format!("{rule}\ncommand = ['sh', '-c', 'echo $SPARSENSE_ALERT_CHANNEL >> told; echo noise']"),
    );
    let alerts = desk.lines(&format!("replay a.cs8 {RAW} --config a.toml"), "alert");
    assert!(alerts.len() == 1 && (alerts[0]["offset_s"].as_f64().unwrap() - 0.8).abs() < 0.051, "{alerts:?}");
    wait_until(|| desk.text("told") == "11\n");
}

#[test]
fn the_dashboard_takes_keys_from_the_terminal_while_samples_are_piped_in() {
    let desk = with_tone();
    let line = format!("stty cols 80 rows 24; cat a.cs8 | '{PROGRAM}' replay - {RAW} && stty -a");
    let mut command = desk.program("script");
    command
        .args(["-qec", &line, "/dev/null"])
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut screen, mut seen, mut chunk) = (child.stdout.take().unwrap(), String::new(), [0; 4096]);
    let mut pressed = false;
    while let Ok(length @ 1..) = screen.read(&mut chunk) {
        seen += &String::from_utf8_lossy(&chunk[..length]);
        if seen.contains("100.014") && !std::mem::replace(&mut pressed, true) {
            child.stdin.as_mut().unwrap().write_all(b"q").unwrap();
        }
    }
    assert!(child.wait().unwrap().success(), "{seen}");
    let (_, afterwards) = seen.split_once("\x1b[?1049l").expect("it leaves the alternate screen");
    assert!(afterwards.contains("\x1b[?25h") && afterwards.contains(" icanon"), "{afterwards}");
}

#[test]
fn a_report_log_is_sent_on_to_replay_and_a_log_keeps_its_channels() {
    let desk = with_tone();
    desk.refuses("report @/tests/frozen/report-log-v1.h5 -o out.html", 2, &["sparsense replay", "--log"]);
    desk.refuses("report @/tests/frozen/log-v1.h5 -o out.html --channels 9", 2, &["already decided"]);
}
