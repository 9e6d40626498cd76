//! All that is kept of one signal, in the same memory however long it is watched.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use super::period::{Start, period_s, quantile};
use super::{Pattern, Signal};
use crate::model::band::Band;
use crate::survey::stretches::nearest_channel;
use crate::survey::tally::{Tally, share};
use crate::survey::transmissions::{Listeners, Shape, Transmission};

/// Its period and usual length come from so many of its latest transmissions.
const LATEST: usize = 64;
/// Longer transmissions say more of its centre, width and level, up to this many frames.
const MOST_WEIGHT: u64 = 1000;
/// A continuous signal is on for this share of the time from when it was first heard to when it last was.
const CONTINUOUS_SHARE: f64 = 0.9;
/// And that time is nearly the whole watch, or this long, or this share of the watch up to its end.
const LASTING_S: f64 = 600.0;
const LASTING_SHARE: f64 = 0.5;

#[derive(Clone)]
pub struct Entry {
    /// None as long as it could be a false alarm.
    pub id: Option<u64>,
    pub shape: Shape,
    pub level_db: f32,
    weight: f64,
    /// The transmissions that have ended.
    pub count: u64,
    on_air_s: f64,
    pub heard: Range<Timestamp>,
    /// How long its channel had been known when it was first heard, and when it last was.
    known_s: Range<f64>,
    /// The end of its latest transmission was seen.
    stopped: bool,
    starts: VecDeque<Start>,
    listeners: Listeners,
}

impl Entry {
    /// Starts from a transmission that is not counted yet. Its channel has been known for `known_s`.
    pub fn new(transmission: &Transmission, shape: Shape, known_s: f64) -> Self {
        Self {
            id: None,
            shape,
            level_db: transmission.level_db(),
            weight: 0.0,
            count: 0,
            on_air_s: 0.0,
            heard: transmission.times(),
            known_s: (known_s - (transmission.end_s - transmission.start_s)).max(0.0)..known_s,
            stopped: false,
            starts: VecDeque::new(),
            listeners: Listeners::default(),
        }
    }

    pub fn reshape(&mut self, transmission: &Transmission, shape: Shape) {
        let weight = transmission.frames.min(MOST_WEIGHT) as f64;
        let pull = weight / (self.weight + weight);
        self.shape.center_hz += pull * (shape.center_hz - self.shape.center_hz);
        self.shape.width_hz += pull * (shape.width_hz - self.shape.width_hz);
        self.level_db += pull as f32 * (transmission.level_db() - self.level_db);
    }

    pub fn count(&mut self, transmission: &Transmission, known_s: f64) {
        self.weight += transmission.frames.min(MOST_WEIGHT) as f64;
        self.count += 1;
        self.on_air_s += transmission.on_air_s();
        let times = transmission.times();
        self.heard = self.heard.start.min(times.start)..self.heard.end.max(times.end);
        (self.known_s.end, self.stopped) = (known_s, transmission.end_seen());
        self.listeners.merge(&transmission.listeners);
        if transmission.start_seen {
            let (offset_s, length_s) = (transmission.start_s, transmission.length_s() as f32);
            if self.starts.len() == LATEST {
                self.starts.pop_front();
            }
            let place = self.starts.partition_point(|start| start.offset_s <= offset_s);
            self.starts.insert(place, Start { offset_s, length_s, level_db: transmission.level_db() });
        }
    }

    /// The signal so far, with its transmissions that are still on the air.
    pub fn signal(&self, band: &Arc<Band>, tally: &Tally, on_air: &[&Transmission]) -> Option<Signal> {
        let (id, channel) = (self.id?, nearest_channel(band, self.shape.center_hz));
        let (mut all, known_s) = (self.clone(), tally.known_s(channel));
        on_air.iter().for_each(|transmission| all.count(transmission, known_s));
        let channel_hz = band.width_hz(channel);
        (all.count > 0).then(|| Signal {
            id,
            band: Arc::clone(band),
            channel,
            center_hz: all.shape.center_hz.round(),
            width_hz: (all.shape.width_hz / channel_hz).round().max(1.0) * channel_hz,
            snr_db: all.level_db,
            duty: share(all.on_air_s, known_s).unwrap_or(1.0),
            transmissions: all.count,
            typical_s: all.typical_s(),
            pattern: all.pattern(known_s, tally.watched_s / tally.frames as f64),
            first: all.heard.start,
            last: all.heard.end,
            unheard_s: all.known_s.start,
            on_air_s: all.on_air_s,
            on_air: !on_air.is_empty(),
            heard_by: all.listeners.names(),
            news: None,
        })
    }

    fn typical_s(&self) -> f64 {
        quantile(self.starts.iter().map(|start| start.length_s.into()), 0.5)
            .unwrap_or(self.on_air_s / self.count as f64)
    }

    fn pattern(&mut self, known_s: f64, frame_s: f64) -> Pattern {
        let active_s = self.known_s.end - self.known_s.start;
        let least_share =
            if !self.stopped && self.known_s.end >= known_s { LASTING_SHARE } else { CONTINUOUS_SHARE };
        if self.on_air_s >= CONTINUOUS_SHARE * active_s && active_s >= LASTING_S.min(least_share * known_s) {
            return Pattern::Continuous;
        }
        let period_s = period_s(self.starts.make_contiguous(), frame_s);
        period_s.map_or(Pattern::Occasional, |period_s| Pattern::Periodic { period_s })
    }
}
