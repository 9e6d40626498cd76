//! A transmission as the outputs get it.

use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use crate::model::band::Band;
use crate::model::frame::time_at;
use crate::model::report::Interval;
use crate::survey::stretches::span_hz;

/// A transmission that has ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub band: Arc<Band>,
    pub time: Timestamp,
    pub interval: Interval,
    pub channels: Range<usize>,
    pub peak_channel: usize,
    pub peak_db: f32,
    /// Sight of it was lost, or the run ended, so it may have gone on for longer.
    pub cut_short: bool,
    /// The id of its signal. One that could be a false alarm has none.
    pub signal: Option<u64>,
}

impl Event {
    pub fn end_time(&self) -> Timestamp {
        time_at(self.time, self.interval.duration_s)
    }

    pub fn span_hz(&self) -> Range<f64> {
        span_hz(&self.band, &self.channels)
    }

    pub fn width_hz(&self) -> f64 {
        self.span_hz().end - self.span_hz().start
    }

    /// The centre of the strongest channel.
    pub fn peak_hz(&self) -> f64 {
        self.band.center_hz(self.peak_channel)
    }

    /// The name of the strongest channel.
    pub fn name(&self) -> Option<&str> {
        self.band.name(self.peak_channel)
    }
}
