//! How far one frame's noise lies from the fitted floor: as a whole, and in each hop.

use std::ops::Range;

use super::layout::{Layout, RESOLVED_HOP_CELLS};
use crate::model::units::{from_db, to_db};
use crate::model::vectors::{count_true, highest};
use crate::node::robust::{mean, median, quantile, quantiles};
use crate::node::statistics::{Averaging, noise_reach, scatter_db};

/// The whole gain is read from about this many blocks of noise, so that a signal over 95% of them leaves some.
const BLOCKS: usize = 64;

/// A block holds at least so many values of noise, to scatter by about 1.5 dB.
const BLOCK_VALUES: f32 = 8.0;

/// Blocks within this of one another, beyond their scatter, share a gain.
const SAME_GAIN_DB: f32 = 1.0;

/// A hop's gain is believed to rise by this much between passes. More may be a signal that fills the hop.
const HOP_JITTER_DB: f32 = 1.5;

/// A gain is taken as measured only where it can be known this well.
const GAIN_ERROR_DB: f32 = 0.4;

/// With this many values of noise behind it, a hop's gain is known to 0.1 dB.
const HOP_VALUES: f32 = 4000.0;

/// The same for the whole gain, to 0.015 dB. It is read from no fewer cells than the second figure, if there are so many.
const WHOLE_VALUES: f32 = 80_000.0;
const FEWEST_WHOLE_CELLS: usize = 512;

/// A signal that stands this far above the rest of its hop may have lifted the hop's floor, by up to the second.
const OVERLOADING_DB: f32 = 8.0;
const MOST_LIFT_DB: f32 = 17.0;

/// The lift is read where this share of the hop lies lower.
const LIFT_SHARE: f32 = 0.2;

/// A floor that is lifted by distortion is less flat than noise, by this much.
const LIFT_RIPPLE_DB: f32 = 1.0;

/// One frame against the fitted floor.
pub struct Residuals<'a> {
    pub layout: &'a Layout,
    /// Each cell's power over its floor.
    pub ratios: &'a [f32],
    pub is_noise: &'a [bool],
    pub averaging: Averaging,
}

