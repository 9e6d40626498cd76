//! A frame's states as rows of busy and of unknown channels, so that free ones cost nothing further.

use std::ops::Range;

use crate::model::frame::State;
use crate::model::vectors::runs_where;

/// Each list is in order of channel.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Runs {
    pub busy: Vec<Range<usize>>,
    pub unknown: Vec<Range<usize>>,
}

impl Runs {
    /// Like `clone`, with no allocation.
    pub fn copy(&mut self, other: &Self) {
        self.busy.clone_from(&other.busy);
        self.unknown.clone_from(&other.unknown);
    }

    pub fn find(&mut self, states: &[State]) {
        for (runs, state) in [(&mut self.busy, State::Busy), (&mut self.unknown, State::Unknown)] {
            runs.clear();
            runs.extend(runs_where(states, |each| each == state));
        }
    }
}

pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Whether any of `runs`, which are in order, overlaps `channels`.
pub fn any_overlap(runs: &[Range<usize>], channels: &Range<usize>) -> bool {
    runs.get(runs.partition_point(|run| run.end <= channels.start)).is_some_and(|run| overlap(run, channels))
}

/// How many channels lie between the two: none if they touch or overlap.
pub fn gap(a: &Range<usize>, b: &Range<usize>) -> usize {
    a.start.max(b.start).saturating_sub(a.end.min(b.end))
}

/// The shortest row that holds both.
pub fn hull(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn runs_list_exactly_the_channels_in_their_state(rows in prop::collection::vec((0..3usize, 1..50usize), 0..12)) {
            let kinds = [State::Free, State::Busy, State::Unknown];
            let states: Vec<_> = rows.iter().flat_map(|&(kind, length)| vec![kinds[kind]; length]).collect();
            let mut runs = Runs::default();
            runs.find(&states);
            for (runs, state) in [(runs.busy, State::Busy), (runs.unknown, State::Unknown)] {
                prop_assert!(runs.is_sorted_by(|a, b| a.end < b.start));
                prop_assert!(runs.into_iter().flatten().eq((0..states.len()).filter(|&at| states[at] == state)));
            }
        }
    }
}
