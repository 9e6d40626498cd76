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
pub struct Window(Vec<f64>);

impl Window {
    pub fn new(size: usize) -> Self {
        let shape: Vec<f64> = (0..size)
            .map(|n| 2.0 * n as f64 / size as f64 - 1.0)
            .map(|x| bessel_i0(KAISER_BETA * (1.0 - x * x).sqrt()) - 1.0)
            .collect();
        let scale = (size as f64 * shape.iter().map(|w| w * w).sum::<f64>()).sqrt();
        Self(shape.iter().map(|w| w / scale).collect())
    }

    pub fn weights(&self) -> &[f64] {
        &self.0
    }

    /// What a constant 1 puts into this bin. Real, because the window is symmetric.
    pub fn response(&self, bin: usize) -> f64 {
        let step = TAU * bin as f64 / self.0.len() as f64;
        self.0.iter().enumerate().map(|(n, w)| w * (step * n as f64).cos()).sum()
    }

    /// How many adjacent bins of noise are worth one independent value.
    pub fn bins_per_value(&self) -> f64 {
        (self.0.len() as f64).powi(3) * self.0.iter().map(|w| w.powi(4)).sum::<f64>()
    }

    /// What a further FFT, `step` samples on, is worth beside an independent one.
    pub fn worth_at(&self, step: usize) -> f64 {
        let size = self.0.len();
        let correlation =
            |lag: usize| size as f64 * self.0.iter().zip(&self.0[lag..]).map(|(a, b)| a * b).sum::<f64>();
        1.0 / (1.0 + 2.0 * (step..size).step_by(step).map(|lag| correlation(lag).powi(2)).sum::<f64>())
    }
}
