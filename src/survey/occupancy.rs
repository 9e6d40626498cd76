//! How long each channel was busy, and how long nobody could tell.

use std::ops::Range;

use super::edges::Edges;
use super::runs::Runs;
use super::tally::{Tally, share};
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame};

/// How many of a band's channels were in each state but free, in one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub busy: usize,
    pub unknown: usize,
    /// What the frame added to the busy time of all channels together.
    pub busy_s: f64,
}

/// One band's running sums.
#[derive(Clone, Debug)]
pub struct Occupancy {
    pub(super) tally: Tally,
    /// The latest frame's.
    pub(super) runs: Runs,
    /// The time between the frames that held the band.
    missed_s: f64,
    end_s: Option<f64>,
    heard_s: Vec<f64>,
    peak_db: Vec<f32>,
    edges: Edges,
}

impl Occupancy {
    pub fn new(band: &Band) -> Self {
        Self {
            tally: Tally::new(band.count()),
            runs: Runs::default(),
            missed_s: 0.0,
            end_s: None,
            heard_s: vec![0.0; band.count()],
            peak_db: vec![0.0; band.count()],
            edges: Edges::new(band.count()),
        }
    }

    pub fn add(&mut self, frame: &Frame, verdict: &BandFrame) -> Counts {
        let interval = frame.interval;
        // A signed sum lets the jitter of uneven frames cancel.
        self.missed_s += self.end_s.map_or(0.0, |end_s| interval.offset_s - end_s);
        self.end_s = Some(interval.end_s());
        self.runs.find(&verdict.states);
        self.tally.add(&self.runs, interval.duration_s);
        for run in &self.runs.busy {
            self.heard_s[run.clone()].fill(interval.end_s());
            for (peak_db, &snr_db) in self.peak_db[run.clone()].iter_mut().zip(&verdict.snr_db[run.clone()]) {
                *peak_db = peak_db.max(snr_db);
            }
        }
        let [busy, unknown] =
            [&self.runs.busy, &self.runs.unknown].map(|runs| runs.iter().map(Range::len).sum());
        let mut counts = Counts { busy, unknown, busy_s: busy as f64 * interval.duration_s };
        self.edges.step(frame, verdict, &self.runs.busy, |channel, idle_s| {
            self.tally.take_back(channel, idle_s);
            counts.busy_s -= idle_s;
        });
        counts
    }

    pub fn busy_s(&self, channel: usize) -> f64 {
        self.tally.busy_s(channel)
    }

    /// How long the channel was known to be busy or free.
    pub fn known_s(&self, channel: usize) -> f64 {
        self.tally.known_s(channel)
    }

    /// The busy share of the known time, if there is any.
    pub fn duty(&self, channel: usize) -> Option<f64> {
        share(self.busy_s(channel), self.known_s(channel))
    }

    /// The duty, unless the channel was mostly unknown. Nothing else may be called quiet.
    pub fn trusted_duty(&self, channel: usize) -> Option<f64> {
        self.tally.trusted_duty(channel)
    }

    /// The known share of the time from the band's first frame to its last.
    pub fn coverage(&self, channel: usize) -> f64 {
        share(self.known_s(channel), self.tally.watched_s + self.missed_s.max(0.0)).unwrap_or(0.0)
    }

    /// The highest level, if the channel was ever busy.
    pub fn peak_db(&self, channel: usize) -> Option<f32> {
        (self.busy_s(channel) > 0.0).then(|| self.peak_db[channel])
    }

    /// The offset at which the channel was last busy.
    pub fn last_heard_s(&self, channel: usize) -> Option<f64> {
        (self.busy_s(channel) > 0.0).then(|| self.heard_s[channel])
    }

    /// The busy share of all known channel time.
    pub fn band_duty(&self) -> Option<f64> {
        let sum =
            |of: fn(&Self, usize) -> f64| (0..self.peak_db.len()).map(|channel| of(self, channel)).sum();
        share(sum(Self::busy_s), sum(Self::known_s))
    }

    pub fn band_coverage(&self) -> f64 {
        (0..self.peak_db.len()).map(|channel| self.coverage(channel)).sum::<f64>() / self.peak_db.len() as f64
    }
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
