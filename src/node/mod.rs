//! One radio's work: IQ to reports. No I/O, threads or clocks.
//!
//! A [`Cutter`] makes pieces of the stream, a [`Channelizer`] makes spectra of each
//! piece, and the [`Node`] makes a frame's spectra into reports.

mod condition;
mod detection;
mod encoding;
mod floor;
pub mod framing;
mod radio;
pub mod spectrum;
mod sweep_log;
mod tuned;

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use anyhow::Result;

use self::condition::Condition;
use self::detection::levels::Judge;
use self::detection::tally::Tally;
use self::detection::threshold::{FLOOR_DOUBT_DB, SWEPT_FLOOR_DOUBT_DB};
use self::encoding::{Encoder, SegmentLevels};
pub use self::encoding::{Measurements, Mixer, changes};
use self::framing::{Cutter, FrameEnd, Timeline};
use self::radio::Radio;
use self::spectrum::geometry::Geometry;
use self::spectrum::{Channelizer, Spectra};
use self::sweep_log::SweepLog;
use crate::model::band::Band;
use crate::model::filter::{FilterDesign, FilterKey};
use crate::model::frame::{NodeStatus, Spectrum};
use crate::model::reading::Reading;
use crate::model::report::Interval;
use crate::model::signal::{IqInfo, Signal};
use crate::model::units::{from_db, to_db};
use crate::recovery::Method;

pub const DEFAULT_FRAME_S: f64 = 0.05;
pub const DEFAULT_FALSE_ALARM: f64 = 1e-5;
pub const FRAMES_S: RangeInclusive<f64> = 0.001..=3600.0;
pub const FALSE_ALARMS: RangeInclusive<f64> = 1e-15..=0.2;

/// An antenna may lift the floor this far above a baseline taken without it.
const ANTENNA_NOISE_DB: f32 = 3.0;

#[derive(Clone, Debug)]
pub struct Settings {
    pub frame_s: f64,
    /// The odds that noise alone makes one channel busy in one frame.
    pub false_alarm: f64,
    pub threshold_db: Option<f32>,
    /// Also report levels below the threshold, for the centre to add to those of other nodes.
    pub weak_evidence: bool,
    pub remove_dc: bool,
    /// Channels that touch these are left unobserved.
    pub ignored: Vec<Range<f64>>,
    /// Each channel's power with the antenna off, counted through all bands. NaN where there is none.
    pub baseline_db: Option<Vec<f32>>,
    pub measurements: Measurements,
    pub method: Method,
    pub filters: FilterKey,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            frame_s: DEFAULT_FRAME_S,
            false_alarm: DEFAULT_FALSE_ALARM,
            threshold_db: None,
            weak_evidence: false,
            remove_dc: true,
            ignored: Vec::new(),
            baseline_db: None,
            measurements: Measurements::Auto,
            method: Method::Auto,
            filters: FilterKey { design: FilterDesign::Gaussian, seed: 0, node: 0 },
        }
    }
}

enum Front {
    Radio(Radio),
    Log(SweepLog),
}

pub struct Node {
    front: Front,
    bands: Vec<Arc<Band>>,
    tallies: Vec<Tally>,
    ignored: Vec<usize>,
    baseline_db: Vec<f32>,
    /// `None` for a sweep log.
    iq: Option<IqInfo>,
    remove_dc: bool,
    judge: Judge,
    encoder: Encoder,
    condition: Condition,
}

impl Node {
    pub fn new(signal: &Signal, bands: &[Arc<Band>], settings: &Settings) -> Result<Self> {
        let front = match signal {
            Signal::Iq(iq) => Front::Radio(Radio::new(iq, bands, settings.frame_s, settings.false_alarm)?),
            Signal::Powers(log) => Front::Log(SweepLog::new(log, bands)),
        };
        let doubt_db = if signal.is_swept() { SWEPT_FLOOR_DOUBT_DB } else { FLOOR_DOUBT_DB };
        let is_ignored = |edges: &Range<f64>| {
            settings.ignored.iter().any(|spur| spur.start <= edges.end && spur.end >= edges.start)
        };
        Ok(Self {
            front,
            bands: bands.to_vec(),
            tallies: vec![Tally::default(); bands.iter().map(|band| band.count()).sum()],
            ignored: detection::coverage::all_edges(bands)
                .enumerate()
                .filter(|(_, edges)| is_ignored(edges))
                .map(|pair| pair.0)
                .collect(),
            baseline_db: settings.baseline_db.clone().unwrap_or_default(),
            iq: signal.iq().cloned(),
            remove_dc: settings.remove_dc,
            judge: Judge::new(settings.false_alarm, doubt_db, settings.threshold_db, settings.weak_evidence),
            encoder: Encoder::new(settings.filters, settings.measurements, settings.method),
            condition: Condition::default(),
        })
    }

