//! Every row of adjacent channels that is just wide enough for a need, each with its own tally.

use std::ops::Range;

use crate::model::band::Band;
use crate::model::frame::State;
use crate::survey::runs::Runs;
use crate::survey::stretches;
use crate::survey::tally::Tally;

/// Lets three channels of 8.333 kHz hold 25 kHz.
const ROUNDING: f64 = 0.999;

/// A slot is busy when any of its channels is, and free when all are.
pub struct Slots {
    /// In order of channel.
    pub rows: Vec<Range<usize>>,
    pub tally: Tally,
    /// The channels' runs in the last frame, and the slots' that follow from them.
    of_channels: Runs,
    of_slots: Runs,
    states: Vec<State>,
}

impl Slots {
    pub fn new(band: &Band, need_hz: f64) -> Self {
        let mut rows = Vec::new();
        for stretch in stretches(band, |_| true) {
            let mut last = stretch.start;
            for first in stretch.clone() {
                let fits = |&last: &usize| {
                    band.edges_hz(last).end - band.edges_hz(first).start >= ROUNDING * need_hz
                };
                let Some(found) = (last.max(first)..stretch.end).find(fits) else { break };
                last = found;
                rows.push(first..last + 1);
            }
        }
        let (tally, states) = (Tally::new(rows.len()), vec![State::Free; rows.len()]);
        Self { rows, tally, of_channels: Runs::default(), of_slots: Runs::default(), states }
    }

    pub fn add(&mut self, runs: &Runs, duration_s: f64) {
        if self.of_channels != *runs {
            self.of_channels.copy(runs);
            self.states.fill(State::Free);
            for (runs, state) in [(&runs.unknown, State::Unknown), (&runs.busy, State::Busy)] {
                let mut done = 0;
                for run in runs {
                    let first = self.rows.partition_point(|row| row.end <= run.start).max(done);
                    done = self.rows.partition_point(|row| row.start < run.end).max(first);
                    self.states[first..done].fill(state);
                }
            }
            self.of_slots.find(&self.states);
        }
        self.tally.add(&self.of_slots, duration_s);
    }
}
