//! The FFT window, and what follows from its shape.

use std::f64::consts::TAU;

/// Sidelobes lie about 70 dB down and the main lobe ends within four bins, so with four bins a channel
/// a carrier 60 dB above the noise stays out of the channel two away.
const KAISER_BETA: f64 = 9.5;

/// Bins from a tone to the end of its main lobe.
pub const LOBE_BINS: usize = 4;

fn bessel_i0(x: f64) -> f64 {
    (1..40)
        .scan(1.0, |term, k| {
            *term *= (x / (2.0 * f64::from(k))).powi(2);
            Some(*term)
        })
        .sum::<f64>()
        + 1.0
}

/// A Kaiser window lowered to end at zero, which makes far sidelobes fall twice as fast.
/// It is scaled so that the bins of a spectrum add up to the signal's mean power.
pub struct Window {
    weights: Vec<f64>,
    /// The FFT's size.
    bins: usize,
}

impl Window {
    pub fn new(length: usize, bins: usize) -> Self {
        let shape: Vec<f64> = (0..length)
            .map(|n| 2.0 * n as f64 / length as f64 - 1.0)
            .map(|x| bessel_i0(KAISER_BETA * (1.0 - x * x).sqrt()) - 1.0)
            .collect();
        let scale = (bins as f64 * shape.iter().map(|w| w * w).sum::<f64>()).sqrt();
        Self { weights: shape.iter().map(|w| w / scale).collect(), bins }
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The bins from one tone to the next, of those that turn whole circles in half of the window.
    pub fn bins_per_turn(&self) -> f64 {
        2.0 * self.bins as f64 / self.weights.len() as f64
    }

    /// What a tone of amplitude 1, so many bins from zero, puts into a bin. It is real, with the tone's phase taken
    /// at the window's middle, which lies at the FFT's middle.
    pub fn response(&self, bin: i32, tone: f64) -> f64 {
        let (step, middle) =
            (TAU * (f64::from(bin) - tone) / self.bins as f64, self.weights.len() as f64 / 2.0);
        let terms = self.weights.iter().enumerate().map(|(n, w)| w * (step * (n as f64 - middle)).cos());
        (-1f64).powi(bin) * terms.sum::<f64>()
    }

    /// How many adjacent bins of noise are worth one independent value. Where folded ends meet, both are faint.
    pub fn bins_per_value(&self) -> f64 {
        (self.bins as f64).powi(3) * self.weights.iter().map(|w| w.powi(4)).sum::<f64>()
    }

    /// What a further FFT, `step` samples on, is worth beside an independent one.
    pub fn worth_at(&self, step: usize) -> f64 {
        let weights = &self.weights;
        let correlation = |lag: usize| {
            self.bins as f64 * weights.iter().zip(&weights[lag..]).map(|(a, b)| a * b).sum::<f64>()
        };
        1.0 / (1.0
            + 2.0 * (step..weights.len()).step_by(step).map(|lag| correlation(lag).powi(2)).sum::<f64>())
    }
}
