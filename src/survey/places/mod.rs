//! Where to put a signal of one's own.

mod bound;
mod slots;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use bound::ASSUMED_SPELL_S;
use jiff::Timestamp;
pub use slots::Slots;

use super::stretches::{adjacent, rows_where, span_hz};
use super::tally::Tally;
use super::{Signal, best};
use crate::model::band::Band;

const MOST_RANKED: usize = 1000;
/// What is at most this busy counts as quiet, since over weeks even noise crosses the threshold now and then.
pub const QUIET_DUTY: f64 = 0.001;
/// Gaps are sought first among quiet places with no signal, and then among all that are at most this busy.
const DUTY_STEPS: [f64; 5] = [QUIET_DUTY, 0.01, 0.1, 0.5, 0.99];
/// Duties closer than this are equal, and the roomier place wins.
const DUTY_GRAIN: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub channels: Range<usize>,
    pub span_hz: Range<f64>,
    /// The share of the known time in which any of its channels was busy.
    pub duty: f64,
    /// The upper end of that share's 95% confidence interval.
    pub at_most: f64,
    /// The start and the duty of its busiest hour, unless it was never busy.
    pub worst_hour: Option<(Timestamp, f64)>,
    pub known_s: f64,
    /// The width of the stretch around it that is about as quiet.
    pub room_hz: f64,
}

impl Place {
    pub fn center_hz(&self) -> f64 {
        self.span_hz.start.midpoint(self.span_hz.end)
    }

    /// The name of its middle channel.
    pub fn name<'a>(&self, band: &'a Band) -> Option<&'a str> {
        band.name(self.channels.start + (self.channels.len() - 1) / 2)
    }
}

/// What there is to choose from: rows of channels in order, with a tally of each.
pub struct Choices<'a> {
    pub band: &'a Band,
    pub rows: &'a [Range<usize>],
    pub tally: &'a Tally,
}

impl Choices<'_> {
    /// The best first. A plan's channels are each a choice; otherwise each gap offers only its best place.
    pub fn rank(&self, signals: &[Signal]) -> Vec<Place> {
        let is_plan = self.band.name(0).is_some() && self.rows.iter().all(|row| row.len() == 1);
        let in_use = self.in_use(signals);
        let steps = std::iter::once((QUIET_DUTY, false)).chain(DUTY_STEPS.map(|duty| (duty, true)));
        let (mut offered, mut ranked) = (vec![false; self.rows.len()], Vec::new());
        for (step, (most_duty, shared)) in steps.enumerate() {
            let quiet = |index: usize| {
                self.tally.trusted_duty(index).is_some_and(|duty| duty <= most_duty)
                    && (shared || !in_use[index])
            };
            let joined =
                |index: usize| adjacent(self.band, self.rows[index - 1].start, self.rows[index].start);
            for gap in rows_where(0..self.rows.len(), quiet, joined) {
                let picks = match (is_plan, offered[gap.clone()].contains(&true)) {
                    (true, _) => gap.clone().filter(|&index| !offered[index]).collect(),
                    (false, false) => vec![self.best_of(&gap, shared)],
                    (false, true) => Vec::new(),
                };
                for index in picks {
                    offered[self.overlapping(&self.rows[index])].fill(true);
                    // The middle of a gap is furthest from its neighbours.
                    let margin = (index - gap.start).min(gap.end - 1 - index);
                    ranked.extend(self.place(index, &gap).map(|place| (place, step, margin)));
                }
            }
        }
        let grains = |place: &Place| (place.duty / DUTY_GRAIN).round();
        let ranked = best(ranked.into_iter(), MOST_RANKED, |(a, a_step, a_margin), (b, b_step, b_margin)| {
            let by_duty = grains(a).total_cmp(&grains(b)).then(a_step.cmp(b_step));
            by_duty.then(b_margin.cmp(a_margin)).then(a.channels.start.cmp(&b.channels.start))
        });
        ranked.into_iter().map(|(place, ..)| place).collect()
    }

    fn overlapping(&self, channels: &Range<usize>) -> Range<usize> {
        let first = self.rows.partition_point(|row| row.end <= channels.start);
        first..self.rows.partition_point(|row| row.start < channels.end)
    }

    fn in_use(&self, signals: &[Signal]) -> Vec<bool> {
        let mut in_use = vec![false; self.rows.len()];
        signals
            .iter()
            .flat_map(|signal| self.overlapping(&signal.channels()))
            .for_each(|index| in_use[index] = true);
        in_use
    }

    /// The middle of a gap that nobody uses, or the least busy place of one that is `shared`.
    fn best_of(&self, gap: &Range<usize>, shared: bool) -> usize {
        let middle = gap.start + (gap.len() - 1) / 2;
        if !shared {
            return middle;
        }
        let grains =
            |index| self.tally.trusted_duty(index).map_or(u64::MAX, |duty| (duty / DUTY_GRAIN) as u64);
        gap.clone().min_by_key(|&index| (grains(index), index.abs_diff(middle))).unwrap_or(middle)
    }

    fn place(&self, index: usize, gap: &Range<usize>) -> Option<Place> {
        let (tally, channels) = (self.tally, self.rows[index].clone());
        let (duty, known_s) = (tally.trusted_duty(index)?, tally.known_s(index));
        let room = span_hz(self.band, &(self.rows[gap.start].start..self.rows[gap.end - 1].end));
        Some(Place {
            span_hz: span_hz(self.band, &channels),
            channels,
            duty,
            at_most: bound::at_most(
                duty,
                known_s,
                tally.spells(index),
                tally.watched_s / tally.frames as f64,
            ),
            worst_hour: tally.worst_hour(index),
            known_s,
            room_hz: room.end - room.start,
        })
    }
}
