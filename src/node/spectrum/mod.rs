//! Windowed, overlapped FFTs: samples in, power spectra out.
//!
//! A piece's result depends on that piece alone, so pieces can be worked on in any order on any thread.

mod aligned;
mod dc;
pub mod geometry;
mod kernels;
mod mirror;
mod piece;
pub mod window;

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use self::aligned::Aligned;
pub use self::dc::discount_flicker;
use self::dc::{DcRemover, SMOOTHING_S};
use self::geometry::Geometry;
use self::kernels::{Value, add_power, apply_window, count_beyond};
pub use self::mirror::MirrorProducts;
pub use self::piece::Piece;
use self::piece::Windows;
use self::window::Window;
use crate::model::samples::SampleFormat;
use crate::model::vectors::{add_to, sum};

/// Mirror images are sought in about this many of a piece's FFTs, which shows one as strong as the noise.
const MIRROR_FFTS: usize = 20;

/// The power in each bin, lowest frequency first, summed over a few consecutive FFTs.
#[derive(Clone)]
pub struct Periodogram {
    pub power: Vec<f32>,
    pub ffts: usize,
}

impl Periodogram {
    /// The sum of one or more periodograms.
    pub fn merged<'a>(periodograms: impl IntoIterator<Item = &'a Periodogram>) -> Option<Periodogram> {
        let mut periodograms = periodograms.into_iter();
        let mut all = periodograms.next()?.clone();
        for periodogram in periodograms {
            add_to(&mut all.power, &periodogram.power);
            all.ffts += periodogram.ffts;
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
    pub periodograms: Vec<Periodogram>,
    /// One FFT across the frame's start, where the frame's own windows give no weight.
    pub seam: Option<Periodogram>,
    pub mirror: MirrorProducts,
    pub samples: usize,
    /// Samples that were passed over because they, or others in their periodogram, were NaN or infinite.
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
    mirror: MirrorProducts,
    windowed: Aligned<Complex32>,
    bins: Aligned<Complex32>,
    scratch: Aligned<Complex32>,
}

impl Channelizer {
    /// `rail` is the converter's full scale, in the samples' own units.
    pub fn new(geometry: Geometry, rail: f32, remove_dc: bool) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(geometry.size);
        let window = Window::new(geometry.length, geometry.size);
        let mut weights = Aligned::new(2 * geometry.length);
        weights
            .chunks_mut(2)
            .zip(window.weights())
            .for_each(|(pair, &weight)| pair.fill(weight as f32 / rail));
        Self {
            weights,
            dc: remove_dc
                .then(|| DcRemover::new(&window, SMOOTHING_S * geometry.rate_hz / geometry.step as f64)),
            mirror: MirrorProducts::default(),
            windowed: Aligned::new(geometry.size),
            bins: Aligned::new(geometry.size),
            scratch: Aligned::new(fft.get_outofplace_scratch_len()),
            fft,
            rail,
            geometry,
        }
    }

    pub fn run(&mut self, piece: &Piece) -> Spectra {
        let (center_hz, format) = piece.kind();
        let (clipped, mut periodograms) = match format {
            SampleFormat::Cu8 => self.measure::<u8>(piece),
            SampleFormat::Cs8 => self.measure::<i8>(piece),
            SampleFormat::Cs16 => self.measure::<i16>(piece),
            SampleFormat::Cf32 => self.measure::<f32>(piece),
        };
        let usable = |periodogram: &Periodogram| sum(&periodogram.power) < 1e30;
        let seam = (piece.lead > 0).then(|| periodograms.remove(0)).filter(usable);
        let all = periodograms.len();
        periodograms.retain(usable);
        let spoiled = piece.fresh * (all - periodograms.len()) / all;
        Spectra {
            center_hz,
            periodograms,
            seam,
            mirror: std::mem::take(&mut self.mirror),
            samples: piece.fresh,
            spoiled,
            clipped,
            dc_power: self.dc.as_ref().map_or(0.0, DcRemover::power),
        }
    }

    /// Clipping is counted first, because that straight pass also draws the samples into cache.
    fn measure<T: Value>(&mut self, piece: &Piece) -> (f32, Vec<Periodogram>) {
        (self.clipped_share::<T>(piece), self.transform::<T>(piece))
    }

    /// The piece's periodograms, after the seam if it has one.
    fn transform<T: Value>(&mut self, piece: &Piece) -> Vec<Periodogram> {
        let Geometry { size, length, step, ffts_per_periodogram, .. } = self.geometry;
        let (lead, mut windows) = (piece.lead, Windows::<T>::new(piece, length));
        // The windows are spread so that the first and the last touch the piece's ends.
        let travel = piece.count() - lead - length;
        let ffts = travel.div_ceil(step) + 1;
        let regular = (0..ffts).map(|fft| lead + fft * travel / (ffts - 1).max(1));
        let mut starts = (lead > 0).then_some(0).into_iter().chain(regular);

        let count = (ffts / ffts_per_periodogram).max(1);
        let lengths =
            (0..count).map(|periodogram| (periodogram + 1) * ffts / count - periodogram * ffts / count);
        let mut periodograms: Vec<Periodogram> = (lead > 0)
            .then_some(1)
            .into_iter()
            .chain(lengths)
            .map(|ffts| Periodogram { power: vec![0.0; size], ffts })
            .collect();
        if let Some(dc) = &mut self.dc {
            dc.start(ffts + 1);
        }
        // Windows that overlap would count the same samples twice.
        let mirror_stride = (ffts / MIRROR_FFTS).max(length / step / 2);
        let mut until_mirror = usize::from(lead > 0);
        for periodogram in &mut periodograms {
            for start in starts.by_ref().take(periodogram.ffts) {
                self.add_fft(windows.at(start), &mut periodogram.power);
                if until_mirror == 0 {
                    self.mirror.note(&self.bins);
                }
                until_mirror = until_mirror.checked_sub(1).unwrap_or(mirror_stride - 1);
            }
        }
        if let Some(dc) = &mut self.dc {
            dc.estimate();
            let mut first = 0;
            for periodogram in &mut periodograms {
                dc.correct(first..first + periodogram.ffts, &mut periodogram.power);
                first += periodogram.ffts;
            }
        }
        periodograms
    }

    /// The hot loop's body. It allocates nothing.
    fn add_fft<T: Value>(&mut self, values: &[T], power: &mut [f32]) {
        apply_window(values, &self.weights, bytemuck::cast_slice_mut(&mut self.windowed));
        self.fft.process_outofplace_with_scratch(&mut self.windowed, &mut self.bins, &mut self.scratch);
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
mod tests;
