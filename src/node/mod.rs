//! One radio's work: IQ to reports. No I/O, threads or clocks.
//!
//! The steps, a folder each: [`framing`] cuts the stream into pieces, [`spectrum`] makes periodograms of each piece,
//! [`floor`] finds the noise, [`detection`] decides the channels, and [`encoding`] makes their levels into reports.
//! [`inputs`] leads a tuning, a live sweep or a sweep log through the floor.

mod condition;
mod detection;
mod encoding;
mod floor;
pub mod framing;
mod inputs;
mod robust;
mod settings;
pub mod spectrum;
mod statistics;

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use self::condition::Condition;
use self::detection::detector::Detector;
use self::detection::tally::{Tallies, Tally, is_observed};
use self::detection::{baseline, coverage};
use self::encoding::{Encoder, SegmentLevels};
pub use self::encoding::{Measurements, Mixer, changes};
pub use self::floor::PREVIEW_FRAMES;
use self::framing::{Cutter, FrameEnd, Timeline};
use self::inputs::Input;
pub use self::settings::{DEFAULT_FALSE_ALARM, DEFAULT_FRAME_S, FALSE_ALARMS, FRAMES_S, Settings};
use self::spectrum::geometry::Geometry;
use self::spectrum::{Channelizer, Spectra};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::frame::{NodeStatus, Spectrum};
use crate::model::reading::Reading;
use crate::model::report::Interval;
use crate::model::source::{IqInfo, SourceKind};
use crate::model::units::from_db;

pub struct Node {
    input: Input,
    /// `None` for a sweep log.
    radio: Option<(IqInfo, Geometry)>,
    remove_dc: bool,
    bands: Vec<Arc<Band>>,
    detector: Detector,
    /// Counted through all bands, as `ignored` and `baseline` are.
    tallies: Tallies,
    ignored: Vec<usize>,
    baseline: Option<Vec<f32>>,
    /// Added to every power shown.
    offset_db: f32,
    encoder: Encoder,
    condition: Condition,
}

impl Node {
    pub fn new(signal: &SourceKind, bands: &[Arc<Band>], settings: &Settings) -> Result<Self> {
        let (input, radio) = match signal {
            SourceKind::Iq(iq) => {
                let geometry = Geometry::for_bands(iq, bands, settings.frame_s)?;
                (Input::of_radio(iq, geometry, bands, settings.false_alarm), Some((iq.clone(), geometry)))
            }
            SourceKind::Powers(log) => (Input::of_log(log, bands), None),
        };
        let is_ignored = |(_, edges): &(usize, Range<f64>)| {
            settings.ignored.iter().any(|spur| spur.start <= edges.end && spur.end >= edges.start)
        };
        let offset_db = signal.iq().map_or(0.0, |iq| iq.offset_db as f32);
        Ok(Self {
            input,
            radio,
            remove_dc: settings.remove_dc,
            bands: bands.to_vec(),
            detector: Detector::new(bands, signal.is_swept(), settings),
            tallies: Tallies::new(bands.iter().map(|band| band.count()).sum()),
            ignored: coverage::all_edges(bands).enumerate().filter(is_ignored).map(|pair| pair.0).collect(),
            baseline: settings
                .baseline_db
                .as_ref()
                .map(|db| db.iter().map(|db| from_db(db - offset_db)).collect()),
            offset_db,
            encoder: Encoder::new(settings.filters, settings.measurements, settings.method),
            condition: Condition::new(signal.iq()),
        })
    }

    /// `None` for a sweep log, which needs no channelizer.
    pub fn geometry(&self) -> Option<Geometry> {
        self.radio.as_ref().map(|radio| radio.1)
    }

    /// A channelizer for its pieces. Each thread needs its own.
    pub fn channelizer(&self) -> Option<Channelizer> {
        let (iq, geometry) = self.radio.as_ref()?;
        Some(Channelizer::new(*geometry, iq.full_scale * iq.format.full_scale(), self.remove_dc))
    }

