//! Signals, what is new and where to go, through the command line.

use std::fmt::Write;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::desk::Desk;

const CHANNEL_HZ: f64 = 5e3;
const TUNING: &str = "center = '100M'\nrate = '1.024M'\nband = '99.55M:100.45M:5k'\n";

struct Transmitter {
    center_hz: f64,
    width_hz: f64,
    pattern: &'static str,
    period_s: f64,
}

/// Ten transmitters from 5 to 200 kHz wide, in random order and at least three channels apart.
fn ten_transmitters(seed: u64) -> (String, Vec<Transmitter>) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut widths_hz = [5e3, 5e3, 8e3, 12.5e3, 20e3, 25e3, 40e3, 60e3, 100e3, 200e3];
    widths_hz.shuffle(&mut random);
    let (mut scene, mut low_hz) = (format!("{TUNING}duration = '24s'\nseed = {seed}\n"), 99.55e6);
    let mut transmitter = |(index, width_hz): (usize, f64)| {
        let center_hz = (low_hz + random.random_range(15e3..40e3) + width_hz / 2.0).round();
        low_hz = center_hz + width_hz / 2.0;
        let (snr_db, start_s) = (random.random_range(10..35), random.random_range(0.0..2.0));
        let (on_s, period_s): (f64, f64) = (random.random_range(0.03..0.5), random.random_range(1.0..4.0));
        let (pattern, timing) = match index % 3 {
            0 => ("periodic", format!("start = {start_s}\non = {on_s}\noff = {}", period_s - on_s)),
            1 => ("occasional", format!("start = {start_s}\non = 0.7\noff = 3\nrandom = true")),
            _ => ("continuous", String::new()),
        };
        writeln!(
            scene,
            "[[transmitter]]\nfrequency = {center_hz}\nwidth = {width_hz}\nsnr-db = {snr_db}\n{timing}"
        )
        .unwrap();
        Transmitter { center_hz, width_hz, pattern, period_s }
    };
    let transmitters = widths_hz.into_iter().enumerate().map(&mut transmitter).collect();
    (scene, transmitters)
}

fn number(line: &Value, key: &str) -> f64 {
    line[key].as_f64().unwrap()
}

fn is_one_signal(truth: &Transmitter, signals: &[Value]) -> bool {
    let off_hz = |signal: &Value| (number(signal, "center_hz") - truth.center_hz).abs();
    let within: Vec<_> =
        signals.iter().filter(|signal| off_hz(signal) < truth.width_hz / 2.0 + CHANNEL_HZ).collect();
    let [signal] = within[..] else { return false };
    off_hz(signal) <= CHANNEL_HZ
        && (number(signal, "width_hz") - truth.width_hz).abs() <= 2.0 * CHANNEL_HZ
        && signal["pattern"] == truth.pattern
        && signal["period_s"].as_f64().is_none_or(|period_s| (period_s / truth.period_s - 1.0).abs() <= 0.02)
}

#[test]
fn nineteen_in_twenty_transmitters_come_out_as_exactly_one_signal() {
    let (mut right, mut listed) = (0, 0);
    for seed in 0..4 {
        let (scene, transmitters) = ten_transmitters(seed);
        let signals = Desk::new().with("scene.toml", scene).lines("replay scene.toml", "signal");
        right += transmitters.iter().filter(|truth| is_one_signal(truth, &signals)).count();
        listed += signals.len();
    }
    assert!(right >= 38 && listed <= 42, "{right} of 40 are right, among {listed}");
}

#[test]
fn a_known_log_tells_what_is_new_or_gone_and_a_need_where_to_go() {
    let scene = |frequencies: [&str; 2]| {
        let tables = frequencies
            .map(|hz| format!("[[transmitter]]\nfrequency = '{hz}'\nwidth = '50k'\nsnr-db = 20\n"));
        format!("{TUNING}duration = '1s'\n{}", tables.concat())
    };
    let desk = Desk::new()
        .with("before.toml", scene(["99.7M", "99.9M"]))
        .with("now.toml", scene(["99.7M", "100.35M"]))
        .with("new.toml", "[[alert]]\nwhen = 'new'");
    desk.run("replay before.toml --log before.h5");
    assert!(desk.lines("replay before.toml --known before.h5 --config new.toml", "alert").is_empty());
    let alerts = desk.lines("replay now.toml --known before.h5 --config new.toml --log now.h5", "alert");
    assert!(
        alerts.len() == 1 && (number(&alerts[0], "center_hz") - 100.35e6).abs() < CHANNEL_HZ,
        "{alerts:?}"
    );

    desk.run("report now.h5 -o now.html --known before.h5 --need 200k --csv tables");
    let column = |table: &str, title: &str| -> Vec<String> {
        let mut reader = csv::Reader::from_path(desk.path(table)).unwrap();
        let index = reader.headers().unwrap().iter().position(|header| header == title).unwrap();
        reader.records().map(|record| record.unwrap()[index].to_owned()).collect()
    };
    assert_eq!(column("tables/signals.csv", "news"), ["", "gone", "new"]);
    let places = column("tables/places.csv", "center_hz");
    assert!(
        places.len() == 1 && (places[0].parse::<f64>().unwrap() - 100.025e6).abs() <= CHANNEL_HZ,
        "{places:?}"
    );

    desk.refuses("replay now.toml --known before.toml", 2, &["--known", "not a log"]);
    desk.refuses("report now.h5 --known before.h5 -o before.h5 --overwrite", 2, &["before.h5"]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_fm_band_gives_one_signal_for_each_station() {
    let signals = Desk::new().lines("replay @/../shared/recordings/sweeps/sdr-heatmap/14M.csv.gz", "signal");
    // Model-labelled, from a plot of the mean spectrum: the peaks that stand 5 dB or more over the floor.
    let stations_mhz = [
        90.13, 90.4, 91.2, 91.47, 92.43, 93.5, 97.2, 97.7, 97.9, 98.57, 99.0, 99.9, 100.7, 101.3, 101.7,
        102.1, 102.5, 102.77,
    ];
    for mhz in stations_mhz {
        let near = signals.iter().filter(|signal| (number(signal, "center_hz") - mhz * 1e6).abs() < 50e3);
        assert_eq!(near.count(), 1, "at {mhz} MHz");
    }
    assert!(signals.len() <= 35, "{}", signals.len());
}

#[test]
fn the_signal_tables_keep_the_columns_of_version_one() {
    let desk = Desk::new();
    desk.run("report @/captures/pmr446.sigmf-meta --plan pmr446 -o page.html --csv tables");
    let frozen =
        std::fs::read_to_string(format!("{}/tests/frozen/signal-tables-v1.txt", crate::desk::ROOT)).unwrap();
    let headers: Vec<&str> = frozen.split("\n\n").filter_map(|table| table.lines().next()).collect();
    assert_eq!(headers.len(), 2);
    for (name, header) in ["tables/signals.csv", "tables/places.csv"].into_iter().zip(headers) {
        assert!(desk.text(name).starts_with(header), "{name}");
    }
}
