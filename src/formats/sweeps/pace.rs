//! Turns the coarse, jumpy stamps of a log's passes into offsets that only go forwards.

use std::collections::VecDeque;

/// The usual interval is the median of this many, so a pause does not move it.
const REMEMBERED: usize = 15;

#[derive(Clone, Default)]
pub struct Pace {
    /// Recent seconds a pass, and seconds from one stamp to the next different one.
    intervals: VecDeque<f64>,
    ticks: VecDeque<f64>,
    /// The last stamp, and how many passes have carried it.
    stamp_s: f64,
    passes: u32,
    offset_s: f64,
    /// Makes up for the times that the clock was set back.
    shift_s: f64,
}

pub struct Timing {
    pub offset_s: f64,
    pub duration_s: f64,
    pub set_back: bool,
}

impl Pace {
    /// Learns the usual interval from the first passes' stamps, before any of them is timed.
    pub fn primed(stamps_s: impl Iterator<Item = f64>) -> Self {
        let mut trial = Self::default();
        for stamp_s in stamps_s {
            trial.time(stamp_s);
        }
        Self { intervals: trial.intervals, ticks: trial.ticks, ..Self::default() }
    }

    /// The usual time from one pass to the next.
    pub fn interval_s(&self) -> f64 {
        median(&self.intervals)
    }

    /// Times the next pass. Passes that share a stamp are spread over the time until the next stamp.
    pub fn time(&mut self, stamp_s: f64) -> Timing {
        let tick_s = stamp_s - self.stamp_s;
        let set_back = self.passes > 0 && tick_s < 0.0;
        if set_back {
            self.shift_s = self.offset_s + median(&self.intervals) - stamp_s;
        } else if self.passes > 0 && tick_s > 0.0 {
            // A clock that was behind for a while has caught up.
            if self.shift_s > 0.0 && tick_s > 2.0 * median(&self.ticks) {
                self.shift_s = (self.shift_s - tick_s + median(&self.ticks)).max(0.0);
            }
            remember(&mut self.intervals, tick_s / f64::from(self.passes));
            remember(&mut self.ticks, tick_s);
        }
        if tick_s != 0.0 {
            (self.stamp_s, self.passes) = (stamp_s, 0);
        }
        let duration_s = median(&self.intervals);
        let within_s = (f64::from(self.passes) * duration_s).min(median(&self.ticks));
        self.offset_s = self.offset_s.max(stamp_s + self.shift_s + within_s);
        self.passes = self.passes.saturating_add(1);
        Timing { offset_s: self.offset_s, duration_s, set_back }
    }
}

fn remember(recent: &mut VecDeque<f64>, seconds: f64) {
    if recent.len() == REMEMBERED {
        recent.pop_front();
    }
    recent.push_back(seconds);
}

/// The lower median, to the microsecond. One second when nothing is known, as in a log of one pass.
fn median(recent: &VecDeque<f64>) -> f64 {
    let mut sorted: Vec<_> = recent.iter().copied().collect();
    sorted.sort_by(f64::total_cmp);
    sorted
        .get(sorted.len().saturating_sub(1) / 2)
        .map_or(1.0, |seconds| (seconds * 1e6).round().max(1.0) / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timings(stamps_s: &[f64]) -> Vec<(f64, f64)> {
        let mut pace = Pace::primed(stamps_s.iter().copied());
        stamps_s.iter().map(|&stamp_s| pace.time(stamp_s)).map(|t| (t.offset_s, t.duration_s)).collect()
    }

    #[test]
    fn a_pause_lengthens_no_pass() {
        assert_eq!(timings(&[0.0, 3600.0, 3610.0, 3620.0]), [0.0, 3600.0, 3610.0, 3620.0].map(|s| (s, 10.0)));
    }

    #[test]
    fn passes_within_one_second_are_spread_over_it() {
        assert_eq!(timings(&[0.0, 0.0, 1.0, 1.0, 2.0]), [0.0, 0.5, 1.0, 1.5, 2.0].map(|s| (s, 0.5)));
    }

    #[test]
    fn times_are_right_again_once_the_clock_is() {
        let offsets_s = [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0];
        assert_eq!(
            timings(&[0.0, 10.0, -3580.0, -3570.0, -3560.0, 50.0, 60.0]),
            offsets_s.map(|s| (s, 10.0))
        );
    }

    #[test]
    fn time_goes_on_when_the_clock_is_set_back() {
        assert_eq!(timings(&[0.0, 10.0, -3580.0, -3570.0]), [0.0, 10.0, 20.0, 30.0].map(|s| (s, 10.0)));
    }
}
