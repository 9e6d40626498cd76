//! The channelizer, with a window as long as its FFT and with a folded one.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::*;
use crate::model::samples::Samples;
use crate::model::source::Block;
use crate::model::units::to_db;

const SIZE: usize = 64;
const LENGTHS: [usize; 2] = [SIZE, SIZE * 13 / 8];

fn run(samples: Samples, length: usize, remove_dc: bool) -> Spectra {
    let geometry = Geometry { rate_hz: 1e6, size: SIZE, length, step: length / 2, ffts_per_periodogram: 100 };
    let piece = Piece::whole(Arc::new(Block { position: 0, center_hz: 0.0, hop: None, samples }));
    Channelizer::new(geometry, piece.kind().1.full_scale(), remove_dc).run(&piece)
}

/// The spectrum of a tone of power 0.01, so many bins from the centre.
fn tone_spectrum(bins: f64, dc: f32, length: usize, remove_dc: bool) -> Vec<f32> {
    let tone = |n: usize| Complex32::cis((TAU * bins * n as f64 / SIZE as f64).rem_euclid(TAU) as f32) * 0.1;
    let samples = Samples::Cf32((0..100 * length).map(tone).flat_map(|z| [z.re + dc, z.im]).collect());
    Periodogram::merged(&run(samples, length, remove_dc).periodograms).unwrap().mean()
}

#[test]
fn matches_a_naive_dft() {
    for length in LENGTHS {
        let values: Vec<i16> = (0..4 * length).map(|n| (n * n * 7919) as i16).collect();
        let periodogram = run(Samples::Cs16(values.clone()), length, false).periodograms.remove(0);
        assert_eq!(periodogram.ffts, 3);
        let window = Window::new(length, SIZE);
        for (bin, &power) in periodogram.power.iter().enumerate() {
            let dft = |start: usize| -> Complex64 {
                let term = |(n, weight): (usize, &f64)| {
                    let sample =
                        Complex64::new(values[2 * (start + n)].into(), values[2 * (start + n) + 1].into());
                    sample / 32_768.0
                        * weight
                        * Complex64::cis(-TAU * (bin as f64 / SIZE as f64 - 0.5) * n as f64)
                };
                window.weights().iter().enumerate().map(term).sum()
            };
            let expected: f64 = [0, length / 2, length].map(|start| dft(start).norm_sqr()).iter().sum();
            assert!((f64::from(power) / expected - 1.0).abs() < 1e-4, "{length}: bin {bin}");
        }
    }
}

#[test]
fn a_tone_has_its_power_wherever_it_lies_and_is_over_60_db_down_beyond_its_lobe() {
    for length in LENGTHS {
        for eighths in 0..8 {
            let power = tone_spectrum(8.0 + f64::from(eighths) / 8.0, 0.0, length, false);
            assert!(to_db(sum(&power) / 0.01).abs() < 0.14, "{length}: {eighths}");
            let beyond = sum(&power[..=SIZE / 2 + 8 - window::LOBE_BINS]);
            assert!(beyond < 1e-6 * 0.01, "{length}: {eighths}");
        }
    }
}

#[test]
fn a_tone_that_repeats_every_step_is_not_taken_for_dc() {
    for length in LENGTHS {
        let bins = Window::new(length, SIZE).bins_per_turn();
        let (clean, cleaned) =
            (tone_spectrum(bins, 0.0, length, false), tone_spectrum(bins, 0.5, length, true));
        assert!(
            clean.iter().zip(cleaned).all(|(clean, cleaned)| (clean - cleaned).abs() < 1e-3 * clean + 1e-8)
        );
    }
}

#[test]
fn only_the_look_that_holds_a_nan_is_lost() {
    let mut values = vec![0.25; 2 * 16_032];
    values[9000] = f32::NAN;
    let spectra = run(Samples::Cf32(values), SIZE, true);
    assert_eq!((spectra.periodograms.len(), spectra.spoiled), (4, 16_032 / 5));
}
