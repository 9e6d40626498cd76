//! What a source says of itself, and what it delivers.

use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use super::band::Band;
use super::samples::{SampleFormat, Samples};

/// The highest sample rate accepted, in samples a second.
pub const MAX_RATE_HZ: f64 = 1e9;

/// The most sources in one process.
pub const MAX_LOCAL_NODES: usize = 256;

/// Known once a source is open, and fixed from then on.
#[derive(Clone, Debug, PartialEq)]
pub struct SourceInfo {
    /// Names the node. Users' text.
    pub name: String,
    /// The time of position 0, if known.
    pub start: Option<Timestamp>,
    /// A live source cannot wait, so what the pipeline cannot take in time is dropped.
    pub live: bool,
    /// The whole length in seconds, if known.
    pub length_s: Option<f64>,
    pub signal: SourceKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SourceKind {
    /// Delivers [`Item::Samples`].
    Iq(IqInfo),
    /// A sweep log, which delivers [`Item::Powers`].
    Powers(LogInfo),
}

#[derive(Clone, Debug, PartialEq)]
pub struct LogInfo {
    /// The log's bins, as channels.
    pub bins: Arc<Band>,
    /// The bins of each hop. They follow one another and leave none out.
    pub hops: Vec<Range<usize>>,
}

impl SourceKind {
    pub fn iq(&self) -> Option<&IqInfo> {
        if let Self::Iq(iq) = self { Some(iq) } else { None }
    }

    /// Positions a second. A sweep log counts none, so any rate serves.
    pub fn rate_hz(&self) -> f64 {
        self.iq().map_or(1.0, |iq| iq.rate_hz)
    }

    /// How many blocks a sweep delivers in a second, or 0.
    pub fn sweep_blocks_per_s(&self) -> usize {
        let rate =
            |iq: &IqInfo| iq.sweep.map(|sweep| (iq.centers_hz.len() * sweep.blocks) as f64 / sweep.pass_s);
        self.iq().and_then(rate).unwrap_or(0.0) as usize
    }

    /// Whether each channel is only visited now and then.
    pub fn is_swept(&self) -> bool {
        self.iq().is_none_or(|iq| iq.sweep.is_some())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct IqInfo {
    pub format: SampleFormat,
    pub rate_hz: f64,
    /// Every centre that the source will be at, after ppm and converter corrections: one for a fixed
    /// tuning, the distinct centres of a recording's segments, or a sweep's hops in visiting order.
    pub centers_hz: Vec<f64>,
    pub sweep: Option<Sweep>,
    /// `None` when automatic or unknown.
    pub gain_db: Option<f64>,
    /// Added to every power shown.
    pub offset_db: f64,
    /// The converter's rails as a share of the format's range: 1/16 for 12 bits at the bottom of 16.
    pub full_scale: f32,
}

impl IqInfo {
    /// The stretches that it covers: each tuning of a recording, or each unbroken run of a sweep's hops.
    pub fn spans_hz(&self) -> Vec<Range<f64>> {
        let reach_hz = self.sweep.map_or(self.rate_hz / 2.0, |sweep| sweep.reach_hz);
        let mut centers_hz = self.centers_hz.clone();
        centers_hz.sort_by(f64::total_cmp);
        let runs =
            centers_hz.chunk_by(|low, high| self.sweep.is_some() && high - low <= 2.0 * reach_hz + 1.0);
        runs.map(|run| run[0] - reach_hz..run[run.len() - 1] + reach_hz).collect()
    }

    /// One tuning, with nothing known of the radio.
    pub fn fixed(format: SampleFormat, rate_hz: f64, center_hz: f64) -> Self {
        let centers_hz = vec![center_hz];
        Self { format, rate_hz, centers_hz, sweep: None, gain_db: None, offset_db: 0.0, full_scale: 1.0 }
    }
}

/// How a sweeping radio's hops are to be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sweep {
    /// Only spectrum at most this far from a hop's centre is clear of the roll-off.
    pub reach_hz: f64,
    /// Only spectrum at least this far from a hop's centre is clear of DC.
    pub guard_hz: f64,
    /// Samples kept at each hop.
    pub dwell: usize,
    /// They come in this many blocks of equal length, which do not join.
    pub blocks: usize,
    /// The expected length of one pass, in seconds.
    pub pass_s: f64,
}

impl Sweep {
    /// The samples from which an FFT's size is chosen. Half of them fit in one block.
    pub fn fft_span(&self) -> usize {
        self.dwell.min((self.dwell / self.blocks).next_power_of_two())
    }
}

/// A source delivers these in order of time.
#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    /// Shared, because the recorder and the channelizer both read it.
    Samples(Arc<Block>),
    Powers(Powers),
    /// A live source that is down sends one at least every 100 ms, end to end, so that frames keep coming.
    Loss(Loss),
    /// For the user, on standard error or the dashboard.
    Warning(String),
    /// A radio has nothing yet, and returns so that its reader can be stopped.
    Idle,
}

/// Consecutive samples at one tuning.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Sample periods since the source's start, counting those lost or spent on retuning.
    pub position: u64,
    pub center_hz: f64,
    /// In a sweep, the index into [`IqInfo::centers_hz`]; the block is then one of that hop's [`Sweep::blocks`].
    pub hop: Option<usize>,
    pub samples: Samples,
}

impl Block {
    /// The position just past the last sample.
    pub fn end(&self) -> u64 {
        self.position + self.samples.count() as u64
    }

    /// A copy of the samples at some of its positions.
    pub fn part(&self, positions: Range<u64>) -> Self {
        let index = |position: u64| (position - self.position) as usize;
        let samples = self.samples.part(index(positions.start)..index(positions.end));
        Self { position: positions.start, samples, ..*self }
    }
}

/// The reason for positions that were skipped because the wall clock was set, though no time passed.
pub const CLOCK_STEP: &str = "clock stepped";

/// Samples that should have come and did not.
#[derive(Clone, Debug, PartialEq)]
pub struct Loss {
    pub position: u64,
    pub samples: u64,
    /// A few words, such as "overflow" or "radio lost". Adjoining losses with one reason are one gap.
    pub reason: String,
}

impl Loss {
    /// The positions of it in which no time passed, and which so do not count toward a run's duration.
    pub fn skipped_by_clock(&self) -> u64 {
        if self.reason == CLOCK_STEP { self.samples } else { 0 }
    }
}

/// One pass of a sweep log.
#[derive(Clone, Debug, PartialEq)]
pub struct Powers {
    /// Seconds since the source's start. Never decreases.
    pub offset_s: f64,
    /// The time that this pass stands for: the usual interval, also before a pause in the log.
    pub duration_s: f64,
    /// One value a bin, in dB on any reference. NaN where the log has none.
    pub db: Vec<f32>,
}
