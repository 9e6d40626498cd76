//! The integrals behind a gamma prior seen through Gaussian noise.

use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};
use std::sync::LazyLock;

/// Outside this range a short series is accurate.
const TABLE_START: f64 = -12.0;
pub const TABLE_END: f64 = 6.0;
const STEPS_PER_UNIT: f64 = 64.0;

static TABLE: LazyLock<Vec<[f64; 3]>> = LazyLock::new(|| {
    let entry = |step: usize| {
        let z = TABLE_START + step as f64 / STEPS_PER_UNIT;
        let zeroth = FRAC_PI_2.sqrt() * libm::erfc(-z / SQRT_2) * (0.5 * z * z).exp();
        // Integration by parts gives each moment from the two before.
        let first = z * zeroth + 1.0;
        let second = z * first + zeroth;
        [first, second, z * second + 2.0 * first]
    };
    (0..=((TABLE_END - TABLE_START) * STEPS_PER_UNIT) as usize + 1).map(entry).collect()
});

/// The integrals of t, t² and t³ times exp(z t - t²/2), over positive t.
///
/// They overflow for large z, so all are multiplied by `scale`, which must be exp(-`shift`).
#[inline(always)]
pub fn moments(z: f64, shift: f64, scale: f64) -> [f64; 3] {
    if z < TABLE_START {
        // The asymptotic series, from expanding exp(-t²/2) under the integral.
        let inverse = -z.recip();
        let w = inverse * inverse;
        let series = |a: f64, b: f64, c: f64| scale * w * (1.0 - w * (a - w * (b - w * c)));
        [
            series(3.0, 15.0, 105.0),
            2.0 * inverse * series(6.0, 45.0, 420.0),
            6.0 * w * series(10.0, 105.0, 1260.0),
        ]
    } else if z > TABLE_END {
        // Nearly all of the Gaussian lies above zero, so these are its plain moments.
        let whole = TAU.sqrt() * (0.5 * z * z - shift).exp();
        [whole * z, whole * (z * z + 1.0), whole * z * (z * z + 3.0)]
    } else {
        let position = (z - TABLE_START) * STEPS_PER_UNIT;
        let step = position as u32;
        let share = position - f64::from(step);
        let (below, above) = (TABLE[step as usize], TABLE[step as usize + 1]);
        std::array::from_fn(|power| scale * (below[power] + share * (above[power] - below[power])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_branch_matches_numerical_integration() {
        for z in [-40.0, -12.01, -11.99, -3.3, 0.0, 2.71, 5.99, 6.0, 6.01, 20.0_f64] {
            let shift = 0.5 * z.max(0.0).powi(2);
            for (power, found) in (1..).zip(moments(z, shift, (-shift).exp())) {
                let integrand = |t: f64| t.powi(power) * (z * t - 0.5 * t * t - shift).exp();
                let expected: f64 = (0..60_000).map(|step| 5e-4 * integrand(5e-4 * f64::from(step))).sum();
                assert!(
                    (found / expected - 1.0).abs() < 2e-3,
                    "z {z}, power {power}: {found} for {expected}"
                );
            }
        }
    }
}
