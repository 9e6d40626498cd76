//! Signals: transmissions that recur at one place and width.

mod catalogue;
mod entry;
mod known;
mod period;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

pub use catalogue::Catalogue;
use jiff::Timestamp;
pub use known::{Change, Known, News};

use super::best;
use super::stretches::nearest_channel;
use super::transmissions::Shape;
use crate::model::band::Band;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Continuous,
    Periodic { period_s: f64 },
    Occasional,
}

impl Pattern {
    /// The word that the outputs use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Continuous => "continuous",
            Self::Periodic { .. } => "periodic",
            Self::Occasional => "occasional",
        }
    }

    pub fn period_s(self) -> Option<f64> {
        match self {
            Self::Periodic { period_s } => Some(period_s),
            Self::Continuous | Self::Occasional => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// Counted from 1 through all bands, in order of discovery.
    pub id: u64,
    pub band: Arc<Band>,
    /// The one nearest to its centre.
    pub channel: usize,
    pub center_hz: f64,
    /// What holds 99% of its power, in whole channels.
    pub width_hz: f64,
    /// The mean level of its strongest channel, while on the air.
    pub snr_db: f32,
    /// Its time on the air, over the time that its channel was known.
    pub duty: f64,
    pub transmissions: u64,
    /// The median length of its latest transmissions.
    pub typical_s: f64,
    pub pattern: Pattern,
    pub first: Timestamp,
    pub last: Timestamp,
    /// How long its channel had been known when it was first heard, and how long it has been on the air.
    pub unheard_s: f64,
    pub on_air_s: f64,
    pub on_air: bool,
    /// Nodes' names, the one that hears it best first. Users' text. A log does not keep them.
    pub heard_by: Vec<String>,
    /// How it differs from the known log, if there is one.
    pub news: Option<News>,
}

impl Signal {
    /// Its channel's name. Users' text.
    pub fn name(&self) -> Option<&str> {
        self.band.name(self.channel)
    }

    pub fn is_gone(&self) -> bool {
        self.news == Some(News::Gone)
    }

    pub fn change(&self) -> Option<Change> {
        if let Some(News::Changed(change)) = self.news { Some(change) } else { None }
    }

    pub fn span_hz(&self) -> Range<f64> {
        self.shape().span_hz()
    }

    /// The channels that it mostly covers.
    pub fn channels(&self) -> Range<usize> {
        let reach_hz = (self.width_hz - self.band.width_hz(self.channel)).max(0.0) / 2.0;
        let [first, last] = [-reach_hz, reach_hz].map(|hz| nearest_channel(&self.band, self.center_hz + hz));
        first..last + 1
    }

    fn shape(&self) -> Shape {
        Shape { center_hz: self.center_hz, width_hz: self.width_hz }
    }
}

/// Up to `most` of the signals: those with news, and then the strongest.
pub fn most_notable<'a>(signals: &[&'a Signal], most: usize) -> Vec<&'a Signal> {
    best(signals.iter().copied(), most, |a, b| {
        b.news.is_some().cmp(&a.news.is_some()).then(b.snr_db.total_cmp(&a.snr_db))
    })
}

/// Whether more than one node hears any of the signals. If not, there are no nodes to tell apart.
pub fn heard_by_several(signals: &[&Signal]) -> bool {
    let mut nodes = signals.iter().flat_map(|signal| &signal.heard_by);
    nodes.next().is_some_and(|first| nodes.any(|other| other != first))
}

/// Two centres may differ by this share of the greater width, or of a channel if that is more.
const CENTER_SHARE_OF_WIDTH: f64 = 0.3;
const CENTER_SHARE_OF_CHANNEL: f64 = 0.75;
/// Level and modulation change a measured width by up to this factor, and each edge by a channel.
const WIDTH_FACTOR: f64 = 2.5;
/// Under this level, a wide signal may show only in pieces.
const PIECEMEAL_DB: f32 = 10.0;
/// A match is sought among so many signals on each side, which keeps the work linear.
const NEIGHBOURS: usize = 24;

/// How far a transmission or signal is from being a known signal, if it could be that at all. Lower is closer.
fn mismatch((own, own_db): (Shape, f32), (known, known_db): (Shape, f32), channel_hz: f64) -> Option<f64> {
    let (narrow_hz, wide_hz) = (own.width_hz.min(known.width_hz), own.width_hz.max(known.width_hz));
    let apart_hz = (own.center_hz - known.center_hz).abs();
    let tolerance_hz = (CENTER_SHARE_OF_WIDTH * wide_hz).max(CENTER_SHARE_OF_CHANNEL * channel_hz);
    let alike = apart_hz <= tolerance_hz && wide_hz <= WIDTH_FACTOR * narrow_hz + 2.0 * channel_hz;
    let piece = own_db.max(known_db) < PIECEMEAL_DB && apart_hz < wide_hz / 2.0;
    (alike || piece).then(|| (apart_hz + (wide_hz - narrow_hz) / 2.0) / wide_hz)
}

/// The indices near `center_hz` in a list that is in order of centre.
fn near<T>(list: &[T], center_of: impl Fn(&T) -> f64, center_hz: f64) -> Range<usize> {
    let above = list.partition_point(|item| center_of(item) < center_hz);
    above.saturating_sub(NEIGHBOURS)..list.len().min(above + NEIGHBOURS)
}
