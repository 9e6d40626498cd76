//! What is known of one transmission so far.

use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use super::event::Event;
use super::listeners::Listeners;
use super::peaks::FAINTEST_DB;
use super::profile::{Profile, Shape};
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, time_at};
use crate::model::report::Interval;
use crate::survey::edges::Ends;
use crate::survey::runs::hull;

/// The weight of the newest frame in the recent level.
const RECENT_WEIGHT: f32 = 0.25;
/// Its pieces and sidebands have shown by this age.
const FIRST_REVIEW_FRAMES: u64 = 4;
/// Nodes that hear it are looked up in its first frames, and then once in so many.
const LISTENERS_EVERY: u64 = 16;

/// How a transmission showed in the latest frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sight {
    /// In the top of a peak.
    Clear,
    /// At its usual level, on the skirt of something stronger.
    Beside,
    /// Under something stronger.
    Masked,
    Unknown,
    /// Far below its usual level.
    Faded,
    Silent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Open,
    /// It ended in the latest frame.
    Ended,
    /// It ended earlier, and stays a moment to take in sidebands that linger.
    Reported,
    /// It turned out to be part of another.
    Absorbed,
}

#[derive(Clone, Debug)]
pub struct Transmission {
    pub(super) stage: Stage,
    pub(super) sight: Sight,
    /// The channels by which it is found again in the next frame.
    pub(super) core: Range<usize>,
    /// Every channel that it lit, sidebands included.
    pub(super) extent: Range<usize>,
    /// From its lowest sideband to its highest, or else its first core.
    pub(super) sidebands: Range<usize>,
    /// The row of busy channels in which it started.
    pub(super) run: Range<usize>,
    pub(super) profile: Profile,
    /// It started with a jump in level, so it is not a neighbour's skirt that crept up.
    pub(super) jumped: bool,
    pub(super) recent_db: f32,
    /// At this many frames, or at this time.
    pub(super) next_review: (u64, f64),
    start: Timestamp,
    pub start_s: f64,
    /// The end of the last frame in which it was heard.
    pub end_s: f64,
    /// The frame before its first showed that it was not yet on.
    pub start_seen: bool,
    /// Sight of it was lost after the last frame in which it was heard.
    pub cut_short: bool,
    /// The frames in which it was heard, and their length.
    pub frames: u64,
    pub(super) heard_s: f64,
    masked_s: f64,
    level_db_s: f64,
    peak: (usize, f32),
    ends: Ends,
    pub listeners: Listeners,
    /// The signal that it was taken for while still on the air.
    pub signal: Option<u64>,
}

impl Transmission {
    pub(super) fn new(
        frame: &Frame,
        core: Range<usize>,
        run: Range<usize>,
        start_seen: bool,
        jumped: bool,
    ) -> Self {
        let start_s = frame.interval.offset_s;
        Self {
            stage: Stage::Open,
            sight: Sight::Clear,
            extent: core.clone(),
            sidebands: core.clone(),
            run,
            profile: Profile::new(&core),
            jumped,
            recent_db: 0.0,
            next_review: (FIRST_REVIEW_FRAMES, f64::INFINITY),
            start: frame.time,
            start_s,
            end_s: start_s,
            start_seen,
            cut_short: false,
            frames: 0,
            heard_s: 0.0,
            masked_s: 0.0,
            level_db_s: 0.0,
            peak: (core.start, f32::MIN),
            ends: Ends::default(),
            listeners: Listeners::default(),
            signal: None,
            core,
        }
    }

