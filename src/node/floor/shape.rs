//! The receiver's response across one hop, which is the same in every hop of a sweep.

use super::layout::Layout;
use crate::node::robust::{column_quantiles, mean, median, quantile, running_medians};

/// Fewer hops than this cannot outvote their signals.
const FEWEST_HOPS: usize = 3;

/// The shape is read from this share of the hops, those most alike. The others may be full of signals.
const PLAINEST_SHARE: f32 = 0.34;

/// Hops that differ from their common shape by more than this, beyond their scatter, have not shown it.
const AGREEMENT_DB: f32 = 0.5;

/// A rise and a fall of this much make a hump.
const HUMP_DB: f32 = 3.0;

/// A peak stands this far above the shape around it. It is a spur if there are so many hops, and all but this
/// share have it: wide signals may hide it in those.
const PEAK_DB: f32 = 1.5;
const SPURLESS_SHARE: f32 = 0.4;
const SPUR_HOPS: usize = 8;

/// More hops than this would add nothing but time.
const MOST_HOPS: usize = 256;

/// What is known of the shape.
pub struct Shape {
    /// For each cell. Zero where it is not known.
    pub db: Vec<f32>,
    /// For each cell, how far a peak that every hop has at that place stands above the shape.
    pub spurs_db: Vec<f32>,
    /// If not, there are so few hops that such peaks may be signals that line up by chance.
    pub spurs_are_sure: bool,
    /// For each hop. Where it is not, the walk must allow for any usual roll-off.
    pub is_known: Vec<bool>,
}

/// `scatter_db` is that of one of the cells in `quiet_db`.
pub fn measure(layout: &Layout, quiet_db: &[f32], scatter_db: f32) -> Shape {
    let mut shape = Shape {
        db: vec![0.0; quiet_db.len()],
        spurs_db: vec![0.0; quiet_db.len()],
        spurs_are_sure: false,
        is_known: vec![false; layout.hops.len()],
    };
    let mut lengths: Vec<usize> = layout.hops.iter().map(|hop| hop.bins.len()).collect();
    lengths.sort_unstable();
    let usual = lengths[lengths.len() / 2];
    // Where hops overlap, the outermost keep more bins than the others, and so have another shape.
    let is_usual = |hop: &usize| layout.hops[*hop].bins.len().abs_diff(usual) <= usual / 16;
    let usual_hops: Vec<usize> = (0..layout.hops.len()).filter(is_usual).collect();
    let cells = usual_hops.iter().map(|&hop| layout.hop_cells[hop].len()).min().unwrap_or(0);
    let profile = |&hop: &usize| {
        let db = &quiet_db[layout.hop_cells[hop].clone()][..cells];
        let level = median(db.iter().copied());
        level.is_finite().then(|| db.iter().map(|db| db - level).collect::<Vec<f32>>())
    };
    let profiles: Vec<Vec<f32>> =
        usual_hops.iter().step_by(usual_hops.len() / MOST_HOPS + 1).filter_map(profile).collect();
    let Some(common) = common_profile(&profiles, scatter_db) else { return shape };
    let smooth = without_peaks(&common);
    shape.spurs_are_sure = profiles.len() >= SPUR_HOPS;
    let spurless = if shape.spurs_are_sure { SPURLESS_SHARE } else { 0.0 };
    let spur_db = |at: usize| {
        let least_db = || quantile(profiles.iter().map(|profile| profile[at]), spurless);
        if common[at] > smooth[at] && least_db() > smooth[at] + PEAK_DB {
            common[at] - smooth[at]
        } else {
            0.0
        }
    };
    let spurs_db: Vec<f32> = (0..cells).map(spur_db).collect();
    for hop in usual_hops {
        shape.is_known[hop] = true;
        for (at, cell) in layout.hop_cells[hop].clone().enumerate() {
            let at = at.min(cells - 1);
            (shape.db[cell], shape.spurs_db[cell]) =
                (if smooth[at].is_finite() { smooth[at] } else { 0.0 }, spurs_db[at]);
        }
    }
    shape
}

/// A peak left in the shape would dig a hole in the floor of any hop that lacks it.
fn without_peaks(profile_db: &[f32]) -> Vec<f32> {
    let reach = (profile_db.len() / 24).max(2);
    let smooth = |(&db, around_db): (&f32, f32)| if db > around_db + PEAK_DB { around_db } else { db };
    profile_db.iter().zip(running_medians(profile_db, reach)).map(smooth).collect()
}

/// What the plainest of the hops have in common, if they agree. Each profile is in dB from its own median.
fn common_profile(profiles: &[Vec<f32>], scatter_db: f32) -> Option<Vec<f32>> {
    if profiles.len() < FEWEST_HOPS {
        return None;
    }
    let misfit_db =
        |profile: &[f32], common: &[f32]| mean(profile.iter().zip(common).map(|(a, b)| (a - b).abs()));
    let mut ranked: Vec<&[f32]> = profiles.iter().map(Vec::as_slice).collect();
    let mut common = column_quantiles(&ranked, 0.5);
    let plainest = ((profiles.len() as f32 * PLAINEST_SHARE) as usize).max(FEWEST_HOPS);
    for _ in 0..2 {
        ranked.sort_by_cached_key(|profile| misfit_db(profile, &common).to_bits());
        // Hops that fit as well as their scatter lets them are as plain as any.
        let fitting = ranked.partition_point(|profile| misfit_db(profile, &common) <= 1.2 * scatter_db);
        common = column_quantiles(&ranked[..plainest.max(fitting)], 0.5);
    }
    let agree = misfit_db(ranked[plainest - 1], &common) <= AGREEMENT_DB + scatter_db;
    // A shape read from few, scattered values would add more ripple than it takes out.
    let error_db = scatter_db / (profiles.len() as f32).sqrt();
    // Signals only add, so the shape is not far above that of any plain hop.
    for (db, least_db) in common.iter_mut().zip(column_quantiles(&ranked[..plainest], 0.0)) {
        *db = db.min(least_db + PEAK_DB + 4.0 * scatter_db);
    }
    (agree && error_db < AGREEMENT_DB && is_one_hump(&without_peaks(&common), error_db)).then_some(common)
}

/// Stations on a grid can line up in every hop too, but a filter rises and falls only once.
fn is_one_hump(profile_db: &[f32], error_db: f32) -> bool {
    let (mut humps, mut trough_db, mut crest_db) = (0, f32::INFINITY, f32::NEG_INFINITY);
    let height_db = HUMP_DB + 4.0 * error_db;
    for &db in profile_db.iter().filter(|db| db.is_finite()) {
        if crest_db - db > height_db && crest_db - trough_db > height_db {
            (humps, trough_db, crest_db) = (humps + 1, db, db);
        }
        (trough_db, crest_db) = if db < trough_db { (db, db) } else { (trough_db, crest_db.max(db)) };
    }
    humps <= 1
}
