//! Work on a whole row of values at once, in loops that the compiler can vectorise.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LN_10};
use std::ops::Range;

use multiversion::multiversion;

/// So many values are tested at once.
const BLOCK: usize = 16;
const WORD: usize = u64::BITS as usize;

/// A sum or a maximum is kept in so many lanes, since the compiler may not reorder a single one.
const LANES: usize = 8;

const MANTISSA_BITS: u32 = 23;
const NEPERS_PER_DB: f32 = LN_10 / 10.0;

/// As `collect`, but with the widest vectors that the processor has. It is for simple maps over zipped slices.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn row_of<T: Copy + Default, I: ExactSizeIterator<Item = T>>(values: I) -> Vec<T> {
    let mut row = vec![T::default(); values.len()];
    for (slot, value) in row.iter_mut().zip(values) {
        *slot = value;
    }
    row
}

/// How many are true. This vectorises where `filter` and `count` may not.
#[inline]
pub fn count_true(tests: impl Iterator<Item = bool>) -> usize {
    tests.map(u32::from).sum::<u32>() as usize
}

/// How many of the first values pass the test.
#[inline]
pub fn leading<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> usize {
    let all_pass = |block: &&[T; BLOCK]| block.iter().fold(true, |all, &value| all & test(value));
    let skipped = BLOCK * values.as_chunks().0.iter().take_while(all_pass).count();
    skipped + values[skipped..].iter().take_while(|&&value| test(value)).count()
}

/// A bit for each value that passes the test, in words of [`WORD`].
#[inline]
fn passes<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> impl Iterator<Item = u64> {
    values.chunks(WORD).map(move |values| word_of(values, &test))
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
fn word_of<T: Copy, F: Fn(T) -> bool>(values: &[T], test: &F) -> u64 {
    /// Multiplying by this gathers the lowest bit of each byte into the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let mut bytes = [0; WORD];
    match values.first_chunk::<WORD>() {
        Some(whole) => (0..WORD).for_each(|at| bytes[at] = test(whole[at]).into()),
        None => bytes.iter_mut().zip(values).for_each(|(byte, &value)| *byte = test(value).into()),
    }
    if bytes == [0; WORD] {
        return 0;
    }
    let eights =
        bytes.as_chunks().0.iter().map(|&eight| u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56);
    eights.rev().fold(0, |word, eight| word << 8 | eight)
}

/// The places of the bits that are set.
#[inline]
fn set_bits(mut words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    let (mut word, mut end) = (0u64, 0);
    std::iter::from_fn(move || {
        while word == 0 {
            (word, end) = (words.next()?, end + WORD);
        }
        let place = end - WORD + word.trailing_zeros() as usize;
        word &= word - 1;
        Some(place)
    })
}

/// The places of the values that pass the test. Those that fail cost next to nothing.
#[inline]
pub fn places_where<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> impl Iterator<Item = usize> {
    set_bits(passes(values, test))
}

/// The same, joined into runs.
#[inline]
pub fn runs_where<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut before = 0;
    let mut edges = set_bits(
        passes(values, test)
            .map(move |word| word ^ (word << 1 | std::mem::replace(&mut before, word >> (WORD - 1)))),
    );
    std::iter::from_fn(move || Some(edges.next()?..edges.next().unwrap_or(values.len())))
}

#[inline]
fn fold_in_lanes(values: &[f32], join: impl Fn(f32, f32) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let lanes = (chunks.iter())
        .fold([0.0; LANES], |lanes, chunk| std::array::from_fn(|lane| join(lanes[lane], chunk[lane])));
    lanes.iter().chain(rest).copied().fold(0.0, join)
}

#[inline]
pub fn sum(values: &[f32]) -> f32 {
    fold_in_lanes(values, |sum, value| sum + value)
}

/// The sum of the finite values, and their number.
#[inline]
pub fn finite_sum(values: &[f32]) -> (f32, usize) {
    let count = count_true(values.iter().map(|value| value.is_finite()));
    (fold_in_lanes(values, |sum, value| sum + if value.is_finite() { value } else { 0.0 }), count)
}

/// The highest value, or zero. NaN is passed over.
#[inline]
pub fn highest(values: &[f32]) -> f32 {
    fold_in_lanes(values, |most, value| if value > most { value } else { most })
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn add_to(sums: &mut [f32], values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}

/// Raises each peak to its value times `scale`, where that is higher.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn raise_to(peaks: &mut [f32], values: &[f32], scale: f32) {
    for (peak, value) in peaks.iter_mut().zip(values) {
        *peak = if value * scale > *peak { value * scale } else { *peak };
    }
}

