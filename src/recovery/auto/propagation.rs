//! Expectation propagation: the odds that each channel is occupied, from all nodes at once.
//!
//! Each node replaces the prior of each level by a Gaussian stand-in, which makes its own inference linear. The
//! nodes then meet channel by channel, where the true prior applies, and move their stand-ins to match.

use multiversion::multiversion;
use nalgebra::{DMatrix, DMatrixViewMut, DVector};

use crate::recovery::OutOfTime;
use crate::recovery::observation::ScaledObservation;
use crate::recovery::shared::kernels::{dot, energy};
use crate::recovery::shared::prior::{Belief, Kinds, Reading, kinds, odds};

/// Bounds on a stand-in's precision: never wider than any share could be, never so narrow that it is lost in rounding.
const PRECISION: (f64, f64) = (2.0, 1e14);
/// Exact values are taken to be this noisy, which keeps the covariance well conditioned.
const NOISE_FLOOR: f64 = 1e-4;
/// A cavity's variance is a difference, which rounding may make negative. It is kept above this share of the noise's.
const LEAST_CAVITY_SHARE: f64 = 0.1;
/// A run never starts by expecting more than this share of the channels to be occupied.
const MOST_OCCUPANCY: f64 = 0.9;
/// The first stand-in for a channel that is surely occupied: a middling share, very loosely held.
const OCCUPIED_STAND_IN: Belief = Belief { mean: 0.15, variance: 0.06 };
/// A channel is at half price when its share seems to be one over this.
const PRICE_SLOPE: f64 = 1e3;

/// One node's linear problem, in shares.
struct NodeProblem {
    filters: DMatrix<f64>,
    transposed: DMatrix<f64>,
    values: DVector<f64>,
    noise_variance: f64,
    stand_ins: Vec<Belief>,
    /// What the values say of each share given the stand-ins of the others; nothing if it is not observed.
    cavities: Vec<Option<Belief>>,
}

impl NodeProblem {
    fn new(node: &ScaledObservation) -> Self {
        let matrix = node.matrix;
        let filters =
            DMatrix::from_fn(node.rows(), matrix.channels(), |row, channel| matrix.normalised(row, channel));
        Self {
            transposed: filters.transpose(),
            filters,
            values: DVector::from_column_slice(&node.values) / node.length(),
            noise_variance: (node.sigma / node.length()).max(NOISE_FLOOR).powi(2),
            stand_ins: Vec::new(),
            cavities: vec![None; matrix.channels()],
        }
    }

    /// Finds the cavities. Fails if rounding has spoilt the covariance.
    fn listen(&mut self, scratch: &mut Vec<f64>) -> Option<()> {
        let (rows, channels) = self.filters.shape();
        scratch.resize(rows * channels, 0.0);
        let mut work = DMatrixViewMut::from_slice(scratch, rows, channels);
        let mut residual = self.values.clone();
        for (channel, stand_in) in self.stand_ins.iter().enumerate() {
            let column = self.filters.column(channel);
            work.column_mut(channel).axpy(stand_in.variance, &column, 0.0);
            residual.axpy(-stand_in.mean, &column, 1.0);
        }
        let mut covariance = DMatrix::from_diagonal_element(rows, rows, self.noise_variance);
        covariance.gemm(1.0, &work, &self.transposed, 1.0);
        let whitener =
            covariance.cholesky()?.l_dirty().solve_lower_triangular(&DMatrix::identity(rows, rows))?;
        work.gemm(1.0, &whitener, &self.filters, 0.0);
        let residual = whitener * residual;
        for ((column, stand_in), cavity) in scratch.chunks(rows).zip(&self.stand_ins).zip(&mut self.cavities)
        {
            let spread = energy(column).recip();
            *cavity = spread.is_finite().then(|| Belief {
                mean: stand_in.mean + dot(column, residual.as_slice()) * spread,
                variance: (spread - stand_in.variance).max(LEAST_CAVITY_SHARE * self.noise_variance),
            });
        }
        Some(())
    }
}

