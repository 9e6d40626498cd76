//! The quiet spectrum as the walk sees it: cells merged into points until they scatter little.

use std::ops::Range;

use super::layout::{Layout, RESOLVED_HOP_CELLS, divide};
use super::shape::Shape;
use crate::node::robust::{mean, median, running_medians};
use crate::node::statistics::{Averaging, mean_over_median_db, scatter_db};

/// Cells are merged until a point scatters by no more than this, so that a rise of 2.5 dB stands out.
const WANTED_SCATTER_DB: f32 = 0.5;

/// Where hops have few bins, a merged point would straddle signals' edges, which costs more than scatter does.
const COARSE_SCATTER_DB: f32 = 1.2;

/// But never to fewer points than show a tuning's roll-off, or a sweep's gaps between signals.
const FEWEST_TUNING_POINTS: usize = 32;
const FEWEST_SWEEP_POINTS: usize = 12;

/// A median scatters this much more than a mean.
const MEDIAN_COST: f32 = 1.25;

/// A row that scatters by more than this is smoothed over five points, which leaves the second figure's share of it.
const SMOOTH_ENOUGH_DB: f32 = 0.2;
const SMOOTHED_SCATTER: f32 = 0.6;

/// Real noise ripples by this much from one point to the next.
const RIPPLE_DB: f32 = 0.4;

fn tolerance_db(scatter_db: f32) -> f32 {
    RIPPLE_DB + 4.0 * scatter_db
}

#[derive(Clone, Debug)]
pub struct Point {
    pub db: f32,
    pub cells: Range<usize>,
    pub hop: usize,
    pub mhz: f64,
    /// From -1 to 1 across its hop.
    pub offset: f32,
}

#[derive(Clone)]
pub struct Row {
    /// Only those that were measured.
    pub points: Vec<Point>,
    pub scatter_db: f32,
    pub bins_per_point: f32,
    /// Whether each hop has points enough to show a step at its boundary.
    pub resolves_hops: bool,
}

impl Row {
    /// `averaging` is that of `quiet_db`.
    pub fn new(layout: &Layout, quiet_db: &[f32], shape: &Shape, averaging: Averaging) -> Self {
        let bins_per_cell = layout.bins_per_cell();
        let point_scatter_db = |cells: usize| {
            let cost = if cells > 2 { MEDIAN_COST } else { 1.0 };
            cost * scatter_db(averaging.over(cells as f32 * bins_per_cell))
        };
        let fewest = if layout.is_one_tuning() { FEWEST_TUNING_POINTS } else { FEWEST_SWEEP_POINTS };
        let most_merged = (quiet_db.len() / fewest).max(1);
        let has_fine_hops = layout.cells.len() >= RESOLVED_HOP_CELLS * layout.hops.len();
        let wanted_db = if has_fine_hops { WANTED_SCATTER_DB } else { COARSE_SCATTER_DB };
        let merged = (1..most_merged).find(|&cells| point_scatter_db(cells) <= wanted_db);
        let merged = merged.unwrap_or(most_merged);

        let points_per_hop = quiet_db.len() / layout.hops.len() / merged;
        let whole = 0..quiet_db.len();
        let stretches =
            if points_per_hop >= 2 { &layout.hop_cells[..] } else { std::slice::from_ref(&whole) };
        let bias_db = if merged > 2 { mean_over_median_db(averaging.over(bins_per_cell)) } else { 0.0 };
        let point = |cells: Range<usize>| {
            let levels = cells.clone().map(|cell| quiet_db[cell] - shape.db[cell]);
            let db = bias_db + if merged > 2 { median(levels) } else { mean(levels) };
            let (first, last) = (&layout.cells[cells.start], &layout.cells[cells.end - 1]);
            let (mhz, offset) = (first.mhz.midpoint(last.mhz), first.offset.midpoint(last.offset));
            db.is_finite().then_some(Point { db, cells, hop: first.hop, mhz, offset })
        };
        let groups = stretches.iter().filter(|cells| !cells.is_empty());
        let groups = groups.flat_map(|cells| divide(cells.clone(), (cells.len() / merged).max(1)));
        Self {
            points: groups.filter_map(point).collect(),
            scatter_db: point_scatter_db(merged),
            bins_per_point: merged as f32 * bins_per_cell,
            resolves_hops: has_fine_hops && points_per_hop >= RESOLVED_HOP_CELLS / 2,
        }
    }

    /// How far above the lowest floor a point of noise may lie: ripple, and scatter to both sides.
    pub fn tolerance_db(&self) -> f32 {
        tolerance_db(self.scatter_db)
    }

    /// The supported levels after a running median, which keeps edges and gaps, and the tolerance that then holds.
    pub fn smoothed_db(&self) -> (Vec<f32>, f32) {
        let supported_db = self.supported_db();
        if self.scatter_db < SMOOTH_ENOUGH_DB {
            return (supported_db, self.tolerance_db());
        }
        let medians_db = running_medians(&Vec::from_iter(self.points.iter().map(|point| point.db)), 2);
        let smoothed =
            |(median_db, supported_db): (f32, f32)| median_db.min(supported_db + 2.0 * self.scatter_db);
        (
            medians_db.into_iter().zip(supported_db).map(smoothed).collect(),
            tolerance_db(SMOOTHED_SCATTER * self.scatter_db),
        )
    }

    /// The points' levels, with each lone dip filled: one point may be a notch, and is no proof of a lower floor.
    pub fn supported_db(&self) -> Vec<f32> {
        let db = |at: usize| self.points.get(at).map_or(f32::INFINITY, |point| point.db);
        let supported = |at: usize| db(at).max(db(at.wrapping_sub(1)).min(db(at + 1)));
        (0..self.points.len()).map(|at| if self.points.len() > 2 { supported(at) } else { db(at) }).collect()
    }
}
