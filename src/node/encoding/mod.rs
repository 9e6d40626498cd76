//! Squeezes levels into reports through the node's filter bank.

use std::collections::HashMap;
use std::ops::Range;
use std::str::FromStr;

use super::detection::levels::Levels;
use crate::model::filter::{FilterBank, FilterKey};
use crate::model::report::{DIRECT, Report};
use crate::recovery::{Method, measurements_needed};

/// Row counts are rounded up to this, so that the centre can keep its matrices from frame to frame.
const ROW_STEP: usize = 4;

/// How many numbers a node sends for each frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Measurements {
    /// As many as its own count of active channels calls for, and every level when that is cheaper.
    #[default]
    Auto,
    All,
    Fixed(usize),
}

impl FromStr for Measurements {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "all" => Ok(Self::All),
            number => number
                .parse()
                .ok()
                .filter(|&p| p > 0)
                .map(Self::Fixed)
                .ok_or("give auto, all, or a number above zero"),
        }
    }
}

/// A segment's place among the node's bands, and its levels.
pub struct SegmentLevels {
    pub band: usize,
    pub index: usize,
    pub levels: Levels,
}

impl SegmentLevels {
    fn observed(&self) -> usize {
        self.levels.db.iter().filter(|level| !level.is_nan()).count()
    }

    fn active(&self) -> Vec<(usize, f32)> {
        self.levels.db.iter().copied().enumerate().filter(|(_, level)| *level > 0.0).collect()
    }
}

/// A node's filters, for segments of any length.
pub struct Mixer {
    key: FilterKey,
    method: Method,
    /// By segment length.
    banks: HashMap<usize, FilterBank>,
}

impl Mixer {
    pub fn new(key: FilterKey, method: Method) -> Self {
        Self { key, method, banks: HashMap::new() }
    }

    /// How many rows the centre needs. It can be more than `channels`.
    pub fn rows_needed(&self, active: usize, channels: usize) -> usize {
        let rows = measurements_needed(active, channels, self.method);
        if rows > ROW_STEP { rows.next_multiple_of(ROW_STEP) } else { rows }
    }

    /// What the first `rows` filters read, given the channel and level of each level that is not zero.
    pub fn mix(&mut self, active: &[(usize, f32)], channels: usize, rows: usize) -> Vec<f32> {
        let bank = self.banks.entry(channels).or_insert_with(|| FilterBank::new(self.key, channels));
        let mix = |filter: &[f32]| {
            active.iter().map(|&(k, level)| f64::from(filter[k]) * f64::from(level)).sum::<f64>()
        };
        (0..rows).map(|row| mix(bank.row(row)) as f32).collect()
    }
}

pub struct Encoder {
    measurements: Measurements,
    mixer: Mixer,
}

impl Encoder {
    pub fn new(key: FilterKey, measurements: Measurements, method: Method) -> Self {
        Self { measurements, mixer: Mixer::new(key, method) }
    }

    /// A report for each segment in which anything was observed.
    pub fn encode(&mut self, mut segments: Vec<SegmentLevels>) -> Vec<Report> {
        segments.retain(|segment| segment.observed() > 0);
        let counts = self.row_counts(&segments);
        segments.iter().zip(counts).map(|(segment, rows)| self.report(segment, rows)).collect()
    }

    fn row_counts(&self, segments: &[SegmentLevels]) -> Vec<usize> {
        let needed = |segment: &SegmentLevels| {
            self.mixer.rows_needed(segment.active().len(), segment.levels.db.len()).min(segment.observed())
        };
        let all = || segments.iter().map(SegmentLevels::observed);
        match self.measurements {
            Measurements::Auto => segments.iter().map(needed).collect(),
            Measurements::Fixed(budget) if budget < all().sum() => {
                share_out(budget, segments.iter().map(needed).collect(), all())
            }
            Measurements::Fixed(_) | Measurements::All => all().collect(),
        }
    }

    fn report(&mut self, segment: &SegmentLevels, rows: usize) -> Report {
        let Levels { db, threshold_db, scatter_db } = &segment.levels;
        let active = segment.active();
        let (rows, values): (Vec<u16>, Vec<f32>) = if rows >= segment.observed() {
            (DIRECT..).zip(db.iter().copied()).filter(|(_, level)| !level.is_nan()).unzip()
        } else {
            (0..).zip(self.mixer.mix(&active, db.len(), rows)).unzip()
        };
        Report {
            band: segment.band,
            segment: segment.index,
            unobserved: unobserved(db),
            active: active.len() as u16,
            threshold_db: *threshold_db,
            scatter_db: *scatter_db,
            rounding: 0.0,
            rows,
            values,
        }
    }
}

/// Splits a fixed budget: in proportion to need while that is short, then in proportion to room left.
fn share_out(budget: usize, needs: Vec<usize>, limits: impl Iterator<Item = usize>) -> Vec<usize> {
    let needed: usize = needs.iter().sum();
    let (mut counts, weights, spare) = if budget <= needed {
        (vec![0; needs.len()], needs, budget)
    } else {
        (needs.clone(), limits.zip(needs).map(|(limit, need)| limit - need).collect(), budget - needed)
    };
    let total = weights.iter().sum::<usize>() as u64;
    let mut so_far = 0;
    for (count, weight) in counts.iter_mut().zip(weights) {
        let before = spare as u64 * so_far / total;
        so_far += weight as u64;
        *count += (spare as u64 * so_far / total - before) as usize;
    }
    counts
}

fn unobserved(levels_db: &[f32]) -> Vec<Range<u16>> {
    let mut ranges: Vec<Range<u16>> = Vec::new();
    for (channel, _) in (0..).zip(levels_db).filter(|(_, level)| level.is_nan()) {
        match ranges.last_mut() {
            Some(last) if last.end == channel => last.end += 1,
            _ => ranges.push(channel..channel + 1),
        }
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_budget_is_spent_exactly_and_where_it_is_needed() {
        let split = |budget| share_out(budget, vec![2, 60, 38], [100, 100, 100].into_iter());
        assert_eq!(split(50), [1, 30, 19]);
        assert_eq!(split(200), [51, 80, 69]);
    }
}
