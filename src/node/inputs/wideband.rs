//! Within one frame, tells a change of gain, which the floor must follow, from a signal nearly as wide as the tuning.
//!
//! Both lift most of the spectrum. Gain lifts all of it alike and stays; a signal adds power, and leaves
//! some of the band where it was or is soon gone.

use crate::model::units::{from_db, to_db};
use crate::model::vectors::sum;
use crate::node::floor::layout::divide;
use crate::node::robust::{quantile, quantiles};
use crate::node::spectrum::Periodogram;
use crate::node::spectrum::geometry::WindowAveraging;
use crate::node::statistics::{Averaging, scatter_db};

const CELLS: usize = 32;

/// Finer, so that the edges that a signal leaves untouched get cells of their own.
const EDGE_CELLS: usize = 64;

/// A gain is read at this share of the cells from the lowest up, clear of most signals. It then scatters by the
/// second figure's share of what one cell does.
const GAIN_SHARE: f32 = 0.3;
const GAIN_SCATTER: f32 = 0.25;

/// A periodogram is loud when it is this far above the quietest tenth, beyond their scatter.
const LOUD_DB: f32 = 2.0;

/// A signal adds at least this ratio to the whole power. Automatic gain adds none: it backs off for a strong burst.
const ADDED_POWER: f32 = 1.4;

/// The share of the cells that a wide signal must leave, and by how much less they must rise than the rest.
const EDGE_SHARE: f32 = 0.02;
const UNEVEN_DB: f32 = 3.0;

fn cells(bins: &[f32], count: usize) -> impl Iterator<Item = &[f32]> {
    // An FFT has a power of two of bins.
    bins.chunks_exact(bins.len() / count)
}

/// Each periodogram's noise against a reference spectrum, from its quieter cells.
pub fn instant_gains(periodograms: &[Periodogram], reference: &[f32]) -> Vec<f32> {
    let reference_cells: Vec<f32> = cells(reference, CELLS).map(sum).collect();
    let gain = |periodogram: &Periodogram| {
        let ratios = cells(&periodogram.power, CELLS)
            .zip(&reference_cells)
            .map(|(cell, reference)| sum(cell) / reference);
        quantile(ratios, GAIN_SHARE) / periodogram.ffts as f32
    };
    periodograms.iter().map(gain).collect()
}

/// The gains as shares of their mean. A rise that lasts a single periodogram is no gain, and is left out.
pub fn lasting_gains(gains: &[f32]) -> Vec<f32> {
    let mean = sum(gains) / gains.len() as f32;
    let lasting = |at: usize| match gains.get(at.wrapping_sub(1)).zip(gains.get(at + 1)) {
        Some((before, after)) => gains[at].min(before.max(*after)),
        None => gains[at],
    };
    (0..gains.len()).map(|at| lasting(at) / mean).collect()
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
    let gain_scatter_db =
        GAIN_SCATTER * scatter_db(window.of(periodograms[0].ffts).over(bins as f32 / CELLS as f32));
    let limit = quantile(gains.iter().copied(), 0.1) * from_db(LOUD_DB + 6.0 * gain_scatter_db);
    let is_loud = |gain: &f32| *gain > limit;
    let part = |loud: bool| {
        Periodogram::merged(
            periodograms.iter().zip(gains).filter(|(_, gain)| is_loud(gain) == loud).map(|pair| pair.0),
        )
    };
    let (loud, quiet) = (part(true)?, part(false)?);
    let (loud_power, quiet_power) = (loud.mean(), quiet.mean());
    if sum(&loud_power) < ADDED_POWER * sum(&quiet_power) {
        return None;
    }
    let brief = 3 * loud.ffts <= quiet.ffts && !is_loud(&gains[0]) && !is_loud(&gains[gains.len() - 1]);
    let [usual_db, least_db] = quantiles(&rises_db(&quiet_power, &loud_power), [0.5, EDGE_SHARE]);
    let scatter_db = edge_cell_scatter_db(bins, window.of(loud.ffts.min(quiet.ffts)));
    let uneven = usual_db - least_db > UNEVEN_DB + 4.0 * scatter_db;
    (brief || uneven).then_some(quiet)
}

/// The ratio by which the least lifted cells of a spectrum have risen.
pub fn least_rise(from: &[f32], to: &[f32]) -> f32 {
    from_db(quantile(rises_db(from, to), EDGE_SHARE).max(0.0))
}

/// Where all in view is restless, its quietest moments are the best bound on the floor. Lowers `floor` to them.
pub fn lower_to_quietest(floor: &mut [f32], periodograms: &[Periodogram]) {
    let mut by_power: Vec<&Periodogram> = periodograms.iter().collect();
    by_power.sort_by_cached_key(|periodogram| (sum(&periodogram.power) / periodogram.ffts as f32).to_bits());
    let Some(quietest) = Periodogram::merged(by_power.into_iter().take(periodograms.len() / 4)) else {
        return;
    };
    let quietest = quietest.mean();
    for cell in divide(0..floor.len(), CELLS) {
        let scale = (sum(&quietest[cell.clone()]) / sum(&floor[cell.clone()])).min(1.0);
        floor[cell].iter_mut().for_each(|floor| *floor *= scale);
    }
}
