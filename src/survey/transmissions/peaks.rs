//! Cuts one frame's busy channels into peaks, at the valleys between them.

use std::ops::Range;

use crate::model::vectors::highest;
use crate::survey::runs::{Runs, any_overlap};

/// A level that moves this far from one frame to the next was keyed. Noise and modulation move it less.
pub const JUMP_DB: f32 = 10.0;
/// Busy levels count as at least this, since a log rounds the faintest to zero.
pub const FAINTEST_DB: f32 = 0.3;
/// The weight of the newest frame in a level that has not jumped. It more than halves the scatter.
const SMOOTHING: f32 = 0.25;
/// A peak's top reaches this far down, or halfway to the floor if that is less. The rest is its skirt.
const TOP_DB: f32 = 6.0;
/// A shallower dip is scatter.
const LEAST_VALLEY_DB: f32 = 3.0;
/// An echo of 0.6 of a signal's amplitude ripples it by this much, and leaves the crests closer than that.
const RIPPLE_DB: f32 = 12.0;
/// Noise fills a weak signal's troughs, so its ripple spans at most this share of its level.
const RIPPLE_SHARE: f32 = 0.6;

/// Whether a valley is too deep for the peaks on its two sides to be one signal.
pub fn are_parted(one_db: f32, valley_db: f32, other_db: f32) -> bool {
    let lower_db = one_db.min(other_db);
    let could_be_ripple = (one_db - other_db).abs() <= RIPPLE_DB;
    let ripple_db = if could_be_ripple { RIPPLE_DB.min(RIPPLE_SHARE * lower_db) } else { 0.0 };
    lower_db - valley_db >= ripple_db.max(LEAST_VALLEY_DB)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Peak {
    /// From valley to valley.
    pub channels: Range<usize>,
    /// The channels near its highest level, and any between them.
    pub top: Range<usize>,
    pub level_db: f32,
    /// The whole row of busy channels that it stands in.
    pub run: Range<usize>,
    /// Some channel of that row jumped up in this frame.
    pub stirred: bool,
}

/// Levels are smoothed over time, and zero where a channel is not busy.
#[derive(Default)]
struct Levels {
    db: Vec<f32>,
    runs: Runs,
}

pub struct Peaks {
    /// In order of channel.
    pub list: Vec<Peak>,
    now: Levels,
    before: Levels,
}

impl Peaks {
    pub fn new(channels: usize) -> Self {
        let levels = || Levels { db: vec![0.0; channels], ..Levels::default() };
        Self { list: Vec::new(), now: levels(), before: levels() }
    }

    /// No peak spans one of the `breaks`, which are the channels that follow a gap in a plan.
    pub fn find(&mut self, snr_db: &[f32], runs: &Runs, breaks: &[usize]) {
        std::mem::swap(&mut self.now, &mut self.before);
        self.now.runs.busy.iter().for_each(|run| self.now.db[run.clone()].fill(0.0));
        self.now.runs.copy(runs);
        self.list.clear();
        for run in &runs.busy {
            let stirred = self.smooth(snr_db, run.clone());
            let inside = breaks[breaks.partition_point(|&at| at <= run.start)..].iter().copied();
            let mut start = run.start;
            for end in inside.take_while(|&at| at < run.end).chain([run.end]) {
                self.cut(start..end, stirred);
                start = end;
            }
        }
    }

    /// Returns whether any level jumped up.
    fn smooth(&mut self, snr_db: &[f32], run: Range<usize>) -> bool {
        let mut stirred = false;
        let inputs = snr_db[run.clone()].iter().zip(&self.before.db[run.clone()]);
        for (level_db, (&snr_db, &before_db)) in self.now.db[run].iter_mut().zip(inputs) {
            let step_db = snr_db - before_db;
            let steady = before_db > 0.0 && step_db.abs() < JUMP_DB;
            *level_db = if steady { before_db + SMOOTHING * step_db } else { snr_db }.max(FAINTEST_DB);
            stirred |= step_db >= JUMP_DB;
        }
        stirred
    }

    fn cut(&mut self, run: Range<usize>, stirred: bool) {
        let (levels, first) = (&self.now.db, self.list.len());
        let mut add = |channels: Range<usize>, level_db: f32| match self.list[first..].last_mut() {
            Some(last) if !are_parted(last.level_db, levels[channels.start], level_db) => {
                (last.channels.end, last.level_db) = (channels.end, last.level_db.max(level_db));
            }
            _ => {
                self.list.push(Peak { top: channels.clone(), channels, level_db, run: run.clone(), stirred })
            }
        };
        // `valley` is the lowest channel since the highest.
        let (mut start, mut highest_db, mut valley) = (run.start, 0.0, run.start);
        for channel in run.clone() {
            let level_db = levels[channel];
            if level_db.min(highest_db) - levels[valley] >= LEAST_VALLEY_DB {
                add(start..valley, highest_db);
                (start, highest_db, valley) = (valley, level_db, channel);
            } else if level_db > highest_db {
                (highest_db, valley) = (level_db, channel);
            } else if level_db < levels[valley] {
                valley = channel;
            }
        }
        add(start..run.end, highest_db);
        for peak in &mut self.list[first..] {
            peak.top = top_of(levels, &peak.channels, peak.level_db);
        }
    }

    pub fn levels_db(&self) -> &[f32] {
        &self.now.db
    }

    pub fn highest_db(&self, channels: &Range<usize>) -> f32 {
        highest(&self.now.db[channels.clone()])
    }

    /// How far the highest of these channels has risen since the frame before.
    pub fn rise_db(&self, channels: &Range<usize>) -> f32 {
        self.highest_db(channels) - highest(&self.before.db[channels.clone()])
    }

    pub fn is_unknown(&self, channels: &Range<usize>) -> bool {
        any_overlap(&self.now.runs.unknown, channels)
    }

    pub fn was_unknown(&self, channels: &Range<usize>) -> bool {
        any_overlap(&self.before.runs.unknown, channels)
    }
}

/// The top of `channels`, whose highest level is `highest_db`.
pub fn top_of(levels_db: &[f32], channels: &Range<usize>, highest_db: f32) -> Range<usize> {
    let least_db = highest_db - TOP_DB.min(highest_db / 2.0);
    let skirt = |level_db: &&f32| **level_db < least_db;
    let levels = levels_db[channels.clone()].iter();
    channels.start + levels.clone().take_while(skirt).count()
        ..channels.end - levels.rev().take_while(skirt).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tops(levels: &[u8]) -> Vec<(usize, usize)> {
        let snr_db: Vec<f32> = levels.iter().map(|&db| db.into()).collect();
        let runs = Runs { busy: std::iter::once(0..levels.len()).collect(), unknown: Vec::new() };
        let mut peaks = Peaks::new(levels.len());
        peaks.find(&snr_db, &runs, &[]);
        peaks.list.iter().map(|peak| (peak.top.start, peak.top.end)).collect()
    }

    #[test]
    fn ripple_is_one_peak_and_a_deep_valley_makes_two() {
        assert_eq!(tops(&[5, 20, 12, 21, 13, 20, 5]), [(1, 6)]);
        assert_eq!(tops(&[5, 30, 15, 28, 5]), [(1, 2), (3, 4)]);
    }

    #[test]
    fn a_weak_station_on_either_skirt_of_a_strong_one_is_a_peak() {
        assert_eq!(tops(&[9, 4, 10, 9, 20, 34, 20, 9, 10, 4, 9]), [(0, 1), (5, 6), (10, 11)]);
    }
}
