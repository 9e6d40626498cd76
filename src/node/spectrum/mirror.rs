//! The product of each bin with its mirror bin, summed over a sample of the FFTs.

use num_complex::Complex32;

/// Entry k is for the bins k above and k below the centre.
#[derive(Clone, Default)]
pub struct MirrorProducts {
    pairs: Vec<Pair>,
    pub ffts: usize,
}

#[derive(Clone, Copy, Default)]
struct Pair {
    product: Complex32,
    above: f32,
    below: f32,
}

impl MirrorProducts {
    /// Takes one FFT's bins, in the FFT's own order.
    pub fn note(&mut self, bins: &[Complex32]) {
        if !bins[0].is_finite() {
            return;
        }
        self.pairs.resize(bins.len() / 2, Pair::default());
        for ((pair, above), below) in self.pairs[1..].iter_mut().zip(&bins[1..]).zip(bins.iter().rev()) {
            pair.product += above * below;
            pair.above += above.norm_sqr();
            pair.below += below.norm_sqr();
        }
        self.ffts += 1;
    }

    pub fn add(&mut self, other: Self) {
        if self.ffts == 0 {
            return *self = other;
        }
        for (pair, other) in self.pairs.iter_mut().zip(other.pairs) {
            *pair = Pair {
                product: pair.product + other.product,
                above: pair.above + other.above,
                below: pair.below + other.below,
            };
        }
        self.ffts += other.ffts;
    }

    /// The magnitude-squared coherence of one bin with the conjugate of its mirror, from 0 to 1.
    pub fn coherence(&self, offset: usize) -> f32 {
        let Pair { product, above, below } = self.pairs[offset];
        // Scaled first, since the squares of faint signals' products are too small for a float.
        (product / (above.sqrt() * below.sqrt())).norm_sqr()
    }
}