    /// Adds a frame in which it lit `channels`.
    pub(super) fn hear(&mut self, frame: &Frame, verdict: &BandFrame, channels: &Range<usize>) {
        let duration_s = frame.interval.duration_s;
        let stronger = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
        let levels = self.core.clone().zip(verdict.snr_db[self.core.clone()].iter().copied());
        let (channel, level_db) = levels.fold((self.core.start, 0.0), stronger);
        self.peak = stronger(self.peak, (channel, level_db));
        // The first frame may be barely filled, so the second starts afresh too.
        let weight = if self.frames < 2 && level_db > self.recent_db { 1.0 } else { RECENT_WEIGHT };
        self.recent_db += weight * (level_db - self.recent_db);
        self.level_db_s += f64::from(level_db.max(FAINTEST_DB)) * duration_s;
        self.profile.add(channels, &verdict.snr_db, duration_s);
        self.extent = hull(&self.extent, channels);
        if frame.continuous {
            self.ends.add(verdict.mean_db(channel), duration_s);
        }
        if self.frames < 2 || self.frames.is_multiple_of(LISTENERS_EVERY) {
            self.listeners.note(frame, verdict, channel);
        }
        (self.end_s, self.cut_short) = (frame.interval.end_s(), false);
        self.frames += 1;
        self.heard_s += duration_s;
    }

    /// Notes how it showed in the frame that starts at `offset_s`.
    pub(super) fn see(&mut self, sight: Sight, offset_s: f64) {
        if self.is_heard() {
            self.cut_short = matches!(sight, Sight::Masked | Sight::Unknown);
        } else if self.sight == Sight::Masked && matches!(sight, Sight::Clear | Sight::Beside) {
            self.masked_s += offset_s - self.end_s;
        }
        self.sight = sight;
    }

    pub(super) fn is_heard(&self) -> bool {
        matches!(self.sight, Sight::Clear | Sight::Beside)
    }

    /// Takes in another part of the same emission, in frequency or in time.
    pub(super) fn join(&mut self, part: &Self) {
        let outside_s = (self.start_s - part.start_s).max(0.0) + (part.end_s - self.end_s).max(0.0);
        let share = (outside_s / (part.end_s - part.start_s)).min(1.0);
        self.heard_s += share * part.heard_s;
        self.level_db_s += share * part.level_db_s;
        self.frames += (share * part.frames as f64).round() as u64;
        if part.start_s < self.start_s {
            (self.start, self.start_s, self.start_seen) = (part.start, part.start_s, part.start_seen);
        }
        if part.end_s > self.end_s {
            (self.end_s, self.cut_short) = (part.end_s, part.cut_short);
        }
        if part.peak.1 > self.peak.1 {
            self.peak = part.peak;
        }
        self.signal = self.signal.or(part.signal);
        self.profile.merge(&part.profile);
        self.extent = hull(&self.extent, &part.extent);
    }

    pub(super) fn add_sideband(&mut self, sideband: &Self) {
        self.sidebands = hull(&self.sidebands, &sideband.extent);
        self.extent = hull(&self.extent, &sideband.extent);
    }

    /// The mean level of its strongest channel.
    pub fn level_db(&self) -> f32 {
        (self.level_db_s / self.heard_s) as f32
    }

    pub(super) fn peak_db(&self) -> f32 {
        self.peak.1
    }

    pub(super) fn mean_db(&self, channel: usize) -> f32 {
        self.profile.mean_db(channel, self.heard_s)
    }

    pub fn shape(&self, band: &Band) -> Shape {
        self.profile.shape(band, self.heard_s)
    }

    pub fn end_seen(&self) -> bool {
        self.stage != Stage::Open && !self.cut_short
    }

    /// The parts of its first and last frame that it left unfilled.
    fn idle_s(&self) -> f64 {
        self.ends.idle_s(self.start_seen, self.end_seen())
    }

    /// From its start to its end.
    pub fn length_s(&self) -> f64 {
        self.end_s - self.start_s - self.idle_s()
    }

    /// Its length without fades and unknown time.
    pub fn on_air_s(&self) -> f64 {
        self.heard_s + self.masked_s - self.idle_s()
    }

    pub fn times(&self) -> Range<Timestamp> {
        self.start..time_at(self.start, self.end_s - self.start_s)
    }

    pub fn event(&self, band: &Arc<Band>, signal: Option<u64>) -> Event {
        Event {
            band: Arc::clone(band),
            time: self.start,
            interval: Interval { offset_s: self.start_s, duration_s: self.end_s - self.start_s },
            channels: self.extent.clone(),
            peak_channel: self.peak.0,
            peak_db: self.peak.1,
            cut_short: self.cut_short,
            signal,
        }
    }
}
