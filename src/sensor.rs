//! The whole pipeline for one radio, on the caller's thread: the library's way in.

use std::fmt;
use std::sync::Arc;

use crate::fusion::Fusion;
use crate::fusion::frames::FrameBuilder;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, State};
use crate::model::report::{Interval, NodeInfo};
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::{Block, IqInfo, MAX_RATE_HZ, SourceKind};
use crate::node::framing::{Cut, Cutter, Timeline};
use crate::node::spectrum::Channelizer;
use crate::node::{DEFAULT_FALSE_ALARM, DEFAULT_FRAME_S, FALSE_ALARMS, FRAMES_S, Node, Settings};
use crate::recovery::UpdateMode;

/// What a [`Sensor`] listens to, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SensorConfig {
    /// The frequency that the radio is tuned to.
    pub center_hz: f64,
    /// Complex samples a second.
    pub rate_hz: f64,
    /// The lower edge of channel 0.
    pub low_hz: f64,
    /// The width of each channel.
    pub width_hz: f64,
    /// How many channels lie side by side.
    pub channels: usize,
    /// The length of a frame in seconds.
    pub frame_s: f64,
    /// The odds that noise alone makes one channel busy in one frame.
    pub false_alarm: f64,
    /// Whether the receiver's spike at the centre is removed.
    pub remove_dc: bool,
}

impl SensorConfig {
    /// The whole sample rate in equal channels, with the command's defaults.
    pub fn new(center_hz: f64, rate_hz: f64, channels: usize) -> Self {
        let (low_hz, width_hz) = (center_hz - rate_hz / 2.0, rate_hz / channels as f64);
        Self {
            center_hz,
            rate_hz,
            low_hz,
            width_hz,
            channels,
            frame_s: DEFAULT_FRAME_S,
            false_alarm: DEFAULT_FALSE_ALARM,
            remove_dc: true,
        }
    }
}

/// The verdict on every channel for one frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// The frame's start, in seconds since the first sample.
    pub offset_s: f64,
    /// The frame's length in seconds.
    pub duration_s: f64,
    /// One for each channel, the lowest first.
    pub states: Vec<State>,
    /// How far each busy channel stands above the noise floor. Zero for the others.
    pub snr_db: Vec<f32>,
}

/// Why a [`Sensor`] cannot go on. The message names the cause.
#[derive(Debug)]
pub struct SensorError(anyhow::Error);

impl fmt::Display for SensorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

impl std::error::Error for SensorError {}

/// Turns one radio's IQ into channel states. It starts no threads and does no I/O.
pub struct Sensor {
    cutter: Cutter,
    channelizer: Channelizer,
    node: Node,
    frame_builder: FrameBuilder,
    center_hz: f64,
    position: u64,
}

impl Sensor {
    /// A sensor that has seen no sample.
    ///
    /// # Errors
    /// If a setting is out of range, or a frame is too short to tell the channels apart.
    pub fn new(config: &SensorConfig) -> Result<Self, SensorError> {
        Self::build(config).map_err(SensorError)
    }

    fn build(config: &SensorConfig) -> anyhow::Result<Self> {
        let &SensorConfig { center_hz, rate_hz, frame_s, false_alarm, remove_dc, .. } = config;
        anyhow::ensure!((1.0..=MAX_RATE_HZ).contains(&rate_hz), "rate_hz must be from 1 to {MAX_RATE_HZ:e}");
        anyhow::ensure!(center_hz.is_finite(), "center_hz must be finite");
        anyhow::ensure!(FRAMES_S.contains(&frame_s), "frame_s must be within {FRAMES_S:?}");
        anyhow::ensure!(FALSE_ALARMS.contains(&false_alarm), "false_alarm must be within {FALSE_ALARMS:?}");
        let bands = vec![Arc::new(Band::even(config.low_hz, config.width_hz, config.channels)?)];
        let iq = IqInfo::fixed(SampleFormat::Cf32, rate_hz, center_hz);
        let settings = Settings { frame_s, false_alarm, remove_dc, ..Settings::default() };
        let node = Node::new(&SourceKind::Iq(iq), &bands, &settings)?;
        let (cutter, channelizer) = node
            .cutter(Timeline::whole(frame_s))
            .zip(node.channelizer())
            .expect("a node for IQ has a channelizer");
        let info = NodeInfo { name: String::new(), bands, filters: settings.filters };
        Ok(Self {
            cutter,
            frame_builder: FrameBuilder::new(
                Fusion::new(settings.method, UpdateMode::Dynamic),
                Default::default(),
                vec![info],
            ),
            channelizer,
            node,
            center_hz,
            position: 0,
        })
    }

    /// Takes the next samples as I and Q, with full scale at 1, and returns the frames that they complete.
    ///
    /// # Errors
    /// Only if recovery meets a fault of its own. NaN samples are no error: they make channels unknown.
    pub fn push(&mut self, samples: &[[f32; 2]]) -> Result<Vec<Verdict>, SensorError> {
        let samples = Samples::Cf32(samples.as_flattened().to_vec());
        let block =
            Arc::new(Block { position: self.position, center_hz: self.center_hz, hop: None, samples });
        self.position = block.end();
        self.cutter.push(&block);
        self.decide()
    }

    /// Ends the stream, and returns the frame that was under way if it holds enough samples.
    ///
    /// # Errors
    /// As for [`Self::push`].
    pub fn finish(mut self) -> Result<Option<Verdict>, SensorError> {
        self.cutter.finish();
        Ok(self.decide()?.pop())
    }

    fn decide(&mut self) -> Result<Vec<Verdict>, SensorError> {
        let mut verdicts = Vec::new();
        while let Some(cut) = self.cutter.next_cut() {
            match cut {
                Cut::Piece(piece) => self.node.absorb(self.channelizer.run(&piece)),
                Cut::Frame(end) => {
                    let (reading, _) = self.node.close(end, &mut Vec::new());
                    let frame = self.frame_builder.frame(end.interval, &[Some(&reading)], &|| false);
                    let BandFrame { states, snr_db, .. } = frame.map_err(SensorError)?.bands.swap_remove(0);
                    let Interval { offset_s, duration_s } = end.interval;
                    verdicts.push(Verdict { offset_s, duration_s, states, snr_db });
                }
                Cut::Gap(_) => {}
            }
        }
        Ok(verdicts)
    }
}
