//! Squeezes levels into reports through the node's filter bank.

pub mod changes;

use std::collections::HashMap;
use std::str::FromStr;

use self::changes::{Holder, Transition};
use super::detection::detector::Levels;
use crate::model::filter::{FilterBanks, FilterKey};
use crate::model::report::{HeldNews, Report, unmixed, unobserved};
use crate::model::source::SourceKind;
use crate::model::vectors::{count_true, places_where};
use crate::recovery::{Method, UpdateMode, measurements_needed};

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
    /// As many as its count of changes calls for. No flag names this: see [`Self::for_decoder`].
    Changes,
    /// The levels that changed, unmixed. This is for sweep logs, where mixing would be nearly all of the work.
    ChangedLevels,
}

impl Measurements {
    /// What these come to with such a decoder. The paper's methods recover each report from nothing.
    pub fn for_decoder(self, method: Method, update: UpdateMode) -> Self {
        match (self, method, update) {
            (Self::Auto, Method::Auto, UpdateMode::Dynamic) => Self::Changes,
            _ => self,
        }
    }

    /// What they come to for a node in the centre's own process, with such a source.
    pub fn for_source(self, signal: &SourceKind) -> Self {
        match (self, signal) {
            (Self::Changes, SourceKind::Powers(_)) => Self::ChangedLevels,
            _ => self,
        }
    }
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
        count_true(self.levels.db.iter().map(|level| !level.is_nan()))
    }

    fn active(&self) -> usize {
        count_true(self.levels.db.iter().map(|&level| level > 0.0))
    }

    fn active_levels(&self) -> Vec<(usize, f32)> {
        let db = &self.levels.db;
        places_where(db, |level| level > 0.0).map(|channel| (channel, db[channel])).collect()
    }
}

/// A node's filters, for segments of any length.
pub struct Mixer {
    key: FilterKey,
    method: Method,
    banks: FilterBanks,
}

impl Mixer {
    pub fn new(key: FilterKey, method: Method) -> Self {
        Self { key, method, banks: FilterBanks::default() }
    }

    /// How many rows the centre needs. It can be more than `channels`.
    pub fn rows_needed(&self, active: usize, channels: usize) -> usize {
        let rows = measurements_needed(active, channels, self.method);
        if rows > ROW_STEP { rows.next_multiple_of(ROW_STEP) } else { rows }
    }

    /// What the first `rows` filters read, given the channel and level of each level that is not zero.
    pub fn mix(&mut self, active: &[(usize, f32)], channels: usize, rows: usize) -> Vec<f32> {
        let filters = self.banks.rows(self.key, channels, &Vec::from_iter(0..rows as u16));
        let mix = |filter: &[f32]| {
            active.iter().map(|&(k, level)| f64::from(filter[k]) * f64::from(level)).sum::<f64>()
        };
        filters.into_iter().map(|filter| mix(filter) as f32).collect()
    }
}

pub struct Encoder {
    measurements: Measurements,
    mixer: Mixer,
    /// By band and segment, when reports follow change.
    holders: HashMap<(usize, usize), Holder>,
}

impl Encoder {
    pub fn new(key: FilterKey, measurements: Measurements, method: Method) -> Self {
        Self { measurements, mixer: Mixer::new(key, method), holders: HashMap::new() }
    }

    /// A report for each segment in which anything was observed.
    pub fn encode(&mut self, mut segments: Vec<SegmentLevels>) -> Vec<Report> {
        segments.retain(|segment| segment.observed() > 0);
        let counts = self.row_counts(&segments);
        let encode = |(segment, rows): (&SegmentLevels, usize)| {
            let report = self.report(segment, rows);
            match self.measurements {
                Measurements::Changes | Measurements::ChangedLevels => {
                    self.follow(&report, segment.levels.db.len())
                }
                _ => report,
            }
        };
        segments.iter().zip(counts).map(encode).collect()
    }

    /// What has changed, for a centre that misses nothing. The same rows will then do in every frame.
    fn follow(&mut self, whole: &Report, channels: usize) -> Report {
        let holder = self.holders.entry((whole.band, whole.segment)).or_insert_with(|| Holder::new(channels));
        let before = holder.steps().to_vec();
        let faint = holder.hold(whole);
        let Mixer { key, banks, .. } = &mut self.mixer;
        let change = Transition { key: *key, from: &before, to: holder.steps() };
        let shortest = change.or_from_nothing();
        let rows = (self.measurements == Measurements::Changes).then(|| shortest.ample_rows(banks));
        // The check counts as a number too.
        let (held, numbers) = match rows.flatten().filter(|rows| faint.numbers + rows + 1 < channels) {
            Some(rows) => (HeldNews::Mixed(shortest.mixed(banks, 0, rows)), rows + 1),
            None => {
                let listed = change.listed();
                let numbers = listed.len();
                (HeldNews::Listed(listed), numbers)
            }
        };
        Report { held: Some(held), numbers: faint.numbers + numbers, ..faint }
    }

    fn row_counts(&self, segments: &[SegmentLevels]) -> Vec<usize> {
        let needed = |segment: &SegmentLevels| {
            self.mixer.rows_needed(segment.active(), segment.levels.db.len()).min(segment.observed())
        };
        let all = || segments.iter().map(SegmentLevels::observed);
        match self.measurements {
            Measurements::Auto => segments.iter().map(needed).collect(),
            Measurements::Fixed(budget) if budget < all().sum() => {
                share_out(budget, segments.iter().map(needed).collect(), all())
            }
            _ => all().collect(),
        }
    }

    fn report(&mut self, segment: &SegmentLevels, rows: usize) -> Report {
        let Levels { db, threshold_db, scatter_db } = &segment.levels;
        let (rows, values): (Vec<u16>, Vec<f32>) = if rows >= segment.observed() {
            unmixed(db, |level| !level.is_nan())
        } else {
            (0..).zip(self.mixer.mix(&segment.active_levels(), db.len(), rows)).unzip()
        };
        Report {
            band: segment.band,
            segment: segment.index,
            unobserved: unobserved(db),
            active: segment.active() as u16,
            threshold_db: *threshold_db,
            scatter_db: *scatter_db,
            rounding: 0.0,
            held: None,
            numbers: values.len(),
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
