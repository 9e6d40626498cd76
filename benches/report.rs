//! The cost of `report` on a long log of 500 channels at 50 ms, and that a steady scene raises no news in it.
//!
//! It takes one day and scales up. `cargo bench --features internals --bench report -- 7` takes a whole week.

#[allow(dead_code)]
#[path = "pipeline/measure.rs"]
mod measure;

use std::ops::Range;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use measure::{SPARSENSE, cost};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sparsense::internals::*;

const CHANNELS: usize = 500;
const FRAME_S: f64 = 0.05;
const DAY_S: f64 = 86_400.0;
/// The detector's default odds for each channel and frame.
const FALSE_ALARM: f64 = 1e-5;

/// Channels, level in dB, and the frames for which it is on and off; if `true`, those are means.
type Transmitter = (Range<usize>, f32, (f64, f64), bool);

/// Together they keep about a tenth of the channels busy.
const TRANSMITTERS: [Transmitter; 10] = [
    (20..21, 30.0, (1.0, 0.0), false),
    (50..66, 22.0, (1.0, 0.0), false),
    (100..116, 9.0, (1.0, 0.0), false),
    (150..154, 26.0, (4.0, 956.0), false),
    (180..181, 32.0, (2.0, 18.0), false),
    (220..228, 15.0, (10.0, 190.0), false),
    (270..272, 34.0, (50.0, 60.0), true),
    (300..302, 18.0, (100.0, 600.0), true),
    (350..370, 24.0, (14.0, 52.0), true),
    (420..424, 12.0, (5.0, 2400.0), true),
];

/// Writes the log, and returns the alerts that a `new` rule raised on its frames.
fn write_log(path: &Path, seconds: f64) -> usize {
    let (mut random, mut log) = (ChaCha8Rng::seed_from_u64(1), LogWriter::open(path).unwrap());
    let alerts = vec![toml::from_str("when = 'new'").unwrap()];
    let (mut survey, band) = (
        Survey::new(SurveyOptions { alerts, ..Default::default() }),
        Arc::new(Band::even(433e6, 12.5e3, CHANNELS).unwrap()),
    );
    let mut on_until = [(false, 0.0); TRANSMITTERS.len()];
    for index in 0..(seconds / FRAME_S) as u32 {
        let (now, mut snr_db) = (f64::from(index), vec![0.0; CHANNELS]);
        for ((channels, level_db, (on, off), at_random), (is_on, until)) in
            TRANSMITTERS.iter().zip(&mut on_until)
        {
            while now >= *until {
                *is_on = !*is_on;
                let factor = if *at_random { random.sample(rand_distr::Exp1) } else { 1.0 };
                *until += factor * if *is_on { on } else { off };
            }
            if *is_on {
                snr_db[channels.clone()].fill_with(|| level_db + random.random_range(-0.7..0.7));
            }
        }
        if random.random_bool(FALSE_ALARM * CHANNELS as f64) {
            let level_db: &mut f32 = &mut snr_db[random.random_range(0..CHANNELS)];
            *level_db = level_db.max(3.0);
        }
        let states = snr_db.iter().map(|&db| if db > 0.0 { State::Busy } else { State::Free }).collect();
        let (band, hearings, update) = (Arc::clone(&band), Vec::new(), Default::default());
        let verdict =
            BandFrame { band, states, snr_db, hearings, nodes: 1, measurements: 0, update, spectrum: None };
        let frame = Frame {
            time: time_at("2026-03-01T00:00:00Z".parse().unwrap(), now * FRAME_S),
            interval: Interval { offset_s: now * FRAME_S, duration_s: FRAME_S },
            continuous: true,
            bands: vec![verdict],
            nodes: Vec::new(),
        };
        survey.observe(&frame);
        log.write(&Message::Frame(frame.into())).unwrap();
    }
    log.finish().unwrap();
    survey.finish().1.alerts as usize
}

fn main() {
    let days = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(1.0);
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let [tenth, whole] = [days / 10.0, days].map(|days: f64| {
        let [log, page] = ["h5", "html"].map(|ending| folder.path().join(format!("{days}.{ending}")));
        let alerts = write_log(&log, days * DAY_S);
        let report = cost(Command::new(SPARSENSE).arg("report").arg(&log).arg("-o").arg(&page).args(["--need", "200k"]));
        let page_mb = page.metadata().unwrap().len() as f64 / 1e6;
        println!(
            "A report of {days} days: {:.1} s of CPU, which is {:.0} s a week; {:.0} MB; a page of {page_mb:.1} MB; {alerts} new signals",
            report.cpu_s,
            report.cpu_s * 7.0 / days,
            report.peak_mb
        );
        report
    });
    println!(
        "Ten times the length takes {:.1} times the CPU and {:.1} times the memory",
        whole.cpu_s / tenth.cpu_s,
        whole.peak_mb / tenth.peak_mb
    );
}
