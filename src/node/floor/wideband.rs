//! Tells a change of gain, which the floor must follow, from a signal nearly as wide as the tuning.
//!
//! Both lift most of the spectrum. Gain lifts all of it alike and stays; a signal adds power, and leaves
//! some of the band where it was or is soon gone.

use super::{cells, quantile};
use crate::model::units::{from_db, to_db};
use crate::node::detection::threshold::{Averaging, scatter_db};
use crate::node::spectrum::geometry::Worth;
use crate::node::spectrum::{Look, sum};

const CELLS: usize = 32;

/// Finer, so that the edges that a signal leaves untouched get cells of their own.
const EDGE_CELLS: usize = 64;

/// How long an earlier floor is trusted over the present one.
const HOLD_S: f64 = 30.0;

/// Each look's noise against the floor, from its quieter cells.
pub fn look_gains(looks: &[Look], floor: &[f32]) -> Vec<f32> {
    let floor_cells: Vec<f32> = cells(floor, CELLS).map(sum).collect();
    let mut ratios = Vec::with_capacity(CELLS);
    let gain = |look: &Look| {
        ratios.clear();
        ratios.extend(cells(&look.power, CELLS).zip(&floor_cells).map(|(cell, floor)| sum(cell) / floor));
        quantile(&mut ratios, 0.3) / look.ffts as f32
    };
    looks.iter().map(gain).collect()
}

/// The gains as shares of their mean. A rise that lasts a single look is no gain, and is left out.
pub fn lasting_gains(gains: &[f32]) -> Vec<f32> {
    let mean = sum(gains) / gains.len() as f32;
    let lasting = |look: usize| match gains.get(look.wrapping_sub(1)).zip(gains.get(look + 1)) {
        Some((before, after)) => gains[look].min(before.max(*after)),
        None => gains[look],
    };
    (0..gains.len()).map(|look| lasting(look) / mean).collect()
}

/// The rise from one spectrum to another in each cell.
fn rises_db(from: &[f32], to: &[f32]) -> Vec<f32> {
    let count = EDGE_CELLS.min(from.len());
    cells(to, count).zip(cells(from, count)).map(|(to, from)| to_db(sum(to) / sum(from))).collect()
}

fn edge_cell_scatter_db(bins: usize, averaging: Averaging) -> f32 {
    scatter_db(averaging.over(bins as f32 / EDGE_CELLS as f32))
}

/// If a wide signal came and went within the frame, the sum of the looks in which it was off.
pub fn quiet_part(looks: &[Look], gains: &[f32], worth: &Worth) -> Option<Look> {
    let bins = looks[0].power.len();
    let gain_scatter_db = 0.25 * scatter_db(worth.of(looks[0].ffts).over(bins as f32 / CELLS as f32));
    let limit = quantile(&mut gains.to_vec(), 0.1) * from_db(2.0 + 6.0 * gain_scatter_db);
    let is_loud = |gain: &f32| *gain > limit;
    let part = |loud: bool| {
        Look::merged(looks.iter().zip(gains).filter(|(_, gain)| is_loud(gain) == loud).map(|pair| pair.0))
    };
    let (loud, quiet) = (part(true)?, part(false)?);
    let (loud_power, quiet_power) = (loud.mean(), quiet.mean());
    // Automatic gain lowers the noise during a strong burst: then the quiet looks hold no less power.
    if sum(&loud_power) < 1.4 * sum(&quiet_power) {
        return None;
    }
    let brief = 3 * loud.ffts <= quiet.ffts && !is_loud(&gains[0]) && !is_loud(&gains[gains.len() - 1]);
    let mut rises = rises_db(&quiet_power, &loud_power);
    let scatter_db = edge_cell_scatter_db(bins, worth.of(loud.ffts.min(quiet.ffts)));
    let uneven = quantile(&mut rises, 0.5) - quantile(&mut rises, 0.02) > 3.0 + 4.0 * scatter_db;
    (brief || uneven).then_some(quiet)
}

/// The last floor that was measured with no wide signal in the way.
#[derive(Default)]
pub struct FloorMemory {
    floor: Vec<f32>,
    total_power: f32,
    offset_s: f64,
}

impl FloorMemory {
    /// Puts the remembered floor in place of `floor` while a wide signal has lifted that.
    pub fn steady(&mut self, floor: &mut [f32], power: &[f32], averaging: Averaging, offset_s: f64) {
        let total_power = sum(power);
        if !self.floor.is_empty() && offset_s - self.offset_s < HOLD_S && total_power > 1.4 * self.total_power
        {
            let mut rises = rises_db(&self.floor, floor);
            let scatter_db = edge_cell_scatter_db(floor.len(), averaging);
            let gain_unmoved = quantile(&mut rises, 0.02).abs() < 1.0 + 2.0 * scatter_db;
            if gain_unmoved && quantile(&mut rises, 0.9) > 4.0 + 3.0 * scatter_db {
                floor.copy_from_slice(&self.floor);
                return;
            }
        }
        *self = Self { floor: floor.to_vec(), total_power, offset_s };
    }
}
