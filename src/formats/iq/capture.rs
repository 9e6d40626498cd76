//! What every reader of other people's IQ files hands back, whatever the container.

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::encoding::Precision;
use crate::model::samples::{SampleFormat, Samples};

/// The size of the blocks that files are read in.
pub const BLOCK_SAMPLES: usize = 128 << 10;

/// The most retunes and gaps in a file whose list of them is read whole.
pub const MAX_SEGMENTS: usize = 1_000_000;

/// What the user says of a file. It beats the file's own metadata, which beats the file's name.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub center_hz: Option<f64>,
    pub rate_hz: Option<f64>,
    pub format: Option<SampleFormat>,
    /// Picks one of several HDF5 datasets, nodes, channels or recordings in an archive.
    pub dataset: Option<String>,
    /// The zone of times that a file gives without one.
    pub time_zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
    /// A sweep log holds plain powers, not decibels.
    pub linear_power: bool,
    pub precision: Precision,
}

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// An open IQ file, with as much as it says of itself.
pub struct Capture {
    pub samples: Box<dyn SampleReader>,
    pub rate_hz: Option<f64>,
    pub start: Option<Timestamp>,
    pub gain_db: Option<f64>,
    /// At least one, in order. The first starts at sample 0.
    pub segments: Vec<Stretch>,
    /// One sample, whose value the writer put wherever it had none.
    pub filler: Option<Samples>,
    pub warnings: Vec<String>,
}

impl Capture {
    /// One unbroken tuning, with nothing else known.
    pub fn new(samples: impl SampleReader + 'static, center_hz: Option<f64>) -> Self {
        let segments = vec![Stretch { first: 0, position: 0, center_hz }];
        let samples = Box::new(samples);
        Self {
            samples,
            rate_hz: None,
            start: None,
            gain_db: None,
            segments,
            filler: None,
            warnings: Vec::new(),
        }
    }
}

/// Stored samples that are consecutive and at one tuning. It lasts until the next segment's first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    /// Counts stored samples.
    pub first: u64,
    /// Counts sample periods, gaps included.
    pub position: u64,
    pub center_hz: Option<f64>,
}

/// The stored samples, in order.
pub trait SampleReader: Send {
    fn format(&self) -> SampleFormat;

    /// How many there are in all, if known.
    fn count(&self) -> Option<u64>;

    /// The next samples: at most `count`, and none only at the end.
    fn read(&mut self, count: usize) -> Result<Samples>;

    /// Takes back samples that it gave, to fill again instead of clearing fresh memory.
    fn recycle(&mut self, _samples: Samples) {}

    /// Passes over `count` samples.
    fn skip(&mut self, count: u64) -> Result<()>;

    /// Once the end is reached, whether it came in the middle of a sample or a stream.
    fn was_cut(&self) -> bool {
        false
    }
}

/// The index of the name that `--dataset` picks, or of the only one.
pub fn choose(names: &[String], hints: &Hints, plural: &str) -> Result<usize> {
    let is = |name: &String, wanted: &str| name.trim_matches('/') == wanted.trim_matches('/');
    let found = match &hints.dataset {
        Some(wanted) => names.iter().position(|name| is(name, wanted)),
        None => (names.len() == 1).then_some(0),
    };
    found.ok_or_else(|| {
        let list = names[..names.len().min(20)].join(", ") + if names.len() > 20 { ", ..." } else { "" };
        let cause = match &hints.dataset {
            Some(wanted) => format!("{wanted:?} is not one of its {plural}"),
            None => format!("it holds {} {plural}", names.len()),
        };
        crate::model::usage::usage(format!("{cause}: give --dataset with one of {list}"))
    })
}
