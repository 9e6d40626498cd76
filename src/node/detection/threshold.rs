//! How far above the floor noise alone can reach.

use crate::model::normal;

use crate::model::units::to_db;

/// How closely a real receiver's floor can be known: ripple and faint spurs do not average away.
pub const FLOOR_DOUBT_DB: f32 = 0.6;

/// The same across hops, where gain steps and interference add to it.
pub const SWEPT_FLOOR_DOUBT_DB: f32 = 0.7;

/// The floor is measured from the same noisy spectrum, which costs some of the averaging.
const AVERAGING_LEFT: f32 = 0.85;

/// How many independent values of noise power lie behind a spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Averaging {
    pub per_bin: f32,
    /// Windowing makes this many adjacent bins worth one value.
    pub bins_per_value: f32,
}

impl Averaging {
    /// The values behind a sum of so many adjacent bins.
    pub fn over(&self, bins: f32) -> f32 {
        let values = |bins: f32| (1.0 + (bins / self.bins_per_value).powi(2)).sqrt();
        self.per_bin * values(bins.max(1.0)) / values(1.0)
    }
}

/// The standard deviation, in dB, of the mean of so many values of noise power.
pub fn scatter_db(values: f32) -> f32 {
    // The trigamma function's series, which is within 1% from one value up.
    4.343 * (1.0 / values + 0.5 / values.powi(2) + 0.145 / values.powi(3)).sqrt()
}

/// The standard deviations that normal noise exceeds with this probability.
pub fn deviations(probability: f64) -> f32 {
    normal::deviations(probability) as f32
}

/// The ratio to its mean that noise power exceeds as rarely as normal noise exceeds `deviations`.
/// Wilson and Hilferty's approximation to the gamma distribution, which errs on the high side.
pub fn noise_reach(values: f32, deviations: f32) -> f32 {
    (1.0 - 1.0 / (9.0 * values) + deviations / (3.0 * values.sqrt())).powi(3)
}

/// The level from which a channel is busy.
pub fn threshold_db(values: f32, deviations: f32, doubt_db: f32) -> f32 {
    to_db(noise_reach(values * AVERAGING_LEFT, deviations)).hypot(deviations * doubt_db)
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
    fn a_single_fft_scatters_by_five_and_a_half_db() {
        assert!((scatter_db(1.0) - 5.57).abs() < 0.02);
    }
}
