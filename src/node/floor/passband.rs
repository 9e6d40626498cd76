//! Finds where a filter has cut the ends off a tuning. What lies in its stop band is no floor.

use std::ops::Range;

use super::row::Row;
use super::walk::SKIRT;
use crate::node::robust::{median, quantile};

/// A passband ends this far below its top.
const EDGE_DB: f32 = 6.0;

/// A passband is at least this share of the tuning.
const NARROWEST: f32 = 0.2;

/// Ends this far down could be a stop band: at the very edges of the tuning, and further in.
const SHALLOW_DB: f32 = 10.0;
const DEEP_DB: f32 = 30.0;

/// No 8-bit receiver shows a wide signal this far above its noise, and few others show one with clean edges.
const STOP_BAND_DB: f32 = 45.0;

/// A filter needs at least so many bins to fall by `SLOPE_DB`, and at most this share of the tuning. An edge
/// that is sharper is made of subcarriers, and one that is slower is a transmitter's skirt.
const SLOPE_DB: f32 = 40.0;
const FEWEST_SLOPE_BINS: f32 = 3.5;
const WIDEST_SLOPE: f32 = 0.15;

pub struct Passband {
    pub points: Range<usize>,
    /// If not, it could as well be one wide signal over the noise at the ends.
    pub is_certain: bool,
}

/// `cells_db` is what the row was merged from.
pub fn find(row: &Row, cells_db: &[f32]) -> Option<Passband> {
    let levels_db: Vec<f32> = row.points.iter().map(|point| point.db).collect();
    let count = levels_db.len();
    let top_db = quantile(levels_db.iter().copied(), 1.0 - 0.75 * NARROWEST);
    // The lower part of the top, so that signals in the passband do not raise it.
    let top_db = quantile(levels_db.iter().copied().filter(|&db| db > top_db - DEEP_DB / 2.0), 0.4);
    let is_inside = |run: &[f32]| run.iter().all(|&db| db > top_db - EDGE_DB);
    let run = (count / 32).max(3);
    let points =
        levels_db.windows(run).position(is_inside)?..levels_db.windows(run).rposition(is_inside)? + run;

    let (below, above) = (&levels_db[..points.start], &levels_db[points.end..]);
    let depth_db = top_db - median(below.iter().chain(above).copied());
    let fills = row.points[points.start].offset < -SKIRT && row.points[points.end - 1].offset > SKIRT;
    let is_deep = depth_db > if fills { SHALLOW_DB } else { DEEP_DB };
    let has_gap =
        levels_db[points.clone()].windows(run).any(|run| run.iter().all(|&db| db < top_db - depth_db / 2.0));
    if !is_deep || has_gap || (points.len() as f32) < NARROWEST * count as f32 {
        return None;
    }
    let (first, last) = (row.points[points.start].cells.end, row.points[points.end - 1].cells.start);
    let slope_cells = |outward: &mut dyn Iterator<Item = &f32>| {
        outward.skip_while(|&&db| db > top_db - EDGE_DB).position(|&db| db < top_db - SLOPE_DB)
    };
    let slope =
        slope_cells(&mut cells_db[..first].iter().rev()).max(slope_cells(&mut cells_db[last..].iter()));
    let bins_per_cell = row.bins_per_point / row.points[points.start].cells.len() as f32;
    let is_filter_slope = slope.is_some_and(|cells| {
        (cells as f32 - 0.5) * bins_per_cell >= FEWEST_SLOPE_BINS
            && cells as f32 <= WIDEST_SLOPE * cells_db.len() as f32
    });
    Some(Passband { points, is_certain: depth_db > STOP_BAND_DB && is_filter_slope })
}

impl Passband {
    /// The passband as a tuning of its own, with its own roll-off.
    pub fn of(&self, row: &Row) -> Row {
        let mut points = row.points[self.points.clone()].to_vec();
        let count = points.len() as f32;
        for (at, point) in points.iter_mut().enumerate() {
            point.offset = 2.0 * (at as f32 + 0.5) / count - 1.0;
        }
        Row { points, ..*row }
    }
}
