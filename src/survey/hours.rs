//! A band's occupancy by the hours of the clock.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Counts;
use crate::model::frame::{Frame, time_at};

const HOUR_US: i64 = 3_600_000_000;

/// Seconds of the band's average channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Load {
    pub busy_s: f64,
    pub known_s: f64,
}

impl Load {
    pub fn duty(&self) -> Option<f64> {
        (self.known_s > 0.0).then(|| (self.busy_s / self.known_s).clamp(0.0, 1.0))
    }

    fn add(&mut self, other: Self) {
        self.busy_s += other.busy_s;
        self.known_s += other.known_s;
    }
}

#[derive(Clone, Debug)]
pub struct Hours {
    zone: TimeZone,
    /// By the hour's start.
    pub loads: BTreeMap<Timestamp, Load>,
    /// The hour that the last frame reached into.
    latest: Range<Timestamp>,
}

impl Hours {
    pub fn new(zone: TimeZone) -> Self {
        Self { zone, loads: BTreeMap::new(), latest: Range::default() }
    }

    /// The hour of the clock in which `time` lies.
    pub fn hour_of(&mut self, time: Timestamp) -> Range<Timestamp> {
        if !self.latest.contains(&time) {
            let local_us = time.as_microsecond() + i64::from(self.zone.to_offset(time).seconds()) * 1_000_000;
            let start_us = time.as_microsecond() - local_us.rem_euclid(HOUR_US);
            let start = Timestamp::from_microsecond(start_us).unwrap_or(Timestamp::MIN);
            self.latest = start..Timestamp::from_microsecond(start_us + HOUR_US).unwrap_or(Timestamp::MAX);
        }
        self.latest.clone()
    }

    /// A frame that straddles hours is shared among them.
    pub fn add(&mut self, frame: &Frame, counts: Counts, channels: usize) {
        let busy = counts.busy_s / frame.interval.duration_s / channels as f64;
        let known = (channels - counts.unknown) as f64 / channels as f64;
        let (mut from, end) = (frame.time, time_at(frame.time, frame.interval.duration_s));
        while from < end {
            let hour = self.hour_of(from);
            let seconds = hour.end.min(end).duration_since(from).as_secs_f64();
            let load = Load { busy_s: busy * seconds, known_s: known * seconds };
            self.loads.entry(hour.start).or_default().add(load);
            from = hour.end;
        }
    }

    /// The busiest single hour.
    pub fn busy_hour(&self) -> Option<(Timestamp, f64)> {
        busiest(self.loads.iter().map(|(&start, &load)| (start, load)))
    }

    /// All days laid over one another.
    pub fn by_time_of_day(&self) -> [Load; 24] {
        let mut day = [Load::default(); 24];
        self.loads
            .iter()
            .for_each(|(&start, &load)| day[self.zone.to_datetime(start).hour() as usize].add(load));
        day
    }
}

/// The earliest with the highest duty above zero. One that was hardly observed does not compete.
pub fn busiest<K>(loads: impl Iterator<Item = (K, Load)> + Clone) -> Option<(K, f64)> {
    let fair_s = loads.clone().map(|(_, load)| load.known_s).fold(0.0, f64::max) / 2.0;
    let fair = loads.filter(|(_, load)| load.known_s >= fair_s && load.busy_s > 0.0);
    fair.filter_map(|(key, load)| Some((key, load.duty()?))).min_by(|a, b| b.1.total_cmp(&a.1))
}
