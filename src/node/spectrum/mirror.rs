//! The product of each bin with its mirror bin, summed over a sample of the FFTs.

use multiversion::multiversion;
use num_complex::Complex32;

use crate::model::vectors::add_to;

#[derive(Clone, Default)]
pub struct MirrorProducts {
    /// Four rows: the products' real and imaginary parts, and the powers above and below the centre.
    /// In each, entry k is for the bins k + 1 to either side.
    sums: Vec<f32>,
    pub ffts: usize,
}

impl MirrorProducts {
    /// Takes one FFT's bins, in the FFT's own order.
    pub fn note(&mut self, bins: &[Complex32]) {
        if bins[0].is_finite() {
            self.sums.resize(2 * bins.len(), 0.0);
            let (products, powers) = self.sums.split_at_mut(bins.len());
            let ((real, imaginary), (above, below)) =
                (products.split_at_mut(bins.len() / 2), powers.split_at_mut(bins.len() / 2));
            add_pairs(bins, real, imaginary, above, below);
            self.ffts += 1;
        }
    }

    pub fn add(&mut self, other: Self) {
        if self.ffts == 0 {
            return *self = other;
        }
        add_to(&mut self.sums, &other.sums);
        self.ffts += other.ffts;
    }

    /// The magnitude-squared coherence of one bin with the conjugate of its mirror, from 0 to 1.
    pub fn coherence(&self, offset: usize) -> f32 {
        let [real, imaginary, above, below] =
            [0, 1, 2, 3].map(|row| self.sums[row * self.sums.len() / 4 + offset - 1]);
        // Scaled first, since the squares of faint signals' products are too small for a float.
        (Complex32::new(real, imaginary) / (above.sqrt() * below.sqrt())).norm_sqr()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
fn add_pairs(
    bins: &[Complex32],
    real: &mut [f32],
    imaginary: &mut [f32],
    above: &mut [f32],
    below: &mut [f32],
) {
    let count = real.len();
    let (upper, lower) = (&bins[1..][..count], &bins[count..][..count]);
    let (imaginary, above, below) = (&mut imaginary[..count], &mut above[..count], &mut below[..count]);
    for at in 0..count {
        let (upper, lower) = (upper[at], lower[count - 1 - at]);
        real[at] += (upper * lower).re;
        imaginary[at] += (upper * lower).im;
        above[at] += upper.norm_sqr();
        below[at] += lower.norm_sqr();
    }
}
