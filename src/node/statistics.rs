//! How averaged noise power scatters.

use crate::model::normal;
use crate::model::units::to_db;

/// The decibels in a small relative change of power: 10 / ln 10.
const DB_PER_NEPER: f32 = 4.343;

/// How many independent values of noise power lie behind a spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Averaging {
    pub per_bin: f32,
    /// Windowing makes this many adjacent bins of a wide sum worth one value.
    pub bins_per_value: f32,
}

impl Averaging {
    /// The values behind a sum of so many adjacent bins.
    pub fn over(&self, bins: f32) -> f32 {
        // One value for a single bin, and in proportion to the width for a wide sum.
        self.per_bin * (1.0 + (bins.max(1.0).powi(2) - 1.0) / self.bins_per_value.powi(2)).sqrt()
    }

    /// The same, for the mean of so many spectra.
    pub fn times(self, spectra: f32) -> Self {
        Self { per_bin: self.per_bin * spectra, ..self }
    }
}

/// The standard deviation, in dB, of the mean of so many values of noise power.
pub fn scatter_db(values: f32) -> f32 {
    // The variance of a gamma variable's logarithm is the trigamma function. This series is within 1% from one up.
    let trigamma = 1.0 / values + 0.5 / values.powi(2) + 0.145 / values.powi(3);
    DB_PER_NEPER * trigamma.sqrt()
}

/// The inverse of [`scatter_db`], from the first two terms of its series.
pub fn values_behind(scatter_db: f32) -> f32 {
    let trigamma = (scatter_db / DB_PER_NEPER).powi(2).max(1e-6);
    ((1.0 + (1.0 + 2.0 * trigamma).sqrt()) / (2.0 * trigamma)).max(1.0)
}

/// The standard deviations that normal noise exceeds with this probability.
pub fn deviations(probability: f64) -> f32 {
    normal::deviations(probability) as f32
}

/// The ratio to its mean that noise power exceeds as rarely as normal noise exceeds `deviations`.
/// Wilson and Hilferty's approximation to the gamma distribution, which errs on the high side.
pub fn noise_reach(values: f32, deviations: f32) -> f32 {
    let cube_root_variance = 1.0 / (9.0 * values);
    (1.0 - cube_root_variance + deviations * cube_root_variance.sqrt()).max(0.0).powi(3)
}

/// How far the mean of noise power lies above its median, in dB.
pub fn mean_over_median_db(values: f32) -> f32 {
    -to_db(noise_reach(values, 0.0))
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Gamma};

    use super::*;

    #[test]
    fn noise_reaches_as_far_as_the_gamma_distribution_says() {
        for values in [1.0, 4.0, 30.0, 1000.0] {
            let reach = noise_reach(values as f32, deviations(1e-4));
            let probability = Gamma::new(values, values).unwrap().sf(reach.into());
            assert!((0.6e-4..=1.01e-4).contains(&probability), "{values}: {probability}");
        }
    }

    #[test]
    fn a_single_fft_scatters_by_five_and_a_half_db_and_the_scatter_tells_the_averaging() {
        assert!((scatter_db(1.0) - 5.57).abs() < 0.02);
        for values in [1.0, 4.0, 500.0] {
            assert!((values_behind(scatter_db(values)) / values - 1.0).abs() < 0.02, "{values}");
        }
    }
}
