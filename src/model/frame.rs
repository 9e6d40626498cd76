//! Frames: the fusion centre's verdict on every channel for one interval.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use super::band::Band;
use super::doubt::Doubt;
use super::report::Interval;
use super::vectors::count_true;

/// What is known of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Observed, and nothing was there.
    Free,
    /// Something is transmitting.
    Busy,
    /// Not observed, stale, or too few measurements to tell.
    Unknown,
}

/// The most work that recovery needed for a frame, from least to most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Update {
    /// The last frame's answer still explains the reports.
    #[default]
    Unchanged,
    /// The same channels are occupied, at new levels.
    Gains,
    /// Some channels were released.
    Released,
    /// Newly occupied channels were found from the residual.
    Appeared,
    /// Recovery started from nothing.
    Full,
}

impl Update {
    /// The word that the outputs use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unchanged => "unchanged",
            Self::Gains => "gains",
            Self::Released => "released",
            Self::Appeared => "appeared",
            Self::Full => "full",
        }
    }
}

/// Everything decided for one interval.
#[derive(Clone, Debug)]
pub struct Frame {
    /// The start in UTC. A recording that does not say when it was made starts at the Unix epoch.
    pub time: Timestamp,
    pub interval: Interval,
    /// Every channel was listened to for the whole interval, not just visited as in a sweep.
    pub continuous: bool,
    /// Over a network bands come and go, so tell them apart by value or label, not by index.
    pub bands: Vec<BandFrame>,
    pub nodes: Vec<NodeHealth>,
}

/// The time that lies `offset_s` after `start`, to the microsecond.
pub fn time_at(start: Timestamp, offset_s: f64) -> Timestamp {
    start.checked_add(SignedDuration::from_micros((offset_s * 1e6).round() as i64)).unwrap_or(Timestamp::MAX)
}

/// One band's share of a frame.
#[derive(Clone, Debug)]
pub struct BandFrame {
    pub band: Arc<Band>,
    /// One a channel.
    pub states: Vec<State>,
    /// One a channel: the best level at any node where the channel is busy, zero elsewhere.
    pub snr_db: Vec<f32>,
    /// Who hears each busy channel, in order of channel.
    pub hearings: Vec<Hearing>,
    /// How many nodes reported on this band.
    pub nodes: usize,
    /// How many numbers arrived from them.
    pub measurements: usize,
    pub update: Update,
    /// Absent when the radios are elsewhere. No channel's state rests on it.
    pub spectrum: Option<Spectrum>,
}

impl BandFrame {
    pub fn count(&self, state: State) -> usize {
        count_true(self.states.iter().map(|&each| each == state))
    }

    pub fn hearings_of(&self, channel: usize) -> impl Iterator<Item = &Hearing> {
        let from = self.hearings.partition_point(|hearing| hearing.channel < channel);
        self.hearings[from..].iter().take_while(move |hearing| hearing.channel == channel)
    }

    /// A busy channel's level over the whole frame, which a short burst leaves below its `snr_db`.
    /// How far below is known only when the node behind the spectrum hears the channel.
    #[inline]
    pub fn mean_db(&self, channel: usize) -> f32 {
        let own_db = match self.nodes {
            1 => Some(self.snr_db[channel]),
            _ => self.hearings_of(channel).find(|hearing| hearing.node == 0).map(|hearing| hearing.snr_db),
        };
        let diluted =
            |(own_db, seen): (f32, &Spectrum)| own_db - (seen.power_db[channel] - seen.floor_db[channel]);
        self.snr_db[channel] - own_db.zip(self.spectrum.as_ref()).map_or(0.0, diluted).max(0.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hearing {
    pub channel: usize,
    /// Index into [`Frame::nodes`].
    pub node: usize,
    pub snr_db: f32,
}

/// Each channel's mean power and noise floor, in dB of full scale. NaN where not observed.
///
/// With several radios, each channel comes from the first that observed it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spectrum {
    pub power_db: Vec<f32>,
    pub floor_db: Vec<f32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NodeStatus {
    #[default]
    Ok,
    /// Its converter hits the rails: the gain is too high.
    Clipping,
    /// It observed nothing in this frame, or is no longer heard from.
    Lost,
    /// Its reports make no sense, so it cannot hold channels back from being free.
    Suspect,
    /// Its recording has run out.
    Ended,
}

impl NodeStatus {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Clipping => "clipping",
            Self::Lost => "lost",
            Self::Suspect => "suspect",
            Self::Ended => "ended",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NodeHealth {
    /// Users' text.
    pub name: String,
    pub status: NodeStatus,
    /// The chief reason why it left measured channels unknown in this frame. Not known of a distant node.
    pub doubt: Option<Doubt>,
    /// Numbers received from it in this frame.
    pub measurements: usize,
    /// Samples taken in and lost since the start; zero for a sweep log or a distant node.
    pub samples: u64,
    pub lost_samples: u64,
    /// Only for a node across a network.
    pub link: Option<LinkHealth>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkHealth {
    /// The recent share of its packets that never came.
    pub loss: f32,
    /// The recent share that came after their frame was decided.
    pub late: f32,
    /// How far its clock seems to be ahead of the centre's, transit time included.
    pub clock_offset_s: f64,
}

/// Samples that a node lost, and why.
#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    pub node: String,
    pub time: Timestamp,
    pub interval: Interval,
    pub samples: u64,
    pub reason: String,
}

/// What outputs are told before the first frame.
#[derive(Clone, Debug, Default)]
pub struct RunInfo {
    /// What is being watched, in a few words. Users' text.
    pub title: String,
    /// The time of offset zero.
    pub start: Timestamp,
    /// The whole length, when known.
    pub length_s: Option<f64>,
    /// Whether it can be paused and sped up, as a recording or a simulation can.
    pub playback: bool,
    pub seekable: bool,
    /// The radios sweep, so a frame is one pass and its length is the revisit time.
    pub sweeping: bool,
}