/// [`to_db`](super::units::to_db) of each, to a part in a million.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn each_to_db(values: &mut [f32]) {
    for value in values {
        // The ratio is 2^octaves times a rest near one, whose logarithm is 2 atanh((rest - 1) / (rest + 1)).
        let (scale, shift) = if *value < f32::MIN_POSITIVE {
            ((1 << MANTISSA_BITS) as f32, MANTISSA_BITS as i32)
        } else {
            (1.0, 0)
        };
        let bits = (*value * scale).to_bits() as i32;
        let octaves = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
        let rest = f32::from_bits(bits.wrapping_sub(octaves << MANTISSA_BITS) as u32);
        let tanh = (rest - 1.0) / (rest + 1.0);
        let series = [5.0, 3.0, 1.0].iter().fold(1.0 / 7.0, |sum, odd| sum * (tanh * tanh) + 1.0 / odd);
        let db = (octaves - shift) as f32 * (LN_2 / NEPERS_PER_DB) + tanh * series * (2.0 / NEPERS_PER_DB);
        let beyond = if *value == 0.0 { f32::NEG_INFINITY } else { *value * f32::INFINITY };
        *value = if *value < 0.0 {
            f32::NAN
        } else if (*value > 0.0) & value.is_finite() {
            db
        } else {
            beyond
        };
    }
}

/// [`from_db`](super::units::from_db) of each. Beyond 380 dB either way it gives zero or infinity.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn each_from_db(values: &mut [f32]) {
    /// Adding this rounds a float to a whole number, and leaves that in its lowest bits as a float's exponent.
    const ROUNDER: f32 = ((1 << MANTISSA_BITS) + 127) as f32;
    for value in values {
        // The ratio is 2^octaves times the exponential of a small rest.
        let nepers = (*value * NEPERS_PER_DB).clamp(-127.0 * LN_2, 128.0 * LN_2);
        let rounded = nepers * (1.0 / LN_2) + ROUNDER;
        let rest = nepers - (rounded - ROUNDER) * LN_2;
        let series = [120.0, 24.0, 6.0, 2.0, 1.0, 1.0]
            .iter()
            .fold(1.0 / 720.0, |sum, factorial| sum * rest + 1.0 / factorial);
        *value = series * f32::from_bits(rounded.to_bits() << MANTISSA_BITS);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const ODD: [f32; 7] = [0.0, -0.0, 1.0, -1.0, f32::INFINITY, f32::NEG_INFINITY, f32::NAN];

    fn is_near(found: f32, exact: f64, error: f64) -> bool {
        f64::from(found) == exact
            || (f64::from(found) - exact).abs() <= error
            || (found.is_nan() && exact.is_nan())
    }

    #[test]
    fn decibels_match_the_plain_logarithm_for_every_kind_of_float() {
        let ratios: Vec<f32> = (1..u32::MAX).step_by(99_991).map(f32::from_bits).chain(ODD).collect();
        let mut db = ratios.clone();
        each_to_db(&mut db);
        for (ratio, db) in ratios.into_iter().zip(db) {
            let exact = 10.0 * f64::from(ratio).log10();
            assert!(is_near(db, exact, 1e-6 * exact.abs().min(500.0)), "{ratio}: {db}");
        }
    }

    #[test]
    fn ratios_match_the_plain_exponential() {
        let db: Vec<f32> = (-37_000..37_000).map(|step| step as f32 / 100.0).chain(ODD).collect();
        let mut ratios = db.clone();
        each_from_db(&mut ratios);
        for (db, ratio) in db.into_iter().zip(ratios) {
            let exact = 10f64.powf(f64::from(db) / 10.0);
            assert!(is_near(ratio, exact, 1e-5 * exact.min(1e38)), "{db}: {ratio}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn runs_sums_and_peaks_match_plain_loops(rows in prop::collection::vec((-3..4i8, prop_oneof![1..80usize, Just(WORD)]), 0..8)) {
            let values: Vec<f32> = rows.iter().flat_map(|&(value, length)| vec![value.into(); length]).collect();
            let runs: Vec<_> = runs_where(&values, |value| value > 0.0).collect();
            prop_assert!(runs.is_sorted_by(|a, b| a.end < b.start));
            let places = Vec::from_iter((0..values.len()).filter(|&at| values[at] > 0.0));
            prop_assert_eq!(&Vec::from_iter(runs.into_iter().flatten()), &places);
            prop_assert_eq!(&Vec::from_iter(places_where(&values, |value| value > 0.0)), &places);
            prop_assert_eq!(leading(&values, |value| value <= 0.0), *places.first().unwrap_or(&values.len()));
            prop_assert_eq!(&row_of(values.iter().copied()), &values);
            prop_assert_eq!(sum(&values), values.iter().sum::<f32>());
            let with_nan = [&values[..], &[f32::NAN; 9]].concat();
            prop_assert_eq!(finite_sum(&with_nan), (sum(&values), values.len()));
            prop_assert_eq!(highest(&with_nan), values.into_iter().fold(0.0, f32::max));
        }
    }
}