    /// `None` for a sweep log, which needs no channelizer.
    pub fn geometry(&self) -> Option<Geometry> {
        match &self.front {
            Front::Radio(radio) => Some(radio.geometry()),
            Front::Log(_) => None,
        }
    }

    /// A channelizer for its pieces. Each thread needs its own.
    pub fn channelizer(&self) -> Option<Channelizer> {
        let iq = self.iq.as_ref()?;
        Some(Channelizer::new(self.geometry()?, iq.full_scale * iq.format.full_scale(), self.remove_dc))
    }

    /// A cutter for its stream.
    pub fn cutter(&self, timeline: Timeline) -> Option<Cutter> {
        Some(Cutter::new(self.iq.as_ref()?, self.geometry()?, timeline))
    }

    /// Whether it can observe each channel, counted through all bands.
    pub fn reach(&self) -> Vec<bool> {
        let mut tallies = vec![Tally::default(); self.tallies.len()];
        let add = |(channel, share): (usize, f32)| tallies[channel].vouched += share;
        match &self.front {
            Front::Radio(radio) => radio.shares().for_each(add),
            Front::Log(log) => log.shares().for_each(add),
        }
        tallies.iter().map(Tally::observed).collect()
    }

    /// Takes a frame's spectra, in the order of their pieces.
    pub fn absorb(&mut self, spectra: Spectra) {
        self.condition.note(&spectra);
        if let Front::Radio(radio) = &mut self.front {
            radio.absorb(spectra);
        }
    }

    /// Ends a frame of IQ. Also returns how many of its samples were spoiled by NaN.
    pub fn close(&mut self, end: FrameEnd, warnings: &mut Vec<String>) -> (Reading, u64) {
        if let Front::Radio(radio) = &mut self.front {
            radio.close(end.interval.offset_s, end.samples, &mut self.tallies);
        }
        let (status, spoiled) = self.condition.close(&end, warnings);
        (Reading { cut_short: end.cut_short, ..self.reading(end.interval, status) }, spoiled)
    }

    /// Takes one pass of a sweep log as a frame.
    pub fn read_log(&mut self, interval: Interval, db: Vec<f32>) -> Reading {
        if let Front::Log(log) = &mut self.front {
            log.read(db, &mut self.tallies);
        }
        self.reading(interval, NodeStatus::Ok)
    }

    fn reading(&mut self, interval: Interval, status: NodeStatus) -> Reading {
        let offset_db = self.iq.as_ref().map_or(0.0, |iq| iq.offset_db as f32);
        for &channel in &self.ignored {
            self.tallies[channel] = Tally::default();
        }
        for (tally, baseline_db) in self.tallies.iter_mut().zip(&self.baseline_db) {
            let baseline = from_db(baseline_db - offset_db) * tally.share;
            let floor = if tally.floor > baseline * from_db(ANTENNA_NOISE_DB) {
                baseline
            } else {
                tally.floor.max(baseline)
            };
            tally.burst *= tally.floor / floor;
            tally.floor = floor;
        }
        let in_db = |part: fn(&Tally) -> f32| {
            self.tallies.iter().map(|t| to_db(part(t) / t.share) + offset_db).collect()
        };
        let spectrum =
            Spectrum { power_db: in_db(|tally| tally.power), floor_db: in_db(|tally| tally.floor) };

        let mut segments = Vec::new();
        let mut rest = &self.tallies[..];
        for (band, layout) in self.bands.iter().enumerate() {
            let levels = |index| self.judge.levels(&rest[layout.segment(index)]);
            segments.extend((0..layout.segment_count()).map(|index| SegmentLevels {
                band,
                index,
                levels: levels(index),
            }));
            rest = &rest[layout.count()..];
        }
        let reports = self.encoder.encode(segments);
        self.tallies.fill(Tally::default());
        Reading {
            interval,
            cut_short: false,
            doubt: None,
            status: if reports.is_empty() { NodeStatus::Lost } else { status },
            reports,
            spectrum,
            samples: self.condition.samples(),
            lost_samples: self.condition.lost_samples(),
        }
    }
}
