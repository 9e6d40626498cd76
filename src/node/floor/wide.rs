//! The floor shared across hops, so that a signal that fills a whole hop still stands above it.

use super::fit::{Rise, Terrain};
use super::{cells, interpolate, median};
use crate::model::units::from_db;
use crate::node::detection::threshold::scatter_db;

/// How much the floors of neighbouring hops differ for no reason.
const HOP_SCATTER_DB: f32 = 0.35;

/// A hop whose own floor is this far above the shared one is filled by a signal.
const FILLED_DB: f32 = 2.0;

fn fit(centers_hz: &[f64], levels_db: &[f32], scatter_db: f32, pairs: usize) -> Vec<f32> {
    let span_mhz = (centers_hz[centers_hz.len() - 1] - centers_hz[0]) / 1e6;
    let rise = |from: usize, to: usize| {
        let (from_mhz, to_mhz) = (centers_hz[from] / 1e6, centers_hz[to] / 1e6);
        // Antenna and tuner, a tilt across the whole, and man-made noise, which climbs toward low frequencies.
        let db_per_mhz = 0.2 + 2.0 / span_mhz.max(1e-6) + 10.0 / from_mhz.abs().max(1.0);
        let seen = (db_per_mhz * (to_mhz - from_mhz).abs()) as f32;
        Rise { seen, hidden: seen, assumed: 0.4 * seen }
    };
    Terrain { scatter_db, rise, pairs, stride: 1 }.fit(levels_db)
}

/// For each hop, in order of frequency, the most that its floor may be: infinite unless a signal fills it.
/// `levels_db` is the middle value of each hop's own floor, or NaN for a hop that is missing.
pub fn ceilings(centers_hz: &[f64], levels_db: &[f32]) -> Vec<f32> {
    let shared = fit(centers_hz, levels_db, HOP_SCATTER_DB, 0);
    let ceiling =
        |(own, shared): (&f32, f32)| if own - shared > FILLED_DB { from_db(shared) } else { f32::INFINITY };
    levels_db.iter().zip(shared).map(ceiling).collect()
}

/// The floor's power under bins that show no receiver's shape, each the mean of so many `values`.
pub fn floor(center_hz: impl Fn(usize) -> f64, bins_db: &[f32], values: f32) -> Vec<f32> {
    // Medians of enough bins to scatter by about 0.8 dB, and no fewer than a cell count can follow.
    let bin_scatter = scatter_db(values);
    let per_cell =
        ((1.25 * bin_scatter / 0.8).powi(2) as usize).max(bins_db.len() / 4096).clamp(1, bins_db.len());
    let count = bins_db.len() / per_cell;
    let levels_db: Vec<f32> = cells(bins_db, count).map(|cell| median(cell.iter().copied())).collect();
    let centers_hz: Vec<f64> =
        (0..count).map(|cell| center_hz((2 * cell + 1) * bins_db.len() / (2 * count))).collect();
    let cell_scatter = (1.25 * bin_scatter / (per_cell as f32).sqrt()).max(HOP_SCATTER_DB);
    let floor_db = fit(&centers_hz, &levels_db, cell_scatter, 4);

    let mean_over_median = (1.0 - 1.0 / (9.0 * values)).powi(-3);
    let cell_of = |bin: usize| (bin as f32 + 0.5) * count as f32 / bins_db.len() as f32 - 0.5;
    (0..bins_db.len()).map(|bin| from_db(interpolate(&floor_db, cell_of(bin))) * mean_over_median).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hops_filled_by_a_signal_get_their_neighbours_floor_and_a_slope_is_left_alone() {
        let centers_hz: Vec<f64> = (0..100).map(|hop| 700e6 + 2e6 * f64::from(hop)).collect();
        let noise_db = |hop: usize| -80.0 - 0.1 * hop as f32;
        let levels_db: Vec<f32> =
            (0..100).map(|hop| noise_db(hop) + if hop / 15 == 3 { 12.0 } else { 0.0 }).collect();
        for (hop, ceiling) in ceilings(&centers_hz, &levels_db).into_iter().enumerate() {
            match hop / 15 {
                3 => assert!((ceiling / from_db(noise_db(hop)) - 1.0).abs() < 0.02, "hop {hop}"),
                _ => assert_eq!(ceiling, f32::INFINITY, "hop {hop}"),
            }
        }
    }
}
