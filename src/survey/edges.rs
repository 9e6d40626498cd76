//! Finds how much of a transmission's first and last frame it really filled.
//!
//! Counting both in full would stretch every transmission by about a frame: 300 ms in every second would
//! read 35%. A frame that is half filled has half the power of its filled neighbour.

use std::ops::Range;

use crate::model::frame::{BandFrame, Frame, State};
use crate::model::report::Interval;
use crate::model::units::from_db;

/// Below this power over the floor's, noise moves the ratio of two frames more than filling does.
const LEAST_POWER: f32 = 3.0;
/// Two filled frames differ by this much through noise alone.
const FILLED: f32 = 0.9;

/// The share of a frame that a transmission left empty, from its mean level there and in the frame beside it.
fn idle_share(edge_db: f32, inner_db: f32) -> f64 {
    let [edge, inner] = [edge_db, inner_db].map(|db| (from_db(db) - 1.0).max(0.0));
    if inner >= LEAST_POWER && edge < FILLED * inner { f64::from(1.0 - edge / inner) } else { 0.0 }
}

/// The mean levels of one transmission's outermost frames.
#[derive(Clone, Debug, Default)]
pub struct Ends {
    first_idle_s: Option<f64>,
    last: Option<(f32, f64)>,
    before_last_db: f32,
}

impl Ends {
    pub fn add(&mut self, mean_db: f32, duration_s: f64) {
        if let Some((last_db, last_s)) = self.last.replace((mean_db, duration_s)) {
            self.first_idle_s.get_or_insert_with(|| idle_share(last_db, mean_db) * last_s);
            self.before_last_db = last_db;
        }
    }

    /// The empty time at whichever of its ends were seen.
    pub fn idle_s(&self, start_seen: bool, end_seen: bool) -> f64 {
        let last = self.last.filter(|_| end_seen);
        let last_idle_s =
            last.map_or(0.0, |(db, duration_s)| idle_share(db, self.before_last_db) * duration_s);
        self.first_idle_s.filter(|_| start_seen).unwrap_or(0.0) + last_idle_s
    }
}

/// The same for each channel of a band.
#[derive(Clone, Debug)]
pub struct Edges {
    /// The channels that were busy in the last frame.
    lit: Vec<Range<usize>>,
    /// Those of them that were not in the frame before it.
    fresh: Vec<usize>,
    /// Each channel's mean level in the last frame, and in the one before it. Zero if it was not busy.
    means_db: Vec<[f32; 2]>,
    last: Interval,
}

impl Edges {
    pub fn new(channels: usize) -> Self {
        Self {
            lit: Vec::new(),
            fresh: Vec::new(),
            means_db: vec![[0.0; 2]; channels],
            last: Interval::default(),
        }
    }

    /// Calls `idle` with each channel that filled only part of the previous frame, and its idle time.
    pub fn step(
        &mut self,
        frame: &Frame,
        verdict: &BandFrame,
        busy: &[Range<usize>],
        mut idle: impl FnMut(usize, f64),
    ) {
        if !frame.continuous || !frame.interval.follows(self.last) {
            self.lit.drain(..).for_each(|run| self.means_db[run].fill([0.0; 2]));
            self.fresh.clear();
        }
        let last_s = std::mem::replace(&mut self.last, frame.interval).duration_s;
        if !frame.continuous {
            return;
        }
        for channel in self.fresh.drain(..).filter(|&channel| verdict.states[channel] == State::Busy) {
            idle(channel, idle_share(self.means_db[channel][0], verdict.mean_db(channel)) * last_s);
        }
        if self.lit != busy {
            for channel in
                self.lit.drain(..).flatten().filter(|&channel| verdict.states[channel] != State::Busy)
            {
                let [last_db, before_db] = std::mem::take(&mut self.means_db[channel]);
                if verdict.states[channel] == State::Free {
                    idle(channel, idle_share(last_db, before_db) * last_s);
                }
            }
            self.lit.extend_from_slice(busy);
            self.fresh
                .extend(busy.iter().cloned().flatten().filter(|&channel| self.means_db[channel][0] == 0.0));
        }
        for channel in busy.iter().cloned().flatten() {
            let means_db = &mut self.means_db[channel];
            *means_db = [verdict.mean_db(channel).max(f32::MIN_POSITIVE), means_db[0]];
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::model::frame::Frame;
    use crate::model::units::to_db;
    use crate::survey::Occupancy;
    use crate::survey::synthetic::frame;

    /// The busy seconds of one-second frames that a signal 20 dB above the floor fills by these shares.
    fn busy_s(fills: &[f32], continuous: bool) -> f64 {
        let mut sums = Occupancy::new(&frame(0.0, 1.0, ".").bands[0].band);
        for (second, &fill) in (0..).zip(fills) {
            let mut frame =
                Frame { continuous, ..frame(f64::from(second), 1.0, if fill > 0.0 { "#" } else { "." }) };
            frame.bands[0].snr_db[0] = to_db(1.0 + 100.0 * fill);
            sums.add(&frame, &frame.bands[0]);
        }
        (sums.busy_s(0) * 1e3).round() / 1e3
    }

    #[test]
    fn only_the_ends_of_a_transmission_are_trimmed_and_never_in_a_sweep() {
        let fading = [0.0, 0.25, 1.0, 0.5, 1.0, 0.5, 0.0];
        assert_eq!((busy_s(&fading, true), busy_s(&fading, false)), (3.75, 5.0));
        assert_eq!(busy_s(&[0.1, 1.0, 0.0, 1.0, 0.2, 0.0, 0.3, 0.0], true), 3.3);
    }
}
