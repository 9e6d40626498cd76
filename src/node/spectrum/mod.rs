//! Windowed, overlapped FFTs: samples in, power spectra out.
//!
//! A piece's result depends on that piece alone, so pieces can be worked on in any order on any thread.

mod aligned;
mod dc;
pub mod geometry;
mod kernels;
mod piece;
pub mod window;

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use self::aligned::Aligned;
pub use self::dc::discount_flicker;
use self::dc::{DcRemover, SMOOTHING_S};
use self::geometry::Geometry;
pub use self::kernels::sum;
use self::kernels::{Value, add_power, apply_window, count_beyond};
pub use self::piece::Piece;
use self::piece::Windows;
use self::window::Window;
use crate::model::samples::SampleFormat;

/// The power in each bin, lowest frequency first, summed over a few consecutive FFTs.
#[derive(Clone)]
pub struct Look {
    pub power: Vec<f32>,
    pub ffts: usize,
}

impl Look {
    /// The sum of one or more looks.
    pub fn merged<'a>(looks: impl IntoIterator<Item = &'a Look>) -> Option<Look> {
        let mut looks = looks.into_iter();
        let mut all = looks.next()?.clone();
        for look in looks {
            all.power.iter_mut().zip(&look.power).for_each(|(sum, power)| *sum += power);
            all.ffts += look.ffts;
        }
        Some(all)
    }

    pub fn mean(&self) -> Vec<f32> {
        let scale = 1.0 / self.ffts as f32;
        self.power.iter().map(|power| power * scale).collect()
    }
}

/// What became of one piece.
pub struct Spectra {
    pub center_hz: f64,
    pub looks: Vec<Look>,
    /// One FFT across the frame's start, where the frame's own windows give no weight.
    pub seam: Option<Look>,
    pub samples: usize,
    /// Samples that were passed over because they, or others in their look, were NaN or infinite.
    pub spoiled: usize,
    /// The share of I and Q values at the converter's rails.
    pub clipped: f32,
    /// The power of the DC offset that was removed.
    pub dc_power: f32,
}

pub struct Channelizer {
    geometry: Geometry,
    rail: f32,
    fft: Arc<dyn Fft<f32>>,
    weights: Aligned<f32>,
    dc: Option<DcRemover>,
    bins: Aligned<Complex32>,
    scratch: Aligned<Complex32>,
}

