//! Draws a smooth floor through the points that are noise.

use super::layout::Layout;
use super::row::{Point, Row};
use super::walk::{MIDDLE, SKIRT, man_made_db_per_mhz};
use crate::node::robust::{column_quantiles, median, padded};

/// The floor is smoothed over this share of a hop to each side, so that a faint signal is a minority in it.
const SMOOTHED_SHARE: f32 = 0.1;

/// The running median takes points enough to scatter by no more than this.
const FLOOR_SCATTER_DB: f32 = 0.12;

/// The noise behind a signal's foot is read from so many points.
const FOOT_POINTS: usize = 3;

/// Points to each side in the running median: where a hop has many, and along hops that have few.
const PAIRS_IN_A_HOP: usize = 6;
const PAIRS_ALONG_HOPS: usize = 4;

/// A hump in the middle of a tuning that is lower than this is left, as the floor's own scatter.
const HUMP_DB: f32 = 0.5;

/// The most that an antenna and its cable do to the floor: a ripple from trough to crest, on a tilt.
const HIGHEST_RIPPLE_DB: f32 = 6.0;
const STEEPEST_TILT_DB_PER_MHZ: f32 = 0.08;

/// The floor in dB at every cell, without the shape. All NaN if no point is noise.
pub fn through(layout: &Layout, row: &Row, noise: &[bool]) -> Vec<f32> {
    // A lone dip is a notch, and the floor passes over it.
    let noise_level = |((point, supported_db), &noise): ((&Point, f32), &bool)| {
        if noise && point.db > supported_db - row.tolerance_db() { point.db } else { f32::NAN }
    };
    let mut noise_db: Vec<f32> =
        row.points.iter().zip(row.supported_db()).zip(noise).map(noise_level).collect();
    lower_feet(&mut noise_db, 2.0 * row.tolerance_db());
    let mut smooth_db = Vec::with_capacity(noise_db.len());
    if row.resolves_hops {
        // Gain steps between hops, so each is smoothed alone.
        for points in row.points.chunk_by(|a, b| a.hop == b.hop) {
            // The median of n points scatters by 1.25 / sqrt(n) of what one does, and a pair is two points.
            let for_scatter = ((1.25 * row.scatter_db / FLOOR_SCATTER_DB).powi(2) / 2.0) as usize;
            let pairs = for_scatter.max(PAIRS_IN_A_HOP).min(points.len() / 6).max(1);
            let stride = ((points.len() as f32 * SMOOTHED_SHARE) as usize).div_ceil(pairs).max(1);
            smooth_db.extend(smooth(&noise_db[smooth_db.len()..][..points.len()], pairs, stride));
        }
    } else {
        smooth_db.extend(smooth(&noise_db, PAIRS_ALONG_HOPS, 1));
    }

    let mut floor_db = vec![f32::NAN; layout.cells.len()];
    for (point, &db) in row.points.iter().zip(&smooth_db) {
        // A point that holds a filter's knee understates its own inner half, so it stands at its outer end.
        let cell = match point.offset {
            offset if !layout.is_one_tuning() || offset.abs() < SKIRT => {
                (point.cells.start + point.cells.end) / 2
            }
            ..0.0 => point.cells.start,
            _ => point.cells.end - 1,
        };
        floor_db[cell] = db;
    }
    if row.resolves_hops {
        layout.hop_cells.iter().for_each(|cells| level_out(&mut floor_db[cells.clone()]));
    }
    bridge(&mut floor_db);
    floor_db
}

/// A smooth hill that is higher than any ripple may be a crowd of stations in wide bins. Cuts it off.
pub fn flatten_hills(layout: &Layout, floor_db: &mut [f32]) {
    let mut valley_db = floor_db.to_vec();
    let steps = (1..floor_db.len()).map(|cell| (cell - 1, cell));
    for (from, to) in steps.clone().chain(steps.rev().map(|(below, above)| (above, below))) {
        let [from_cell, to_cell] = [from, to].map(|cell| &layout.cells[cell]);
        let slope = STEEPEST_TILT_DB_PER_MHZ + man_made_db_per_mhz(layout.cells[0].mhz, from_cell.mhz);
        valley_db[to] =
            valley_db[to].min(valley_db[from] + slope * (to_cell.mhz - from_cell.mhz).abs() as f32);
    }
    for (db, valley_db) in floor_db.iter_mut().zip(valley_db) {
        *db = db.min(valley_db + HIGHEST_RIPPLE_DB);
    }
}

