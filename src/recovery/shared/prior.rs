//! What levels are like before any value is seen, and what one channel's readings at all nodes add to that.
//!
//! Sizes are shares: a level times its column's length, over the length of the node's values. Each channel is of
//! one kind at all nodes: free, or occupied by a transmitter of some strength. Given the kind, each node's share
//! is drawn apart from the others', from zero or one of several gamma densities of shape two.

use std::array::from_fn;

use super::kernels::{add_scaled, dot};
use super::moments::{TABLE_END, moments};

/// The scale of each density; the first stands for exactly zero.
const SCALES: [f64; SIZES] = [0.0, 0.3, 0.11, 0.04, 0.014, 4e-3, 8e-4, 1e-4];
const SIZES: usize = 8;
const KINDS: usize = 8;

/// The chance of each kind. The first is a free channel.
pub type Kinds = [f64; KINDS];

/// How often each kind of channel has a share of each size.
const MIXES: [[f64; SIZES]; KINDS] = [
    [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    // From near all nodes to far from all.
    [0.0, 0.35, 0.55, 0.10, 0.0, 0.0, 0.0, 0.0],
    [0.0, 0.04, 0.50, 0.38, 0.07, 0.01, 0.0, 0.0],
    [0.0, 0.005, 0.08, 0.60, 0.27, 0.04, 0.005, 0.0],
    [0.0, 0.0, 0.005, 0.075, 0.50, 0.35, 0.06, 0.01],
    [0.0, 0.0, 0.0, 0.0, 0.02, 0.18, 0.40, 0.40],
    // Deep and uneven shadowing.
    [0.04, 0.10, 0.16, 0.18, 0.16, 0.14, 0.12, 0.10],
    // Hidden from most nodes.
    [0.70, 0.04, 0.10, 0.07, 0.04, 0.03, 0.01, 0.01],
];
/// How occupied channels divide among the kinds.
const OCCUPIED: Kinds = [0.0, 0.15, 0.35, 0.27, 0.08, 0.05, 0.06, 0.04];

/// Every channel keeps some chance of being free.
const MOST_OCCUPANCY: f64 = 0.95;
/// A reading this many standard errors above zero is certain anyway, and the exponents would lose their digits.
const CERTAIN_SCORE: f64 = 1e6;
/// No one node may rule a kind out for good.
const LEAST_LIKELIHOOD: f64 = 1e-60;

/// The chances when this share of all channels is occupied.
pub fn kinds(occupancy: f64) -> Kinds {
    let occupancy = occupancy.min(MOST_OCCUPANCY);
    from_fn(|kind| if kind == 0 { 1.0 - occupancy } else { occupancy * OCCUPIED[kind] })
}

/// A Gaussian belief about one share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Belief {
    pub mean: f64,
    pub variance: f64,
}

/// One node's reading of one channel, weighed against each size and kind.
#[derive(Clone, Debug)]
pub struct Reading {
    /// For each size, the likelihood times the share's zeroth, first and second moment, up to a common factor.
    by_size: [[f64; SIZES]; 3],
    by_kind: Kinds,
}

impl Reading {
    /// `belief` is what the node's values alone say of the share.
    #[inline(always)]
    pub fn new(belief: Belief) -> Self {
        let error = belief.variance.sqrt();
        let score = (belief.mean / error).min(CERTAIN_SCORE);
        // The widest density has the largest moments, so all are scaled down by what would make those overflow.
        let top = score - error / SCALES[1];
        let shift = if top > TABLE_END { 0.5 * top * top } else { 0.0 };
        let scale = if top > TABLE_END { (-shift).exp() } else { 1.0 };
        let mut by_size = [[0.0; SIZES]; 3];
        by_size[0][0] = scale;
        for size in 1..SIZES {
            let ratio = error / SCALES[size];
            let [zeroth, first, second] = moments(score - ratio, shift, scale);
            by_size[0][size] = ratio * ratio * zeroth;
            by_size[1][size] = ratio * ratio * first * error;
            by_size[2][size] = ratio * ratio * second * belief.variance;
        }
        Self { by_kind: from_fn(|kind| dot(&MIXES[kind], &by_size[0]).max(LEAST_LIKELIHOOD)), by_size }
    }

    /// Takes this reading into the chances of each kind.
    #[inline(always)]
    pub fn inform(&self, kinds: &mut Kinds) {
        let scale = dot(kinds, &self.by_kind).recip();
        *kinds = from_fn(|kind| kinds[kind] * self.by_kind[kind] * scale);
    }

    /// The share's mean and variance, given chances that all nodes' readings have informed.
    #[inline(always)]
    pub fn posterior(&self, kinds: &Kinds) -> Belief {
        let mut weights = [0.0; SIZES];
        for ((mix, chance), likelihood) in MIXES.iter().zip(kinds).zip(&self.by_kind) {
            add_scaled(&mut weights, chance / likelihood, mix);
        }
        let mean = dot(&weights, &self.by_size[1]);
        Belief { mean, variance: dot(&weights, &self.by_size[2]) - mean * mean }
    }
}

/// The log-odds that a channel is occupied.
pub fn odds(kinds: &Kinds) -> f64 {
    (kinds[1..].iter().sum::<f64>().max(1e-300) / kinds[0].max(1e-300)).ln()
}
