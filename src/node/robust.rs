//! Means and quantiles that pass over NaN and infinity. Each is NaN if no value is finite.

use multiversion::multiversion;

use crate::model::vectors::{count_true, row_of};

/// Up to so many values are ranked by comparing every pair. That has no branches, and so beats partitioning.
const FEW: usize = 64;
const LANES: usize = 16;

/// The key of what is not finite. It sorts after all others.
const NO_VALUE: i32 = i32::MAX;

/// So many columns are worked on at a time, which keeps them in the fastest cache.
const TILE: usize = 256;

pub fn mean(values: impl IntoIterator<Item = f32>) -> f32 {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn median(values: impl IntoIterator<Item = f32>) -> f32 {
    quantile(values, 0.5)
}

/// The value that the given share lie below.
#[inline]
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> f32 {
    quantiles(&Vec::from_iter(values), [share])[0]
}

/// The same for several shares at once.
pub fn quantiles<const N: usize>(values: &[f32], shares: [f32; N]) -> [f32; N] {
    if values.len() <= FEW {
        return quantiles_of_few(values, shares);
    }
    let mut keys = row_of(values.iter().map(|&value| key_of(value)));
    let count = count_finite(&keys);
    interpolate(count, shares, |rank| {
        let (_, &mut below, above) = keys.select_nth_unstable(rank as usize);
        [below, above.iter().copied().min().unwrap_or(below)]
    })
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
fn quantiles_of_few<const N: usize>(values: &[f32], shares: [f32; N]) -> [f32; N] {
    let mut keys = [NO_VALUE; FEW];
    keys.iter_mut().zip(values).for_each(|(key, &value)| *key = key_of(value));
    // For each key, how many are lower.
    let mut lower = [i32::MAX; FEW];
    let groups = lower.as_chunks_mut::<LANES>().0.iter_mut().zip(keys.as_chunks::<LANES>().0);
    for (lower, some) in groups.take(values.len().div_ceil(LANES)) {
        let mut counts = [0; LANES];
        for other in &keys[..values.len()] {
            for lane in 0..LANES {
                counts[lane] += i32::from(*other < some[lane]);
            }
        }
        *lower = counts;
    }
    interpolate(count_finite(&keys), shares, |rank| {
        let (mut at_rank, mut next) = (i32::MIN, i32::MIN);
        for (&lower, &key) in lower.iter().zip(&keys) {
            at_rank = at_rank.max(if lower <= rank { key } else { i32::MIN });
            next = next.max(if lower <= rank + 1 { key } else { i32::MIN });
        }
        [at_rank, next]
    })
}

/// The quantiles of so many values. `around` gives the key at a rank, and the next.
#[inline(always)]
fn interpolate<const N: usize>(
    count: usize,
    mut shares: [f32; N],
    mut around: impl FnMut(i32) -> [i32; 2],
) -> [f32; N] {
    if count == 0 {
        return [f32::NAN; N];
    }
    for share in &mut shares {
        let place = *share * (count - 1) as f32;
        let rank = place as i32;
        let [below, next] = around(rank).map(|key| f32::from_bits(in_order(key) as u32));
        *share = between(below, next, place - rank as f32);
    }
    shares
}

#[inline]
fn key_of(value: f32) -> i32 {
    if value.is_finite() { in_order(value.to_bits() as i32) } else { NO_VALUE }
}

#[inline]
fn count_finite(keys: &[i32]) -> usize {
    count_true(keys.iter().map(|&key| key != NO_VALUE))
}

/// Turns a float's bits into an integer that sorts as the float does, and back again.
fn in_order(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

/// The [`quantile`] of each column, in rows of one length. It is for up to some dozens of rows.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn column_quantiles(rows: &[&[f32]], share: f32) -> Vec<f32> {
    let columns = rows.first().map_or(0, |row| row.len());
    let mut quantiles = Vec::with_capacity(columns);
    // Only the lowest few of each column matter. They are kept in order, with no branch.
    let ranks = (share * rows.len() as f32) as usize + 2;
    let (mut lowest, mut counts, mut passed_on) = (Vec::new(), [0.0; TILE], [0.0; TILE]);
    for first in (0..columns).step_by(TILE) {
        let width = TILE.min(columns - first);
        lowest.clear();
        lowest.resize(ranks * width, f32::MAX);
        counts.fill(0.0);
        for (seen, row) in rows.iter().enumerate() {
            for ((passed_on, count), value) in passed_on.iter_mut().zip(&mut counts).zip(&row[first..]) {
                *count += if value.is_finite() { 1.0 } else { 0.0 };
                *passed_on = if value.is_finite() { *value } else { f32::MAX };
            }
            for kept in lowest.chunks_mut(width).take(seen + 1) {
                for (kept, passed_on) in kept.iter_mut().zip(&mut passed_on) {
                    let (old, new) = (*kept, *passed_on);
                    *kept = if new < old { new } else { old };
                    *passed_on = if new > old { new } else { old };
                }
            }
        }
        quantiles.extend(counts[..width].iter().enumerate().map(|(column, &count)| {
            let place = share * (count - 1.0);
            let rank = place as i32;
            let at = rank.max(0) as usize * width + column;
            if count > 0.0 { between(lowest[at], lowest[at + width], place - rank as f32) } else { f32::NAN }
        }));
    }
    quantiles
}

/// The median of each value and so many to either side of it.
pub fn running_medians(values: &[f32], reach: usize) -> Vec<f32> {
    let padded = padded(values, reach);
    column_quantiles(&Vec::from_iter((0..=2 * reach).map(|shift| &padded[shift..][..values.len()])), 0.5)
}

/// The same for their mean.
pub fn running_means(values: &[f32], reach: usize) -> Vec<f32> {
    let (padded, mut sums, mut counts) =
        (padded(values, reach), vec![0.0; values.len()], vec![0.0; values.len()]);
    for shift in 0..=2 * reach {
        for ((sum, count), value) in sums.iter_mut().zip(&mut counts).zip(&padded[shift..]) {
            *sum += if value.is_finite() { *value } else { 0.0 };
            *count += if value.is_finite() { 1.0 } else { 0.0 };
        }
    }
    sums.iter().zip(counts).map(|(sum, count)| sum / count).collect()
}

/// With so many NaN at each end.
pub fn padded(values: &[f32], count: usize) -> Vec<f32> {
    let padding = vec![f32::NAN; count];
    [&padding, values, &padding].concat()
}

#[inline]
fn between(below: f32, above: f32, fraction: f32) -> f32 {
    if fraction > 0.0 { below + (above - below) * fraction } else { below }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn nan_is_passed_over() {
        let values = [4.0, f32::NAN, 1.0, 2.0, 9.0, f32::INFINITY];
        assert_eq!((median(values), mean(values)), (3.0, 4.0));
        assert!(median([f32::NAN]).is_nan() && mean([]).is_nan());
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn a_quantile_is_what_sorting_gives(values in prop::collection::vec(-20..20i8, 1..150), eighths in 0..=8usize) {
            let mut sorted = values.clone();
            sorted.sort_unstable();
            let place = eighths * (sorted.len() - 1);
            let [below, above] = [place / 8, place.div_ceil(8)].map(|at| f32::from(sorted[at]));
            let gaps = [f32::NAN, f32::NEG_INFINITY];
            let found = quantile(gaps.into_iter().chain(values.into_iter().map(f32::from)), eighths as f32 / 8.0);
            prop_assert_eq!(found, below + (above - below) * (place % 8) as f32 / 8.0);
        }

        #[test]
        fn each_column_gets_what_it_would_alone(
            values in prop::collection::vec(prop_oneof![1 => Just(f32::NAN), 3 => -9.0f32..9.0], 400..1500),
            (columns, share, reach) in (10..400usize, 0.0f32..=1.0, 0..5usize),
        ) {
            let known = |values: Vec<f32>| Vec::from_iter(values.into_iter().map(|value| (!value.is_nan()).then_some(value)));
            let rows = Vec::from_iter(values.chunks_exact(columns));
            let alone = (0..columns).map(|column| quantile(rows.iter().map(|row| row[column]), share));
            prop_assert_eq!(known(column_quantiles(&rows, share)), known(alone.collect()));
            let near = |at: usize| values.iter().copied().take(at + reach + 1).skip(at.saturating_sub(reach));
            prop_assert_eq!(known(running_medians(&values, reach)), known((0..values.len()).map(near).map(median).collect()));
            prop_assert_eq!(known(running_means(&values, reach)), known((0..values.len()).map(near).map(mean).collect()));
        }
    }
}