/// The state of one run.
pub struct Propagation {
    sites: Vec<NodeProblem>,
    /// Each channel's chance of being occupied, where something other than the values says so.
    hints: Vec<Option<f64>>,
    prior: Kinds,
    odds: Vec<f64>,
    scratch: Vec<f64>,
}

impl Propagation {
    pub fn new(nodes: &[&ScaledObservation], hints: Vec<Option<f64>>) -> Self {
        let channels = hints.len();
        Self {
            sites: nodes.iter().map(|node| NodeProblem::new(node)).collect(),
            hints,
            prior: kinds(0.0),
            odds: vec![0.0; channels],
            scratch: Vec::new(),
        }
    }

    /// The log-odds that each channel is occupied.
    pub fn odds(&self) -> &[f64] {
        &self.odds
    }

    /// Starts afresh, expecting about this many occupied channels.
    pub fn restart(&mut self, occupied: f64) {
        let occupancy = (occupied / self.odds.len() as f64).min(MOST_OCCUPANCY);
        self.prior = kinds(occupancy);
        for site in &mut self.sites {
            let stand_in = |hint: &Option<f64>| {
                let chance = hint.unwrap_or(occupancy);
                Belief {
                    mean: OCCUPIED_STAND_IN.mean * chance,
                    variance: OCCUPIED_STAND_IN.variance * chance,
                }
            };
            site.stand_ins = self.hints.iter().map(stand_in).collect();
        }
    }

    /// Moves the stand-ins by `step` of the way. Returns the largest change in any channel's chance, or nothing
    /// if it cannot go on.
    pub fn iterate(&mut self, step: f64, out_of_time: OutOfTime) -> Option<f64> {
        for site in &mut self.sites {
            if out_of_time() {
                return None;
            }
            site.listen(&mut self.scratch)?;
        }
        let mut readings = Vec::with_capacity(self.sites.len());
        let mut change = 0.0_f64;
        for channel in 0..self.odds.len() {
            let mut chances = self.hints[channel].map_or(self.prior, kinds);
            meet(&mut self.sites, channel, &mut chances, step, &mut readings);
            let (free_before, free_now) = (1.0 / (1.0 + self.odds[channel].exp()), chances[0]);
            change = change.max((free_now - free_before).abs());
            self.odds[channel] = odds(&chances);
        }
        Some(change)
    }

    /// What each channel should cost in a search of this node alone: little where its share seems large.
    pub fn prices(&self, site: usize) -> Vec<f32> {
        let price = |(cavity, stand_in): (&Option<Belief>, &Belief)| {
            // The mean of the product of the two Gaussians.
            let share = cavity.map_or(0.0, |cavity| {
                (cavity.mean * stand_in.variance + stand_in.mean * cavity.variance)
                    / (cavity.variance + stand_in.variance)
            });
            (1.0 / (1.0 + PRICE_SLOPE * share.max(0.0))) as f32
        };
        self.sites[site].cavities.iter().zip(&self.sites[site].stand_ins).map(price).collect()
    }
}

/// Pools all nodes' readings of one channel, and moves their stand-ins toward the result.
#[multiversion(targets("x86_64+avx2+fma"))]
fn meet(
    sites: &mut [NodeProblem],
    channel: usize,
    chances: &mut Kinds,
    step: f64,
    readings: &mut Vec<Reading>,
) {
    readings.clear();
    for site in sites.iter() {
        if let Some(cavity) = site.cavities[channel] {
            let reading = Reading::new(cavity);
            reading.inform(chances);
            readings.push(reading);
        }
    }
    let heard =
        sites.iter_mut().filter_map(|site| Some((site.cavities[channel]?, &mut site.stand_ins[channel])));
    for ((cavity, stand_in), reading) in heard.zip(readings) {
        let posterior = reading.posterior(chances);
        // The stand-in is the Gaussian that, times the cavity, has the posterior's mean and variance.
        let precision = posterior.variance.max(1e-15).recip() - cavity.variance.recip();
        let variance = precision.clamp(PRECISION.0, PRECISION.1).recip();
        let mean = posterior.mean + variance * (posterior.mean - cavity.mean) / cavity.variance;
        stand_in.variance += step * (variance - stand_in.variance);
        stand_in.mean += step * (mean - stand_in.mean);
    }
}
