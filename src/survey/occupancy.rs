//! How long each channel was busy, and how long nobody could tell.

use super::edges::Edges;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, State};

/// How many of a band's channels were in each state but free, in one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub busy: usize,
    pub unknown: usize,
    /// What the frame added to the busy time of all channels together.
    pub busy_s: f64,
}

/// One band's running sums. Free channels cost no write, so a quiet band's pages are never touched.
#[derive(Clone, Debug)]
pub struct Occupancy {
    /// The length of all frames that held the band.
    watched_s: f64,
    /// The time between those frames.
    missed_s: f64,
    end_s: Option<f64>,
    busy_s: Vec<f64>,
    unknown_s: Vec<f64>,
    heard_s: Vec<f64>,
    peak_db: Vec<f32>,
    edges: Edges,
}

impl Occupancy {
    pub fn new(band: &Band) -> Self {
        let zeros = || vec![0.0; band.count()];
        Self {
            watched_s: 0.0,
            missed_s: 0.0,
            end_s: None,
            busy_s: zeros(),
            unknown_s: zeros(),
            heard_s: zeros(),
            peak_db: vec![0.0; band.count()],
            edges: Edges::default(),
        }
    }

    pub fn add(&mut self, frame: &Frame, verdict: &BandFrame) -> Counts {
        let interval = frame.interval;
        // A signed sum lets the jitter of uneven frames cancel.
        self.missed_s += self.end_s.map_or(0.0, |end_s| interval.offset_s - end_s);
        self.end_s = Some(interval.end_s());
        self.watched_s += interval.duration_s;
        let mut counts = Counts::default();
        for (channel, &state) in verdict.states.iter().enumerate() {
            match state {
                State::Free => {}
                State::Busy => {
                    counts.busy += 1;
                    self.busy_s[channel] += interval.duration_s;
                    self.heard_s[channel] = interval.end_s();
                    self.peak_db[channel] = self.peak_db[channel].max(verdict.snr_db[channel]);
                }
                State::Unknown => {
                    counts.unknown += 1;
                    self.unknown_s[channel] += interval.duration_s;
                }
            }
        }
        counts.busy_s = counts.busy as f64 * interval.duration_s;
        self.edges.step(frame, verdict, |channel, idle_s| {
            self.busy_s[channel] -= idle_s;
            counts.busy_s -= idle_s;
        });
        counts
    }

    pub fn busy_s(&self, channel: usize) -> f64 {
        self.busy_s[channel]
    }

    /// How long the channel was known to be busy or free.
    pub fn known_s(&self, channel: usize) -> f64 {
        self.watched_s - self.unknown_s[channel]
    }

    /// The busy share of the known time, if there is any.
    pub fn duty(&self, channel: usize) -> Option<f64> {
        share(self.busy_s[channel], self.known_s(channel))
    }

    /// The known share of the time from the band's first frame to its last.
    pub fn coverage(&self, channel: usize) -> f64 {
        share(self.known_s(channel), self.watched_s + self.missed_s.max(0.0)).unwrap_or(0.0)
    }

    /// The highest level, if the channel was ever busy.
    pub fn peak_db(&self, channel: usize) -> Option<f32> {
        (self.busy_s[channel] > 0.0).then(|| self.peak_db[channel])
    }

    /// The offset at which the channel was last busy.
    pub fn last_heard_s(&self, channel: usize) -> Option<f64> {
        (self.busy_s[channel] > 0.0).then(|| self.heard_s[channel])
    }

    /// The busy share of all known channel time.
    pub fn band_duty(&self) -> Option<f64> {
        share(self.busy_s.iter().sum(), (0..self.busy_s.len()).map(|channel| self.known_s(channel)).sum())
    }

    pub fn band_coverage(&self) -> f64 {
        (0..self.busy_s.len()).map(|channel| self.coverage(channel)).sum::<f64>() / self.busy_s.len() as f64
    }
}

fn share(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| (part / whole).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::survey::synthetic::frame;

    #[test]
    fn time_is_weighted_and_unknown_time_counts_for_neither_side() {
        let frames = [
            frame(0.0, 3.0, "#?."),
            frame(3.0, 7.0, ".?."),
            frame(10.0, 5.0, "??."),
            frame(20.0, 0.0, ".?."),
        ];
        let mut sums = Occupancy::new(&frames[0].bands[0].band);
        for frame in &frames {
            sums.add(frame, &frame.bands[0]);
        }
        assert_eq!([0, 1, 2].map(|channel| sums.duty(channel)), [Some(0.3), None, Some(0.0)]);
        assert_eq!([0, 1, 2].map(|channel| sums.coverage(channel)), [0.5, 0.0, 0.75]);
        assert_eq!((sums.last_heard_s(0), sums.band_duty()), (Some(3.0), Some(3.0 / 25.0)));
    }
}