/// A receiver's response is flat in the middle of a tuning, so a hump there may be a signal. Cuts it off.
pub fn flatten_middle(layout: &Layout, floor_db: &mut [f32]) {
    let [from, to] = [-MIDDLE, MIDDLE]
        .map(|offset| layout.cells.partition_point(|cell| cell.offset < offset).min(floor_db.len() - 1));
    let (from_db, to_db) = (floor_db[from], floor_db[to]);
    for (cell, db) in (0..).zip(&mut floor_db[from..to]) {
        let level_db = from_db + (to_db - from_db) * cell as f32 / (to - from) as f32;
        *db = if *db > level_db + HUMP_DB { level_db } else { *db };
    }
}

/// The last point of noise before a signal holds some of its edge, and the floor beneath the signal hangs on it.
/// So it is lowered to the noise behind it, by `most_db` at most.
fn lower_feet(noise_db: &mut [f32], most_db: f32) {
    let count = noise_db.len();
    let mut first = 0;
    for run in noise_db.split_mut(|db| db.is_nan()) {
        let (length, starts_row, ends_row) = (run.len(), first == 0, first + run.len() == count);
        first += length + 1;
        if length <= FOOT_POINTS {
            continue;
        }
        let behind_db = [&run[1..=FOOT_POINTS], &run[length - 1 - FOOT_POINTS..length - 1]]
            .map(|behind| median(behind.iter().copied()));
        for ((foot, is_open), behind_db) in
            [(0, starts_row), (length - 1, ends_row)].into_iter().zip(behind_db)
        {
            if !is_open {
                run[foot] = behind_db.clamp(run[foot] - most_db, run[foot]);
            }
        }
    }
}

/// A running median over pairs at equal distance, which keeps slopes and knees where they are.
fn smooth(noise_db: &[f32], pairs: usize, stride: usize) -> Vec<f32> {
    let reach = pairs * stride;
    let padded = padded(noise_db, reach);
    let unless_alone = |own: usize, partner: usize| -> Vec<f32> {
        let both = padded[own..][..noise_db.len()].iter().zip(&padded[partner..]);
        both.map(|(&db, partner_db)| if partner_db.is_finite() { db } else { f32::NAN }).collect()
    };
    let rows: Vec<Vec<f32>> =
        (0..=2 * reach).step_by(stride).map(|own| unless_alone(own, 2 * reach - own)).collect();
    let medians_db = column_quantiles(&Vec::from_iter(rows.iter().map(Vec::as_slice)), 0.5);
    medians_db
        .into_iter()
        .zip(noise_db)
        .map(|(median_db, db)| if db.is_nan() { f32::NAN } else { median_db })
        .collect()
}

/// Carries a hop's own floor to its boundaries, if a fair part of it shows noise, since its neighbour's gain may differ.
fn level_out(floor_db: &mut [f32]) {
    if 8 * floor_db.iter().filter(|db| db.is_finite()).count() >= floor_db.len() {
        bridge(floor_db);
    }
}

/// Fills runs of NaN with straight lines, and level ones at the ends.
fn bridge(floor_db: &mut [f32]) {
    let mut known: Option<usize> = None;
    for cell in 0..floor_db.len() {
        if floor_db[cell].is_nan() {
            continue;
        }
        let (first, from) = known.map_or((0, floor_db[cell]), |known| (known + 1, floor_db[known]));
        let slope = (floor_db[cell] - from) / (cell + 1 - first) as f32;
        for (step, db) in floor_db[first..cell].iter_mut().enumerate() {
            *db = from + slope * (step + 1) as f32;
        }
        known = Some(cell);
    }
    if let Some(known) = known {
        let last = floor_db[known];
        floor_db[known..].fill(last);
    }
}
