//! The loops that touch every sample. Each is plain code that the compiler vectorises once for every
//! instruction set, and the best is chosen at run time. NEON needs no choice: every 64-bit ARM has it.

use multiversion::multiversion;
use num_complex::Complex32;

/// An I or Q value as a converter gives it.
pub trait Value: bytemuck::Pod + Into<f32> {
    /// The value that means zero.
    const ZERO: f32;

    /// Whether it is at least `rail` from zero. Integers compare as integers, which fill vectors better.
    fn beyond(rail: f32) -> impl Fn(Self) -> bool;
}

macro_rules! integer_value {
    ($type:ty, $zero:expr) => {
        impl Value for $type {
            const ZERO: f32 = $zero;

            fn beyond(rail: f32) -> impl Fn(Self) -> bool {
                let (low, high) = ((Self::ZERO - rail).floor() as Self, (Self::ZERO + rail).ceil() as Self);
                move |value| (value <= low) | (value >= high)
            }
        }
    };
}
integer_value!(u8, 127.5);
integer_value!(i8, 0.0);
integer_value!(i16, 0.0);

impl Value for f32 {
    const ZERO: f32 = 0.0;

    fn beyond(rail: f32) -> impl Fn(Self) -> bool {
        move |value| value.abs() >= rail
    }
}

/// Converts and windows in one pass. `weights` has an entry for each I and each Q, which spares a shuffle.
///
/// The window's middle lands at the middle of `out`. What overhangs one end is added in at the other.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn apply_window<T: Value>(values: &[T], weights: &[f32], out: &mut [f32]) {
    let weighed = |from: usize| {
        values[from..].iter().zip(&weights[from..]).map(|(&value, weight)| (value.into() - T::ZERO) * weight)
    };
    let (size, overhang) = (out.len(), (values.len() - out.len()) / 2);
    out.iter_mut().zip(weighed(overhang)).for_each(|(out, value)| *out = value);
    out.iter_mut().zip(weighed(overhang + size)).for_each(|(out, value)| *out += value);
    out[size - overhang..].iter_mut().zip(weighed(0)).for_each(|(out, value)| *out += value);
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn add_power(bins: &[Complex32], power: &mut [f32]) {
    for (power, bin) in power.iter_mut().zip(bins) {
        *power += bin.re * bin.re + bin.im * bin.im;
    }
}

/// How many values lie at least `rail` from zero.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
pub fn count_beyond<T: Value>(values: &[T], rail: f32) -> usize {
    let beyond = T::beyond(rail);
    let mut total = 0;
    for chunk in values.chunks(4096) {
        // Nearly always there is none, which is far quicker to see than to count.
        if chunk.iter().fold(0u8, |any, &value| any | u8::from(beyond(value))) > 0 {
            total +=
                chunk.iter().fold(0u16, |count, &value| count.wrapping_add(beyond(value).into())) as usize;
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_matches_the_plain_loop() {
        for length in 1..300 {
            let values: Vec<u8> = (0..2 * length).map(|n| (n * 37 % 256) as u8).collect();
            let weights: Vec<f32> = (0..2 * length).map(|n| n as f32 / 7.0).collect();
            let mut out = vec![Complex32::new(f32::NAN, f32::NAN); length];
            apply_window(&values, &weights, bytemuck::cast_slice_mut(&mut out));
            let mut power = vec![1.0; length];
            add_power(&out, &mut power);
            for (n, power) in power.iter().enumerate() {
                let [i, q] = [2 * n, 2 * n + 1].map(|at| (f32::from(values[at]) - 127.5) * weights[at]);
                assert_eq!(*power, 1.0 + (i * i + q * q));
            }
            let at_rails = values.iter().filter(|&&value| value == 0 || value == 255).count();
            assert_eq!(count_beyond(&values, 127.0), at_rails);
        }
    }
}
