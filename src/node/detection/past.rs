//! A level's own past, and how far it has risen since.

use std::f32::consts::SQRT_2;
use std::ops::Range;

use super::columns::columns;
use super::thresholds::ThresholdRule;
use crate::model::vectors::{finite_sum, row_of};
use crate::node::robust::quantiles;

/// The past is averaged over about this many frames.
const MEMORY_FRAMES: f32 = 32.0;

/// Fewer frames than this are no past.
const FEWEST_FRAMES: f32 = 2.0;

/// A signal that has arrived is there until its rise is under this share of the threshold.
pub const HOLD_SHARE: f32 = 0.5;

/// A rise of this share of the threshold is judged again, together with the next frame.
const SUSPECT_SHARE: f32 = 0.6;

/// What neighbouring channels do together is read only where so many are quiet.
const FEWEST_QUIET: usize = 8;

/// One quantity's level in dB while nothing was there.
#[derive(Clone, Copy, Default)]
pub struct Past {
    mean_db: f32,
    variance: f32,
    frames: f32,
    has_risen: bool,
    /// The last frame's rise, if it was too high to learn from and too low to be sure of. Otherwise zero.
    suspect_db: f32,
}

columns! {
    /// A [`Past`] for each channel.
    Pasts of Past { mean_db: f32, variance: f32, frames: f32, has_risen: bool, suspect_db: f32 }
}

/// How the quiet channels of a block have moved since their past: together, and apart.
#[derive(Clone, Copy, Default)]
pub struct CommonMove {
    pub db: f32,
    pub scatter_db: f32,
}

impl CommonMove {
    /// `rises_db` is from [`Past::rise_db`], and NaN for a busy channel. `keenest_db` is the lowest threshold.
    pub fn of(rises_db: &[f32], keenest_db: f32) -> Self {
        let (total_db, quiet) = finite_sum(rises_db);
        if quiet < FEWEST_QUIET {
            return Self::default();
        }
        // Where nothing comes near a threshold, the mean does as well as the median, and far more quickly.
        let db = total_db / quiet as f32;
        if !rises_db
            .iter()
            .fold(false, |any, rise_db| any | ((rise_db - db).abs() >= SUSPECT_SHARE * keenest_db))
        {
            return Self { db, scatter_db: 0.0 };
        }
        // The lower side is free of arrivals. Normal noise has 16% of its values one deviation below its middle.
        let [db, low_db] = quantiles(rises_db, [0.5, 0.16]);
        let measured_db = db - low_db;
        // Less one and a half times its own error, so that chance does not raise the threshold.
        let scatter_db = measured_db / (1.0 + 2.2 / (quiet as f32).sqrt());
        Self { db, scatter_db }
    }
}

impl Past {
    /// NaN while there is no past.
    pub fn rise_db(&self, db: f32) -> f32 {
        if self.frames < FEWEST_FRAMES { f32::NAN } else { db - self.mean_db }
    }

    /// The scatter of a rise: the expected, or the measured if that is surely greater, and the error of the mean.
    pub fn scatter_db(&self, expected_db: f32) -> f32 {
        let frames = self.frames.max(1.0);
        // A variance measured on n values has a relative error of the root of 2 / n.
        let measured = self.variance / (1.0 + (2.0 / frames).sqrt());
        (measured.max(expected_db * expected_db) * (1.0 + 1.0 / frames)).sqrt()
    }

    /// A rise as a share of its threshold, where noise is expected to scatter by so much.
    pub fn share_of_threshold(&self, rise_db: f32, expected_db: f32, rule: &ThresholdRule) -> f32 {
        let scatter_db = self.scatter_db(expected_db);
        let share = rise_db / rule.arrival_db(scatter_db);
        let is_confirmed = || rise_db.min(self.suspect_db) >= rule.arrival_db(scatter_db / SQRT_2);
        if self.suspect_db > 0.0 && share < 1.0 && is_confirmed() { 1.0 } else { share }
    }

    /// Whether a rise of this share of its threshold is a signal.
    pub fn is_arrival(&self, share: f32) -> bool {
        share >= if self.has_risen { HOLD_SHARE } else { 1.0 }
    }

    /// Takes a frame in which the channel was not busy. `share` is its rise, as a share of the threshold.
    pub fn learn(&mut self, db: f32, common: CommonMove, share: f32) {
        if share >= SUSPECT_SHARE && self.suspect_db == 0.0 {
            self.suspect_db = db - self.mean_db - common.db;
            return;
        }
        // So far below its past, the past was a signal.
        self.frames = if share < -1.0 { 0.0 } else { self.frames };
        *self = self.with_frame(db, common.db);
    }

    #[inline]
    fn with_frame(self, db: f32, common_db: f32) -> Self {
        let frames = (self.frames + 1.0).min(MEMORY_FRAMES);
        let (weight, own_db) = (1.0 / frames, db - self.mean_db - common_db);
        let variance = self.variance + (own_db * own_db - self.variance) * weight;
        Self {
            mean_db: self.mean_db + (db - self.mean_db) * weight,
            variance: if frames > 1.0 { variance } else { 0.0 },
            frames,
            ..Self::default()
        }
    }

    /// Takes a frame in which it was busy: its past only drifts along with its neighbours'.
    pub fn wait(&mut self, common: CommonMove, has_risen: bool) {
        self.mean_db += common.db / MEMORY_FRAMES;
        (self.has_risen, self.suspect_db) = (has_risen, 0.0);
    }
}

impl Pasts {
    /// [`Past::rise_db`] of each.
    pub fn rises_db(&self, channels: Range<usize>, levels_db: &[f32]) -> Vec<f32> {
        let pasts = self.mean_db[channels.clone()].iter().zip(&self.frames[channels]);
        let rise_db = |((&mean_db, &frames), &db)| Past { mean_db, frames, ..Past::default() }.rise_db(db);
        row_of(pasts.zip(levels_db).map(rise_db))
    }

    /// [`Past::learn`] for channels that have not risen to speak of, in this frame or the last.
    pub fn learn_idle(&mut self, channels: Range<usize>, levels_db: &[f32], commons_db: &[f32]) {
        let pasts = self.mean_db[channels.clone()]
            .iter_mut()
            .zip(&mut self.variance[channels.clone()])
            .zip(&mut self.frames[channels]);
        for (((mean_db, variance), frames), (&db, &common_db)) in pasts.zip(levels_db.iter().zip(commons_db))
        {
            let past = Past { mean_db: *mean_db, variance: *variance, frames: *frames, ..Past::default() };
            Past { mean_db: *mean_db, variance: *variance, frames: *frames, .. } =
                past.with_frame(db, common_db);
        }
    }
}
