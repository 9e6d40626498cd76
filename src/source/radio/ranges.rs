//! The frequencies or rates that a radio accepts.

use std::ops::RangeInclusive;

pub type Ranges = Vec<RangeInclusive<f64>>;

/// The accepted value that is closest to `wanted`.
pub fn nearest(ranges: &[RangeInclusive<f64>], wanted: f64) -> Option<f64> {
    let candidates = ranges.iter().map(|range| wanted.max(*range.start()).min(*range.end()));
    candidates.min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
}

/// `1M to 2M, 5M`, with each value spelt by `spell`.
pub fn describe(ranges: &[RangeInclusive<f64>], spell: fn(f64) -> String) -> String {
    let one = |range: &RangeInclusive<f64>| match (*range.start(), *range.end()) {
        (low, high) if low == high => spell(low),
        (low, high) => format!("{} to {}", spell(low), spell(high)),
    };
    ranges.iter().map(one).collect::<Vec<_>>().join(", ")
}
