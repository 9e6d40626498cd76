//! Tallies to levels: how far each channel stands above the floor, and zero where there is only noise.

use super::tally::Tally;
use super::threshold::{deviations, threshold_db};
use crate::model::report::{MAX_LEVEL_DB, WEAK_DEVIATIONS};
use crate::model::units::to_db;

/// One segment's levels, and how to weigh them.
pub struct Levels {
    /// NaN where the channel was not observed.
    pub db: Vec<f32>,
    pub threshold_db: f32,
    pub scatter_db: f32,
}

pub struct Judge {
    deviations: f32,
    doubt_db: f32,
    fixed_db: Option<f32>,
    weak_evidence: bool,
}

impl Judge {
    pub fn new(false_alarm: f64, doubt_db: f32, fixed_db: Option<f32>, weak_evidence: bool) -> Self {
        Self { deviations: deviations(false_alarm), doubt_db, fixed_db, weak_evidence }
    }

    pub fn levels(&self, tallies: &[Tally]) -> Levels {
        let threshold = |values: f32| {
            self.fixed_db.unwrap_or_else(|| threshold_db(values, self.deviations, self.doubt_db))
        };
        let segment_db = threshold(tallies.iter().map(|tally| tally.values).fold(1.0, f32::max));
        let scatter_db = if self.fixed_db.is_some() { 0.0 } else { segment_db / self.deviations };
        let weak = self.weak_evidence && self.fixed_db.is_none();
        let censor_db = if weak { segment_db.min(WEAK_DEVIATIONS * scatter_db) } else { segment_db };
        let level = |tally: &Tally| {
            let level_db = to_db((tally.power / tally.floor).max(tally.burst)).min(MAX_LEVEL_DB);
            let own_db = if tally.share > 0.0 && level_db >= censor_db {
                threshold(tally.values)
            } else {
                f32::INFINITY
            };
            // A channel with less averaging than the segment's best has weak levels scaled to count for less.
            let weak_db = level_db * segment_db / own_db;
            match () {
                _ if level_db >= own_db => level_db,
                _ if !tally.observed() => f32::NAN,
                _ if weak_db >= censor_db => weak_db,
                _ => 0.0,
            }
        };
        Levels { db: tallies.iter().map(level).collect(), threshold_db: segment_db, scatter_db }
    }
}
