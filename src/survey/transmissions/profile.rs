//! A transmission's mean spectrum, and the centre and width that follow from it.

use std::ops::Range;

use super::peaks::FAINTEST_DB;
use crate::model::band::Band;
use crate::model::units::from_db;
use crate::survey::runs::hull;

/// The occupied bandwidth leaves this share of the power outside on each side (ITU-R SM.443).
const OUTSIDE_SHARE: f32 = 0.005;
/// A channel whose mean level is under this share of the highest was lit only now and then.
const BODY_SHARE: f32 = 1.0 / 32.0;

/// Each channel's level, summed over time. Summing decibels keeps one frame's key click from widening it.
#[derive(Clone, Debug)]
pub struct Profile {
    first: usize,
    db_s: Vec<f64>,
}

/// Where a transmission's power lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub center_hz: f64,
    pub width_hz: f64,
}

impl Shape {
    pub fn span_hz(&self) -> Range<f64> {
        self.center_hz - self.width_hz / 2.0..self.center_hz + self.width_hz / 2.0
    }
}

impl Profile {
    pub fn new(channels: &Range<usize>) -> Self {
        Self { first: channels.start, db_s: vec![0.0; channels.len()] }
    }

    pub fn channels(&self) -> Range<usize> {
        self.first..self.first + self.db_s.len()
    }

    fn sums(&mut self, channels: &Range<usize>) -> &mut [f64] {
        let all = hull(&self.channels(), channels);
        if all != self.channels() {
            self.db_s.splice(0..0, std::iter::repeat_n(0.0, self.first - all.start));
            self.db_s.resize(all.len(), 0.0);
            self.first = all.start;
        }
        &mut self.db_s[channels.start - self.first..channels.end - self.first]
    }

    pub fn add(&mut self, channels: &Range<usize>, snr_db: &[f32], duration_s: f64) {
        for (sum, &db) in self.sums(channels).iter_mut().zip(&snr_db[channels.clone()]) {
            *sum += f64::from(db.max(FAINTEST_DB)) * duration_s;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.sums(&other.channels()).iter_mut().zip(&other.db_s).for_each(|(sum, more)| *sum += more);
    }

    /// A channel's mean level over `time_s`.
    pub fn mean_db(&self, channel: usize, time_s: f64) -> f32 {
        let sum = channel.checked_sub(self.first).and_then(|index| self.db_s.get(index));
        sum.map_or(0.0, |sum| (sum / time_s) as f32)
    }

    pub fn highest_channel(&self) -> usize {
        let highest = self.db_s.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1));
        self.first + highest.map_or(0, |(index, _)| index)
    }

    /// The channels that it usually lit.
    pub fn body(&self) -> Range<usize> {
        let least = self.db_s[self.highest_channel() - self.first] * f64::from(BODY_SHARE);
        let rare = |sum: &&f64| **sum < least;
        let (all, sums) = (self.channels(), self.db_s.iter());
        all.start + sums.clone().take_while(rare).count()..all.end - sums.rev().take_while(rare).count()
    }

    /// The occupied bandwidth in whole channels, and the centre of the amplitudes within it.
    pub fn shape(&self, band: &Band, time_s: f64) -> Shape {
        let body = self.body();
        let powers: Vec<f32> =
            body.clone().map(|channel| from_db(self.mean_db(channel, time_s)) - 1.0).collect();
        let outside = OUTSIDE_SHARE * powers.iter().sum::<f32>();
        let inside =
            count_within(powers.iter(), outside)..powers.len() - count_within(powers.iter().rev(), outside);
        // Powers would pull the centre of a faded signal toward its highest crest.
        let (mut weighted_hz, mut amplitudes) = (0.0, 0.0);
        for index in inside.clone() {
            let amplitude = f64::from(powers[index].sqrt()).max(f64::MIN_POSITIVE);
            weighted_hz += amplitude * band.center_hz(body.start + index);
            amplitudes += amplitude;
        }
        let (low, high) =
            (band.edges_hz(body.start + inside.start), band.edges_hz(body.start + inside.end - 1));
        Shape { center_hz: weighted_hz / amplitudes, width_hz: high.end - low.start }
    }
}

/// How many of the first `powers` add up to less than `limit`.
fn count_within<'a>(powers: impl Iterator<Item = &'a f32>, limit: f32) -> usize {
    let sums = powers.scan(0.0, |sum, power| {
        *sum += power;
        Some(*sum)
    });
    sums.take_while(|&sum| sum < limit).count()
}