impl Residuals<'_> {
    fn values(&self, cells: usize) -> f32 {
        self.averaging.over(cells as f32 * self.layout.bins_per_cell())
    }

    fn noise_ratios(&self, cells: Range<usize>, stride: usize) -> Vec<f32> {
        let (mut ratios, mut count) = (vec![0.0; cells.len().div_ceil(stride)], 0);
        // Each is written, and kept by moving on, since a branch here could not be foreseen.
        for cell in (0..ratios.len()).map(|at| cells.start + at * stride) {
            ratios[count] = self.ratios[cell];
            count += usize::from(self.is_noise[cell] & self.ratios[cell].is_finite());
        }
        ratios.truncate(count);
        ratios
    }

    /// One in so many of these cells is enough to know their gain well.
    fn stride(&self, cells: usize, enough_values: f32, fewest_cells: usize) -> usize {
        ((self.values(cells) / enough_values) as usize).min(cells / fewest_cells).max(1)
    }

    /// The gain that most of the noise shares. Signals only add, so where some noise is still at `before_db`, it has not risen.
    pub fn whole_db(&self, before_db: f32) -> f32 {
        let noise_cells = count_true(self.is_noise.iter().copied());
        let mut ratios = self
            .noise_ratios(0..self.ratios.len(), self.stride(noise_cells, WHOLE_VALUES, FEWEST_WHOLE_CELLS));
        // A signal that is on in this frame would lift its whole block, so what stands out from the rest is dropped.
        let usual = median(ratios.iter().copied().step_by(ratios.len() / (4 * BLOCKS) + 1));
        let ceiling = usual * from_db(SAME_GAIN_DB) * noise_reach(self.values(1), 3.0)
            / noise_reach(self.values(1), 0.0);
        ratios.retain(|&ratio| ratio <= ceiling);
        let enough =
            (1..ratios.len()).find(|&cells| self.values(cells) >= BLOCK_VALUES).unwrap_or(ratios.len());
        let cells = enough.max(ratios.len() / BLOCKS).max(1);
        let blocks_db: Vec<f32> =
            ratios.chunks_exact(cells).map(|block| to_db(mean(block.iter().copied()))).collect();
        let window_db = SAME_GAIN_DB + 3.0 * scatter_db(self.values(cells));
        let [lowest_db, low_db, lower_third_db] = quantiles(&blocks_db, [0.03, 0.1, 0.33]);
        let mut gain_db = match () {
            _ if lower_third_db < before_db - window_db => lower_third_db,
            _ if lowest_db > before_db + window_db => low_db,
            _ => before_db,
        };
        for _ in 0..2 {
            let near_db = median(blocks_db.iter().copied().filter(|db| (db - gain_db).abs() <= window_db));
            gain_db = if near_db.is_finite() { near_db } else { gain_db };
        }
        // With little noise to measure it on, a change that could be chance is only followed slowly.
        let error_db = scatter_db(self.values(ratios.len().max(1)));
        if error_db > GAIN_ERROR_DB && (gain_db - before_db).abs() < 4.0 * error_db {
            return before_db + (gain_db - before_db) * (GAIN_ERROR_DB / error_db).powi(2);
        }
        gain_db
    }

    /// A hop's gain beyond that of the whole.
    pub fn hop_db(&self, hop: usize, whole_db: f32) -> f32 {
        let cells = self.layout.hop_cells[hop].clone();
        if cells.len() < RESOLVED_HOP_CELLS {
            return 0.0;
        }
        let ratios = self.noise_ratios(cells.clone(), self.stride(cells.len(), HOP_VALUES, BLOCKS));
        if ratios.len() < RESOLVED_HOP_CELLS / 2 || scatter_db(self.values(ratios.len())) > GAIN_ERROR_DB {
            return 0.0;
        }
        // The lower third is clear of signals. Normal noise is 0.44 of its scatter below its middle there.
        let values = self.values(1);
        let gain_db = to_db(quantile(ratios, 0.33) / noise_reach(values, -0.44)) - whole_db;
        if gain_db > HOP_JITTER_DB { 0.0 } else { gain_db }
    }

    /// How far a strong signal may have lifted its own hop, from a boundary where the next hop is not lifted.
    pub fn overload_db(&self, hop: usize, gain_db: f32) -> Option<f32> {
        let cells = self.layout.hop_cells[hop].clone();
        let (ratios, scatter_db) = (&self.ratios[cells.clone()], scatter_db(self.values(1)));
        let peak_db = to_db(highest(ratios)) - gain_db;
        if cells.len() < RESOLVED_HOP_CELLS || peak_db < OVERLOADING_DB + 3.0 * scatter_db {
            return None;
        }
        // Most hops plainly have their floor where it was, and counting shows that more quickly than a quantile.
        let lifted = from_db(gain_db + HOP_JITTER_DB);
        let unlifted = count_true(ratios.iter().map(|&ratio| ratio < lifted));
        if unlifted as f32 > LIFT_SHARE * ratios.len() as f32 + 2.0 {
            return None;
        }
        let level_db = |ratios: &[f32], share: f32| to_db(quantile(ratios.iter().copied(), share)) - gain_db;
        let lift_db = level_db(ratios, LIFT_SHARE) + scatter_db;
        let is_lifted = (HOP_JITTER_DB + scatter_db..=MOST_LIFT_DB).contains(&lift_db);
        if !is_lifted || peak_db < lift_db + OVERLOADING_DB + 3.0 * scatter_db {
            return None;
        }
        let measured = |cell: &usize| self.ratios[*cell].is_finite();
        let edge_db = |cells: &mut dyn Iterator<Item = usize>| {
            let ratios: Vec<f32> = cells.filter(measured).take(3).map(|cell| self.ratios[cell]).collect();
            level_db(&ratios, 0.0)
        };
        let steps_up = |inside_db: f32, outside_db: f32| {
            inside_db > lift_db / 2.0 && (outside_db.is_nan() || outside_db < lift_db / 2.0)
        };
        let from_below = steps_up(edge_db(&mut cells.clone()), edge_db(&mut (0..cells.start).rev()));
        let from_above =
            steps_up(edge_db(&mut cells.clone().rev()), edge_db(&mut (cells.end..self.ratios.len())));
        (from_below || from_above).then_some(lift_db + LIFT_RIPPLE_DB)
    }
}