    /// A cutter for its stream.
    pub fn cutter(&self, timeline: Timeline) -> Option<Cutter> {
        self.radio.as_ref().map(|(iq, geometry)| Cutter::new(iq, *geometry, timeline))
    }

    /// Whether it can observe each channel, counted through all bands.
    pub fn reach(&self) -> Vec<bool> {
        let mut shares = vec![0.0; self.tallies.channels()];
        self.input.parts().for_each(|part| shares[part.channel] += part.share);
        shares.into_iter().map(is_observed).collect()
    }

    /// Takes a frame's spectra, in the order of their pieces.
    pub fn absorb(&mut self, spectra: Spectra) {
        self.condition.note(&spectra);
        self.input.absorb(spectra);
    }

    /// Ends a frame of IQ. Also returns how many of its samples were spoiled by NaN.
    pub fn close(&mut self, end: FrameEnd, warnings: &mut Vec<String>) -> (Reading, u64) {
        self.input.close(end.interval.offset_s, end.samples, &mut self.tallies);
        let (status, spoiled) = self.condition.close(&end, warnings);
        (Reading { cut_short: end.cut_short, ..self.reading(end.interval, status, warnings) }, spoiled)
    }

    /// Takes one of a sweep log's first passes, up to [`PREVIEW_FRAMES`], before any of them is read.
    pub fn preview_log(&mut self, db: &[f32]) {
        if let Input::Log(log) = &mut self.input {
            log.preview(db);
        }
    }

    /// Takes one pass of a sweep log as a frame.
    pub fn read_log(&mut self, interval: Interval, db: &[f32], warnings: &mut Vec<String>) -> Reading {
        if let Input::Log(log) = &mut self.input {
            log.read(db, interval.offset_s, &mut self.tallies);
        }
        self.reading(interval, NodeStatus::Ok, warnings)
    }

    fn reading(&mut self, interval: Interval, status: NodeStatus, warnings: &mut Vec<String>) -> Reading {
        self.condition.note_jump(self.input.jump_db(), interval.offset_s, warnings);
        for &channel in &self.ignored {
            self.tallies.set(channel, Tally::default());
        }
        if let Some(baseline) = &self.baseline {
            baseline::apply(&mut self.tallies, baseline);
        }
        if self.condition.is_deaf(interval.offset_s, warnings) {
            self.tallies.low.fill(0.0);
            self.tallies.doubt.fill(Some(Doubt::Deaf));
        }
        let tallies = &self.tallies;
        let [power_db, floor_db] = [&tallies.power, &tallies.high].map(|column| {
            let mut db = tallies.mean_db(column, 0..tallies.channels());
            db.iter_mut().for_each(|db| *db += self.offset_db);
            db
        });
        let is_measured = tallies.vouched.iter().copied().any(is_observed);

        self.detector.examine(tallies);
        let (mut segments, mut doubt, mut first) = (Vec::new(), None, 0);
        for (band, layout) in self.bands.iter().enumerate() {
            for index in 0..layout.segment_count() {
                let channels = first..first + layout.segment(index).len();
                first = channels.end;
                segments.push(SegmentLevels {
                    band,
                    index,
                    levels: self.detector.levels(tallies, channels, &mut doubt),
                });
            }
        }
        let levels_db = segments.iter().map(|segment| &segment.levels.db[..]).collect::<Vec<_>>().concat();
        let reports = self.encoder.encode(segments);
        self.tallies.clear();
        Reading {
            interval,
            cut_short: false,
            status: if reports.is_empty() && !is_measured { NodeStatus::Lost } else { status },
            doubt,
            reports,
            spectrum: Spectrum { power_db, floor_db },
            levels_db,
            samples: self.condition.samples(),
            lost_samples: self.condition.lost_samples(),
        }
    }
}
