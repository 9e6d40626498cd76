//! Compares a channel with its own past, which cancels ripple and spurs, and so finds far weaker signals.

use std::f32::consts::SQRT_2;

use super::tally::Tally;
use super::thresholds::ThresholdRule;
use crate::model::units::to_db;
use crate::node::statistics::{mean, noise_reach, quantile};

/// The past is averaged over about this many frames.
const MEMORY_FRAMES: f32 = 32.0;

/// Fewer frames than this are no past.
const FEWEST_FRAMES: f32 = 2.0;

/// A signal that has arrived is there until its rise is under this share of the threshold.
const HOLD_SHARE: f32 = 0.5;

/// A rise of this share of the threshold is judged again, together with the next frame.
const SUSPECT_SHARE: f32 = 0.6;

/// What neighbouring channels do together is read from blocks of about so many, if the second figure are quiet.
pub const BLOCK_CHANNELS: usize = 32;
const FEWEST_QUIET: usize = 8;

/// What a stronger signal may put into a channel, as shares of its power: its keying or modulation one channel
/// away, falling with the square of the distance; its mirror image; and distortion anywhere.
const SIDEBAND: f32 = 0.02;
const SIDEBAND_CHANNELS: usize = 64;
const IMAGE: f32 = 2e-3;
const DISTORTION: f32 = 3e-6;

/// A narrow signal in a wide channel must raise the strongest slice by this much.
const SLICE_RISE_DB: f32 = 3.0;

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

/// How the quiet channels of a block have moved since their past: together, and apart.
#[derive(Clone, Copy, Default)]
pub struct CommonMove {
    pub db: f32,
    pub scatter_db: f32,
}

impl CommonMove {
    /// `rises_db` is from [`Past::rise_db`], for the channels that are not busy. `least_db` is the lowest threshold.
    pub fn of(rises_db: &mut Vec<f32>, least_db: f32) -> Self {
        rises_db.retain(|db| db.is_finite());
        if rises_db.len() < FEWEST_QUIET {
            return Self::default();
        }
        // Where nothing comes near a threshold, the mean does as well as the median, and far more quickly.
        let db = mean(rises_db.iter().copied());
        if rises_db.iter().all(|rise_db| (rise_db - db).abs() < SUSPECT_SHARE * least_db) {
            return Self { db, scatter_db: 0.0 };
        }
        let db = quantile(rises_db, 0.5);
        // The lower side is free of arrivals. Normal noise has 16% of its values one deviation below its middle.
        let measured_db = db - quantile(rises_db, 0.16);
        // Less one and a half times its own error, so that chance does not raise the threshold.
        let scatter_db = measured_db / (1.0 + 2.2 / (rises_db.len() as f32).sqrt());
        Self { db, scatter_db }
    }
}

impl Past {
    /// NaN while there is no past.
    pub fn rise_db(&self, db: f32) -> f32 {
        if self.frames < FEWEST_FRAMES { f32::NAN } else { db - self.mean_db }
    }

    /// The scatter of a rise: the expected, or the measured if that is surely greater, and the error of the mean.
    fn scatter_db(&self, expected_db: f32) -> f32 {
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
        self.frames = if share < -1.0 { 1.0 } else { (self.frames + 1.0).min(MEMORY_FRAMES) };
        let own_db = db - self.mean_db - common.db;
        self.variance = if self.frames > 1.0 {
            self.variance + (own_db * own_db - self.variance) / self.frames
        } else {
            0.0
        };
        self.mean_db += (db - self.mean_db) / self.frames;
        (self.has_risen, self.suspect_db) = (false, 0.0);
    }

    /// Takes a frame in which it was busy: its past only drifts along with its neighbours'.
    pub fn wait(&mut self, common: CommonMove, has_risen: bool) {
        self.mean_db += common.db / MEMORY_FRAMES;
        (self.has_risen, self.suspect_db) = (has_risen, 0.0);
    }
}

/// The level of a channel's strongest slice in dB, and its rise over its `past` as a share of the threshold.
pub fn slice_rise(tally: &Tally, past: &Past, rule: &ThresholdRule) -> (f32, f32) {
    // The strongest of many slices lies a deviation or more up, and rises from there.
    let reach = |deviations: f32| noise_reach(tally.slice_values, deviations);
    let chance_db = to_db(reach(rule.deviations + 1.0) / reach(1.0));
    let needed_db = SLICE_RISE_DB.max(chance_db).max(rule.arrival_db(past.scatter_db(0.0)));
    let db = to_db(tally.slice);
    (db, past.rise_db(db) / needed_db)
}

/// Whether so much added power in a channel could be the trace of a stronger signal. `strongest` is the frame's.
pub fn could_be_a_trace(tallies: &[Tally], channel: usize, added: f32, strongest: f32) -> bool {
    let sideband = |other: usize| {
        SIDEBAND * (tallies[other].power - tallies[other].high) / (other.abs_diff(channel) as f32).powi(2)
    };
    let mut near =
        channel.saturating_sub(SIDEBAND_CHANNELS)..(channel + SIDEBAND_CHANNELS + 1).min(tallies.len());
    added < IMAGE * tallies[channel].mirror + DISTORTION * strongest
        || near.any(|other| other != channel && sideband(other) > added)
}
