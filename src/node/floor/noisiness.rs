//! Tests whether the lowest thing in view behaves as noise does: flat across frequency, and steady in time.

use std::ops::Range;

use super::row::{Point, Row};
use crate::model::units::to_db;
use crate::node::robust::{mean, quantile};
use crate::node::statistics::{Averaging, scatter_db};

/// Steadiness is judged on the steps in time that this share lie below, so that signals may come and go.
const CALM_SHARE: f32 = 0.33;

/// At that share, the steps of normal noise are 0.6 of its scatter. This leaves room for chance among few steps.
const STEP_PER_SCATTER: f32 = 1.5;

/// What gain and interference move real noise by, from one spectrum to the next.
const WOBBLE_DB: f32 = 0.5;

/// Fewer spectra than this cannot show that something is restless.
const FEWEST_SPECTRA: usize = 4;

/// Steadiness is judged on stretches of at most this many points.
const STRETCH_POINTS: usize = 32;

/// The gaps between the pilots of a wide carrier are narrower than this, and are not flat.
const FLAT_BINS: f32 = 10.0;
const FLAT_CELLS: usize = 3;

/// A comb has at least so many teeth, repeats with this correlation, and has an r.m.s. height in this range. A
/// filter's ripple is lower, and separate carriers on a grid stand higher over the gaps between them.
const FEWEST_TEETH: usize = 12;
const COMB_CORRELATION: f32 = 0.45;
const COMB_DB: Range<f32> = 0.8..3.0;

/// Successive spectra, as the power in each cell.
pub struct Series<'a> {
    pub spectra: Vec<&'a [f32]>,
    /// Of one spectrum.
    pub averaging: Averaging,
    pub bins_per_cell: f32,
}

impl Series<'_> {
    fn is_steady(&self, cells: Range<usize>) -> bool {
        if self.spectra.len() < FEWEST_SPECTRA {
            return true;
        }
        let level_db = |spectrum: &&[f32]| to_db(mean(spectrum[cells.clone()].iter().copied()));
        let levels_db: Vec<f32> = self.spectra.iter().map(level_db).collect();
        let step_db = quantile(levels_db.windows(2).map(|pair| (pair[1] - pair[0]).abs()), CALM_SHARE);
        let noise_db = scatter_db(self.averaging.over(cells.len() as f32 * self.bins_per_cell));
        step_db.is_nan() || step_db <= WOBBLE_DB + STEP_PER_SCATTER * noise_db
    }

    /// Strikes from `noise` the points that are restless, as a carrier under load is. Says whether most are left.
    pub fn keep_steady(&self, row: &Row, noise: &mut [bool]) -> bool {
        let count = |noise: &[bool]| noise.iter().filter(|&&noise| noise).count();
        let candidates = count(noise);
        let mut first = 0;
        while first < noise.len() {
            let continues = |at: &usize| noise[*at] && row.points[*at].hop == row.points[first].hop;
            let length = (first..noise.len()).take(STRETCH_POINTS).take_while(continues).count();
            if length > 0
                && !self.is_steady(row.points[first].cells.start..row.points[first + length - 1].cells.end)
            {
                noise[first..first + length].fill(false);
            }
            first += length.max(1);
        }
        2 * count(noise) > candidates
    }
}

/// Whether some stretch of the noise is wide and flat enough to be sure of.
pub fn has_flat_stretch(row: &Row, noise: &[bool]) -> bool {
    let wanted = if row.resolves_hops { (FLAT_BINS / row.bins_per_point).ceil() as usize } else { 0 };
    // A hop of few bins cannot hold ten of them between signals.
    let points_per_hop = row.points.len() / (row.points[row.points.len() - 1].hop - row.points[0].hop + 1);
    let wanted = wanted
        .min(points_per_hop / 8)
        .max(FLAT_CELLS.div_ceil(row.points[0].cells.len()).max(2))
        .min(noise.len());
    let is_flat = |first: usize| {
        let levels_db = || row.points[first..first + wanted].iter().map(|point| point.db);
        let spread_db = levels_db().fold(f32::MIN, f32::max) - levels_db().fold(f32::MAX, f32::min);
        noise[first..first + wanted].iter().all(|&noise| noise) && spread_db <= row.tolerance_db()
    };
    (0..=noise.len() - wanted).any(is_flat)
}

/// Whether a tuning is a shallow, regular ripple, as the pilots or the training symbols of one wide carrier make.
pub fn is_comb(row: &Row) -> bool {
    let longest_period = row.points.len() / FEWEST_TEETH;
    if longest_period < 3 {
        return false;
    }
    let ripple = |near: &[Point]| near[near.len() / 2].db - mean(near.iter().map(|point| point.db));
    // Clear of the skirts, whose bend would drown the ripple.
    let middle = &row.points[row.points.len() / 10..row.points.len() * 9 / 10];
    let ripple_db: Vec<f32> = middle.windows(longest_period).map(ripple).collect();
    let covariance = |db: &[f32], lag: usize| mean(db.iter().zip(&db[lag..]).map(|(a, b)| a * b));
    let variance = covariance(&ripple_db, 0);
    let has_smooth_stretch =
        || ripple_db.chunks_exact(ripple_db.len() / 6).any(|db| covariance(db, 0) < variance / 8.0);
    // Past the first lag at which the ripple is out of step, so that mere smoothness does not count.
    let mut lags = (1..=longest_period)
        .map(|lag| covariance(&ripple_db, lag))
        .skip_while(|&covariance| covariance > 0.0);
    COMB_DB.contains(&variance.sqrt())
        && !has_smooth_stretch()
        && lags.any(|covariance| covariance > COMB_CORRELATION * variance)
}
