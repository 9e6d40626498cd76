//! The share of tones found in a 25 kHz channel, against their SNR and beside an ideal energy detector.
//! Prints the SNR for 90%, and draws `sensitivity.svg` into the target folder.

use std::f64::consts::TAU;

use plotters::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use sparsense::{Sensor, SensorConfig, State};
use statrs::distribution::{ContinuousCDF, Normal};

const CHANNEL_HZ: f64 = 25e3;

/// Frames of noise before each arrival.
const QUIET_FRAMES: usize = 8;

/// The SNRs that are tried. All arrive at once, in every fourth channel.
const STEPS: usize = 24;
const LOWEST_DB: f64 = -11.0;
const STEP_DB: f64 = 0.5;
const CHANNELS: usize = 4 * STEPS;
const RATE_HZ: f64 = CHANNELS as f64 * CHANNEL_HZ;

type Curve = Vec<(f64, f64)>;

fn snr_db(step: usize) -> f64 {
    LOWEST_DB + STEP_DB * step as f64
}

/// Shuffles the steps across the band, so that the strong ones do not lie together.
fn channel(step: usize) -> usize {
    4 * (step * 7 % STEPS) + 1
}

/// A millisecond of all the tones, in which each turns a whole number of times. The noise has power 2.
fn tones() -> Vec<[f32; 2]> {
    let sample = |n: usize| {
        (0..STEPS).fold([0.0; 2], |[i, q], step| {
            let hz = channel(step) as f64 * CHANNEL_HZ + 12e3 - RATE_HZ / 2.0;
            let amplitude = (2.0 / CHANNELS as f64 * 10f64.powf(snr_db(step) / 10.0)).sqrt();
            let (sin, cos) = (TAU * hz * n as f64 / RATE_HZ + (step * step) as f64).sin_cos();
            [i + (amplitude * cos) as f32, q + (amplitude * sin) as f32]
        })
    };
    (0..(RATE_HZ / 1e3) as usize).map(sample).collect()
}

/// The share found in the first frame that holds them: after a quiet past, and with no past at all.
fn measure(frame_s: f64, trials: usize) -> [Curve; 2] {
    let (mut rng, tones) = (Xoshiro256PlusPlus::seed_from_u64(1), tones());
    let mut config = SensorConfig::new(0.0, RATE_HZ, CHANNELS);
    config.frame_s = frame_s;
    let mut frame = |gain: f32| -> Vec<[f32; 2]> {
        let mut noisy = |part: f32| 1e-3 * (gain * part + rng.sample::<f32, _>(StandardNormal));
        tones.iter().cycle().take((frame_s * RATE_HZ) as usize).map(|tone| tone.map(&mut noisy)).collect()
    };
    let (mut found, mut listening) = ([[0; STEPS]; 2], Sensor::new(&config).unwrap());
    for trial in 0..trials {
        for _ in 0..if trial == 0 { QUIET_FRAMES } else { 1 } {
            listening.push(&frame(0.0)).unwrap();
        }
        let samples = frame(1.0);
        for (sensor, found) in
            [&mut listening, &mut Sensor::new(&config).unwrap()].into_iter().zip(&mut found)
        {
            let states = sensor.push(&samples).unwrap().remove(0).states;
            (0..STEPS).for_each(|step| found[step] += usize::from(states[channel(step)] == State::Busy));
        }
    }
    found.map(|found| (0..STEPS).map(|step| (snr_db(step), found[step] as f64 / trials as f64)).collect())
}

/// An energy detector that knows the floor exactly, at the same odds of a false alarm, by the normal approximation.
fn ideal(frame_s: f64) -> Curve {
    let (normal, values) = (Normal::standard(), CHANNEL_HZ * frame_s);
    let point = |step: i32| {
        let db = -18.0 + 0.1 * f64::from(step);
        let snr = 10f64.powf(db / 10.0);
        (db, normal.cdf((snr * values.sqrt() + normal.inverse_cdf(1e-5)) / (1.0 + 2.0 * snr).sqrt()))
    };
    (0..190).map(point).collect()
}

fn main() -> anyhow::Result<()> {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/sensitivity.svg");
    let area = SVGBackend::new(path, (760, 380)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(50)
        .build_cartesian_2d(-23.0..1.0, 0.0..1.02)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .x_desc("SNR in a 25 kHz channel, dB")
        .y_desc("share found in one frame")
        .draw()?;
    for (frame_s, trials, color) in [(0.05, 100, BLUE), (1.0, 30, RED)] {
        let [arriving, steady] = measure(frame_s, trials);
        let curves = [
            ("ideal", ideal(frame_s), color.mix(0.3).stroke_width(4)),
            ("arriving", arriving, color.stroke_width(3)),
            ("always on", steady, color.stroke_width(1)),
        ];
        for (name, curve, style) in curves {
            let needed = curve
                .iter()
                .rev()
                .take_while(|point| point.1 >= 0.9)
                .last()
                .map_or(f64::NAN, |point| point.0);
            println!("{frame_s} s frames, {name}: 90% from {needed:.1} dB");
            let series = chart.draw_series(LineSeries::new(curve, style))?;
            series
                .label(format!("{name}, {frame_s} s"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .draw()?;
    area.present()?;
    println!("drew {path}");
    Ok(())
}
