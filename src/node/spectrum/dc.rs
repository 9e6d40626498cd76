//! Removes the DC spike, also when it drifts, and keeps signals that lie within a bin of it.
//!
//! A constant offset puts the same values into the central bins of every FFT, while a signal's turn from
//! one FFT to the next. So the offset is the slow part of those bins, and is subtracted before squaring.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::window::{LOBE_BINS, Window};

const CENTRAL_BINS: usize = 2 * LOBE_BINS + 1;

/// How far to each side the offset is averaged. The notch is then about 200 Hz to each side.
pub const SMOOTHING_S: f64 = 0.002;
const NOTCH_HZ: f64 = 200.0;

/// The offset's flicker puts at most this share of its power, over k, into bin k.
const FLICKER: f32 = 3e-3;

/// Bins finer than the notch resolve the offset's flicker noise. Takes that out, down to the floor at most.
pub fn discount_flicker(power: &mut [f32], floor: &[f32], dc_power: f32, bin_hz: f64) {
    let middle = power.len() / 2;
    let reach = ((NOTCH_HZ / bin_hz) as usize).min(middle - 1);
    for bin in (middle - reach..=middle + reach).filter(|_| reach > 0) {
        let flicker = FLICKER * dc_power / bin.abs_diff(middle).max(1) as f32;
        power[bin] = (power[bin] - flicker).max(floor[bin].min(power[bin]));
    }
}

pub struct DcRemover {
    /// What a unit offset puts into each central bin.
    shape: [f32; CENTRAL_BINS],
    /// Weights that read the offset from the middle bin, and from the pairs one and two bins off.
    probe: [f32; 3],
    /// FFTs to each side in each of two running means.
    reach: usize,
    central: Vec<[Complex32; CENTRAL_BINS]>,
    offsets: Vec<Complex64>,
    sums: Vec<Complex64>,
}

impl DcRemover {
    /// `smoothing` is [`SMOOTHING_S`] in FFT steps.
    pub fn new(window: &Window, smoothing: f64) -> Self {
        // At half overlap some tones turn whole circles between FFTs and would pass for DC, so the neighbouring
        // bins are mixed in to cancel the nearest two.
        let [dc, near, far] = [0.0, 1.0, 2.0].map(|turns| {
            let response = |bin: i32| window.response(bin, turns * window.bins_per_turn());
            [response(0), response(1) + response(-1), response(2) + response(-2)]
        });
        let determinant = near[1] * far[2] - near[2] * far[1];
        let mix = [
            1.0,
            (near[2] * far[0] - far[2] * near[0]) / determinant,
            (far[1] * near[0] - near[1] * far[0]) / determinant,
        ];
        let gain = dc[0] + mix[1] * dc[1] + mix[2] * dc[2];
        Self {
            shape: std::array::from_fn(|at| window.response(at.abs_diff(LOBE_BINS) as i32, 0.0) as f32),
            probe: mix.map(|weight| (weight / gain) as f32),
            reach: (smoothing / 2.0).round() as usize,
            central: Vec::new(),
            offsets: Vec::new(),
            sums: Vec::new(),
        }
    }

    pub fn start(&mut self, ffts: usize) {
        self.central.clear();
        self.central.reserve(ffts);
        self.offsets.clear();
    }

    /// Keeps the central bins of one FFT, given in the FFT's own order.
    pub fn note(&mut self, bins: &[Complex32]) {
        let (below, above) = (&bins[bins.len() - LOBE_BINS..], &bins[..=LOBE_BINS]);
        let central = self.central.push_mut([Complex32::ZERO; CENTRAL_BINS]);
        central[..LOBE_BINS].copy_from_slice(below);
        central[LOBE_BINS..].copy_from_slice(above);
        let pair = |off: usize| (below[LOBE_BINS - off] + above[off]) * self.probe[off];
        let offset = above[0] * self.probe[0] + pair(1) + pair(2);
        let offset = if offset.is_finite() { offset } else { Complex32::ZERO };
        self.offsets.push(Complex64::new(offset.re.into(), offset.im.into()));
    }

    /// Estimates the offset at each FFT noted since the start.
    pub fn estimate(&mut self) {
        for _ in 0..2 {
            self.sums.clear();
            self.sums.push(Complex64::ZERO);
            let mut sum = Complex64::ZERO;
            self.sums.extend(self.offsets.iter().map(|offset| {
                sum += offset;
                sum
            }));
            let count = self.offsets.len();
            for (at, offset) in self.offsets.iter_mut().enumerate() {
                let (from, to) = (at.saturating_sub(self.reach), (at + self.reach + 1).min(count));
                *offset = (self.sums[to] - self.sums[from]) / (to - from) as f64;
            }
        }
    }

    /// The offset's mean power, as a share of full scale.
    pub fn power(&self) -> f32 {
        (self.offsets.iter().map(Complex64::norm_sqr).sum::<f64>() / self.offsets.len() as f64) as f32
    }

    /// Rewrites the middle of `power`, lowest frequency first, as the sum over these FFTs without the offset.
    pub fn correct(&self, ffts: Range<usize>, power: &mut [f32]) {
        let mut sums = [0.0; CENTRAL_BINS];
        for (central, offset) in self.central[ffts.clone()].iter().zip(&self.offsets[ffts]) {
            let offset = Complex32::new(offset.re as f32, offset.im as f32);
            for ((sum, bin), shape) in sums.iter_mut().zip(central).zip(self.shape) {
                *sum += (bin - offset * shape).norm_sqr();
            }
        }
        let middle = power.len() / 2;
        power[middle - LOBE_BINS..=middle + LOBE_BINS].copy_from_slice(&sums);
    }
}