impl Channelizer {
    /// `rail` is the converter's full scale, in the samples' own units.
    pub fn new(geometry: Geometry, rail: f32, remove_dc: bool) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(geometry.size);
        let window = Window::new(geometry.size);
        let mut weights = Aligned::new(2 * geometry.size);
        weights
            .chunks_mut(2)
            .zip(window.weights())
            .for_each(|(pair, &weight)| pair.fill(weight as f32 / rail));
        Self {
            weights,
            dc: remove_dc
                .then(|| DcRemover::new(&window, SMOOTHING_S * geometry.rate_hz / geometry.step as f64)),
            bins: Aligned::new(geometry.size),
            scratch: Aligned::new(fft.get_inplace_scratch_len()),
            fft,
            rail,
            geometry,
        }
    }

    pub fn run(&mut self, piece: &Piece) -> Spectra {
        let (center_hz, format) = piece.kind();
        let (clipped, mut looks) = match format {
            SampleFormat::Cu8 => self.measure::<u8>(piece),
            SampleFormat::Cs8 => self.measure::<i8>(piece),
            SampleFormat::Cs16 => self.measure::<i16>(piece),
            SampleFormat::Cf32 => self.measure::<f32>(piece),
        };
        let usable = |look: &Look| sum(&look.power) < 1e30;
        let seam = (piece.lead > 0).then(|| looks.remove(0)).filter(usable);
        let all = looks.len();
        looks.retain(usable);
        let spoiled = piece.fresh * (all - looks.len()) / all;
        Spectra {
            center_hz,
            looks,
            seam,
            samples: piece.fresh,
            spoiled,
            clipped,
            dc_power: self.dc.as_ref().map_or(0.0, DcRemover::power),
        }
    }

    /// Clipping is counted first, because that straight pass also draws the samples into cache.
    fn measure<T: Value>(&mut self, piece: &Piece) -> (f32, Vec<Look>) {
        (self.clipped_share::<T>(piece), self.transform::<T>(piece))
    }

    /// The piece's looks, after the seam if it has one.
    fn transform<T: Value>(&mut self, piece: &Piece) -> Vec<Look> {
        let Geometry { size, step, ffts_per_look, .. } = self.geometry;
        let (lead, mut windows) = (piece.lead, Windows::<T>::new(piece, size));
        // The windows are spread so that the first and the last touch the piece's ends.
        let travel = piece.count() - lead - size;
        let ffts = travel.div_ceil(step) + 1;
        let regular = (0..ffts).map(|fft| lead + fft * travel / (ffts - 1).max(1));
        let mut starts = (lead > 0).then_some(0).into_iter().chain(regular);

        let count = (ffts / ffts_per_look).max(1);
        let lengths = (0..count).map(|look| (look + 1) * ffts / count - look * ffts / count);
        let mut looks: Vec<Look> = (lead > 0)
            .then_some(1)
            .into_iter()
            .chain(lengths)
            .map(|ffts| Look { power: vec![0.0; size], ffts })
            .collect();
        if let Some(dc) = &mut self.dc {
            dc.start(ffts + 1);
        }
        for look in &mut looks {
            for start in starts.by_ref().take(look.ffts) {
                self.add_fft(windows.at(start), &mut look.power);
            }
        }
        if let Some(dc) = &mut self.dc {
            dc.estimate();
            let mut first = 0;
            for look in &mut looks {
                dc.correct(first..first + look.ffts, &mut look.power);
                first += look.ffts;
            }
        }
        looks
    }

    /// The hot loop's body. It allocates nothing.
    fn add_fft<T: Value>(&mut self, values: &[T], power: &mut [f32]) {
        apply_window(values, &self.weights, bytemuck::cast_slice_mut(&mut self.bins));
        self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
        let (positive, negative) = self.bins.split_at(self.bins.len() / 2);
        let (lower, upper) = power.split_at_mut(negative.len());
        add_power(negative, lower);
        add_power(positive, upper);
        if let Some(dc) = &mut self.dc {
            dc.note(&self.bins);
        }
    }

    fn clipped_share<T: Value>(&self, piece: &Piece) -> f32 {
        let rail = self.rail;
        let beyond = |rail: f32| piece.values::<T>().map(|values| count_beyond(values, rail)).sum::<usize>();
        let at_rails = beyond(0.99 * rail);
        // Floats on some other scale pass 1 freely, and have no rail that we know of.
        let unscaled = at_rails > 0 && rail == 1.0 && beyond(1.02) > 0;
        if unscaled { 0.0 } else { at_rails as f32 / (2 * piece.count()) as f32 }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;
    use crate::model::samples::Samples;
    use crate::model::signal::Block;

    fn run(samples: Samples, remove_dc: bool) -> Spectra {
        let geometry = Geometry { rate_hz: 1e6, size: 64, step: 32, ffts_per_look: 100 };
        let piece = Piece::whole(Arc::new(Block { position: 0, center_hz: 0.0, hop: None, samples }));
        Channelizer::new(geometry, piece.kind().1.full_scale(), remove_dc).run(&piece)
    }

    #[test]
    fn matches_a_naive_dft() {
        let values: Vec<i16> = (0..256).map(|n: i32| (n * n * 7919 % 65_536 - 32_768) as i16).collect();
        let look = run(Samples::Cs16(values.clone()), false).looks.remove(0);
        assert_eq!(look.ffts, 3);
        let window = Window::new(64);
        for (bin, &power) in look.power.iter().enumerate() {
            let dft = |start: usize| -> Complex64 {
                let term = |(n, weight): (usize, &f64)| {
                    let sample =
                        Complex64::new(values[2 * (start + n)].into(), values[2 * (start + n) + 1].into());
                    sample / 32_768.0 * weight * Complex64::cis(-TAU * (bin as f64 - 32.0) * n as f64 / 64.0)
                };
                window.weights().iter().enumerate().map(term).sum()
            };
            let expected: f64 = [0, 32, 64].map(|start| dft(start).norm_sqr()).iter().sum();
            assert!((f64::from(power) / expected - 1.0).abs() < 1e-4, "bin {bin}");
        }
    }

    #[test]
    fn a_tone_that_repeats_every_step_is_not_taken_for_dc() {
        let tone = |n: usize| Complex32::cis((TAU * 2.0 * n as f64 / 64.0).rem_euclid(TAU) as f32) * 0.1;
        let samples = |dc: f32| Samples::Cf32((0..6400).map(tone).flat_map(|z| [z.re + dc, z.im]).collect());
        let clean = Look::merged(&run(samples(0.0), false).looks).unwrap().mean();
        let cleaned = Look::merged(&run(samples(0.5), true).looks).unwrap().mean();
        assert!(
            clean.iter().zip(cleaned).all(|(clean, cleaned)| (clean - cleaned).abs() < 1e-3 * clean + 1e-8)
        );
    }

    #[test]
    fn only_the_look_that_holds_a_nan_is_lost() {
        let mut values = vec![0.25; 2 * 16_032];
        values[9000] = f32::NAN;
        let spectra = run(Samples::Cf32(values), true);
        assert_eq!((spectra.looks.len(), spectra.spoiled), (4, 16_032 / 5));
    }
}
