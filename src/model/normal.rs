//! The upper tail of the standard normal distribution, which turns odds into standard deviations and back.

use std::f64::consts::{SQRT_2, TAU};

/// Newton's method doubles its correct digits in each step, so this is more than a double can hold.
const NEWTON_STEPS: usize = 8;

/// The probability that normal noise exceeds its mean by so many standard deviations.
pub fn tail(deviations: f64) -> f64 {
    0.5 * libm::erfc(deviations / SQRT_2)
}

/// The standard deviations that normal noise exceeds with this probability.
pub fn deviations(probability: f64) -> f64 {
    let probability = probability.clamp(1e-300, 1.0 - 1e-12);
    if probability > 0.5 {
        return -deviations(1.0 - probability);
    }
    // The tail's logarithm is concave, so Newton's method closes in from this upper bound without overshoot.
    let mut guess = (-2.0 * probability.ln()).sqrt();
    for _ in 0..NEWTON_STEPS {
        let density = (-0.5 * guess * guess).exp() / TAU.sqrt();
        guess += (tail(guess) / probability).ln() * tail(guess) / density;
    }
    guess
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    #[test]
    fn agrees_with_a_statistics_library() {
        for probability in [0.9, 0.5, 0.2, 1e-2, 1e-5, 1e-9, 1e-19] {
            let expected = -Normal::standard().inverse_cdf(probability);
            assert!((deviations(probability) - expected).abs() < 1e-8, "{probability}");
            assert!((tail(expected) / probability - 1.0).abs() < 1e-7, "{probability}");
        }
    }
}
