//! Within one frame, tells a change of gain, which the floor must follow, from a signal nearly as wide as the tuning.
//!
//! Both lift most of the spectrum. Gain lifts all of it alike and stays; a signal adds power, and leaves
//! some of the band where it was or is soon gone.

use crate::model::units::{from_db, to_db};
use crate::node::floor::layout::divide;
use crate::node::spectrum::geometry::WindowAveraging;
use crate::node::spectrum::{Periodogram, sum};
use crate::node::statistics::{Averaging, quantile, scatter_db};

const CELLS: usize = 32;

/// Finer, so that the edges that a signal leaves untouched get cells of their own.
const EDGE_CELLS: usize = 64;

fn cells(bins: &[f32], count: usize) -> impl Iterator<Item = &[f32]> {
    divide(0..bins.len(), count).map(|cell| &bins[cell])
}

/// Each periodogram's noise against the floor, from its quieter cells.
pub fn instant_gains(periodograms: &[Periodogram], floor: &[f32]) -> Vec<f32> {
    let floor_cells: Vec<f32> = cells(floor, CELLS).map(sum).collect();
    let mut ratios = Vec::with_capacity(CELLS);
    let gain = |periodogram: &Periodogram| {
        ratios.clear();
        ratios.extend(
            cells(&periodogram.power, CELLS).zip(&floor_cells).map(|(cell, floor)| sum(cell) / floor),
        );
        quantile(&mut ratios, 0.3) / periodogram.ffts as f32
    };
    periodograms.iter().map(gain).collect()
}

/// The gains as shares of their mean. A rise that lasts a single periodogram is no gain, and is left out.
pub fn lasting_gains(gains: &[f32]) -> Vec<f32> {
    let mean = sum(gains) / gains.len() as f32;
    let lasting =
        |periodogram: usize| match gains.get(periodogram.wrapping_sub(1)).zip(gains.get(periodogram + 1)) {
            Some((before, after)) => gains[periodogram].min(before.max(*after)),
            None => gains[periodogram],
        };
    (0..gains.len()).map(|periodogram| lasting(periodogram) / mean).collect()
}

/// The rise from one spectrum to another in each cell.
fn rises_db(from: &[f32], to: &[f32]) -> Vec<f32> {
    let count = EDGE_CELLS.min(from.len());
    cells(to, count).zip(cells(from, count)).map(|(to, from)| to_db(sum(to) / sum(from))).collect()
}

fn edge_cell_scatter_db(bins: usize, averaging: Averaging) -> f32 {
    scatter_db(averaging.over(bins as f32 / EDGE_CELLS as f32))
}

/// If a wide signal came and went within the frame, the sum of the periodograms in which it was off.
pub fn quiet_part(
    periodograms: &[Periodogram],
    gains: &[f32],
    window: &WindowAveraging,
) -> Option<Periodogram> {
    let bins = periodograms[0].power.len();
    let gain_scatter_db = 0.25 * scatter_db(window.of(periodograms[0].ffts).over(bins as f32 / CELLS as f32));
    let limit = quantile(&mut gains.to_vec(), 0.1) * from_db(2.0 + 6.0 * gain_scatter_db);
    let is_loud = |gain: &f32| *gain > limit;
    let part = |loud: bool| {
        Periodogram::merged(
            periodograms.iter().zip(gains).filter(|(_, gain)| is_loud(gain) == loud).map(|pair| pair.0),
        )
    };
    let (loud, quiet) = (part(true)?, part(false)?);
    let (loud_power, quiet_power) = (loud.mean(), quiet.mean());
    // Automatic gain lowers the noise during a strong burst: then the quiet periodograms hold no less power.
    if sum(&loud_power) < 1.4 * sum(&quiet_power) {
        return None;
    }
    let brief = 3 * loud.ffts <= quiet.ffts && !is_loud(&gains[0]) && !is_loud(&gains[gains.len() - 1]);
    let mut rises = rises_db(&quiet_power, &loud_power);
    let scatter_db = edge_cell_scatter_db(bins, window.of(loud.ffts.min(quiet.ffts)));
    let uneven = quantile(&mut rises, 0.5) - quantile(&mut rises, 0.02) > 3.0 + 4.0 * scatter_db;
    (brief || uneven).then_some(quiet)
}

/// The ratio by which the least lifted cells of a spectrum have risen.
pub fn least_rise(from: &[f32], to: &[f32]) -> f32 {
    from_db(quantile(&mut rises_db(from, to), 0.02).max(0.0))
}
