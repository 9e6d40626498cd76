//! What every reader of other people's IQ files hands back, whatever the container.

use anyhow::Result;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::encoding::Precision;
use super::name::NameFacts;
use crate::model::frame::time_at;
use crate::model::samples::{SampleFormat, Samples};
use crate::model::units::{compact_hz, format_hz};
use crate::model::usage::usage;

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
    /// What a converter added to the antenna's frequencies.
    pub converter_hz: Option<f64>,
    /// Picks one of several HDF5 datasets, nodes, channels or recordings in an archive.
    pub dataset: Option<String>,
    /// The zone of times that a file gives without one.
    pub time_zone: Option<TimeZone>,
    pub date_order: Option<DateOrder>,
    /// A sweep log holds plain powers, not decibels.
    pub linear_power: bool,
    pub precision: Precision,
}

impl Hints {
    /// The flags that they came from.
    pub fn flags(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("center", self.center_hz.is_some()),
            ("rate", self.rate_hz.is_some()),
            ("sample-format", self.format.is_some()),
            ("converter-offset", self.converter_hz.is_some()),
            ("dataset", self.dataset.is_some()),
            ("time-zone", self.time_zone.is_some()),
            ("date-order", self.date_order.is_some()),
            ("linear-power", self.linear_power),
        ];
        flags.into_iter().filter(|(_, given)| *given).map(|(flag, _)| flag)
    }

    /// Refuses a `--sample-format` that a file's own types contradict.
    pub fn check_format(&self, stored: SampleFormat) -> Result<()> {
        if self.format.is_some_and(|format| format != stored) {
            return Err(usage(format!("it is typed as {}: leave out --sample-format", stored.name())));
        }
        Ok(())
    }

    /// The frequency at the antenna, for one that the radio was tuned to.
    pub fn before_converter(&self, tuned_hz: f64) -> Result<f64> {
        let converter_hz = self.converter_hz.unwrap_or(0.0);
        if tuned_hz < converter_hz && converter_hz > 0.0 {
            return Err(usage(format!(
                "--converter-offset {} is subtracted from {}, where the radio was tuned, and that is below zero: \
                 leave it out if the file or --center gives the antenna's frequency already",
                compact_hz(converter_hz),
                format_hz(tuned_hz)
            )));
        }
        Ok(tuned_hz - converter_hz)
    }

    /// What to add to each of a file's tunings. `--center` moves the first, and the others with it.
    pub fn retune_hz(&self, first_hz: f64) -> Result<f64> {
        Ok(self.before_converter(self.center_hz.unwrap_or(first_hz))? - first_hz)
    }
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
    /// A start that has no zone. Most programs mean UTC, and SDRangel means local time.
    pub local_start: Option<DateTime>,
    pub gain_db: Option<f64>,
    /// At least one, in order. The first starts at sample 0.
    pub segments: Vec<Stretch>,
    /// One sample, whose value the writer put wherever it had none.
    pub filler: Option<Samples>,
    /// The format can hold several recordings, so `--dataset` was heeded.
    pub was_chosen: bool,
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
            local_start: None,
            gain_db: None,
            segments,
            filler: None,
            was_chosen: false,
            warnings: Vec::new(),
        }
    }

    /// Finds the start from all that the file and its name say. Tells whether that took a zone.
    pub fn settle_start(&mut self, name: &NameFacts, zone: Option<&TimeZone>) -> bool {
        let in_zone = |time: DateTime, usual: TimeZone| zone.unwrap_or(&usual).to_timestamp(time).ok();
        let (start, took_zone) = match (self.start, self.local_start, name.start) {
            (Some(start), ..) => (Some(start), false),
            (None, Some(local), named) => match named.and_then(|named| in_zone_of(named, local)) {
                None => (in_zone(local, TimeZone::UTC), true),
                start => (start, false),
            },
            (None, None, Some(named)) => (Some(named), false),
            (None, None, None) => (
                name.local_start.and_then(|local| in_zone(local, TimeZone::system())),
                name.local_start.is_some(),
            ),
        };
        self.start = start;
        took_zone
    }
}

/// A local time in the zone that makes it about `near`, if some zone does.
fn in_zone_of(near: Timestamp, local: DateTime) -> Option<Timestamp> {
    const ZONE_STEP_S: f64 = 15.0 * 60.0;
    const FURTHEST_ZONE_S: f64 = 14.0 * 3600.0;
    // A recorder names its file a moment before the first sample comes.
    const SLACK_S: f64 = 60.0;
    let as_utc = TimeZone::UTC.to_timestamp(local).ok()?;
    let ahead_s = as_utc.duration_since(near).as_secs_f64();
    let zone_s = (ahead_s / ZONE_STEP_S).round() * ZONE_STEP_S;
    (zone_s.abs() <= FURTHEST_ZONE_S && (ahead_s - zone_s).abs() <= SLACK_S).then(|| time_at(as_utc, -zone_s))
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

impl Stretch {
    /// How many stored samples come before a position.
    pub fn stored_before(stretches: &[Self], position: u64) -> u64 {
        let index = stretches.partition_point(|stretch| stretch.position <= position).saturating_sub(1);
        let within =
            stretches[index].first.saturating_add(position.saturating_sub(stretches[index].position));
        stretches.get(index + 1).map_or(within, |next| within.min(next.first))
    }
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
        usage(format!("{cause}: give --dataset with one of {list}"))
    })
}

/// The same among channels that go by their numbers.
pub fn choose_channel(count: u64, hints: &Hints) -> Result<usize> {
    let names: Vec<_> = (0..count).map(|channel| channel.to_string()).collect();
    choose(&names, hints, "channels")
}
