//! A whole run in a few numbers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::occupancy::Counts;
use super::{Hole, Hours, Occupancy, Place, Signal, best, widest_holes};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::frame::{BandFrame, Frame};

const MOST_CHANNELS_LISTED: usize = 1000;

/// The counters add up: `busy + free + unknown == channel_frames`, and the rest match the messages sent.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub frames: u64,
    /// The length of all frames, without the holes between them.
    pub duration_s: f64,
    pub channel_frames: u64,
    pub busy: u64,
    pub free: u64,
    pub unknown: u64,
    pub measurements: u64,
    /// What the nodes would have sent without compression.
    pub uncompressed: u64,
    pub samples: u64,
    pub lost_samples: u64,
    pub gaps: u64,
    pub events: u64,
    pub alerts: u64,
    /// For how long any node gave each reason for unknown channels.
    pub doubts_s: BTreeMap<Doubt, f64>,
    /// Those of all bands, in order of frequency. Known ones that have gone are among them.
    pub signals: Vec<Signal>,
    pub bands: Vec<BandSummary>,
}

impl Summary {
    pub(super) fn count_frame(&mut self, frame: &Frame) {
        self.frames += 1;
        self.duration_s += frame.interval.duration_s;
        self.samples = self.samples.max(frame.nodes.iter().map(|node| node.samples).sum());
        for doubt in doubts(frame) {
            *self.doubts_s.entry(doubt).or_default() += frame.interval.duration_s;
        }
    }

    pub(super) fn count_band(&mut self, verdict: &BandFrame, counts: Counts) {
        let channels = verdict.states.len();
        self.channel_frames += channels as u64;
        self.busy += counts.busy as u64;
        self.unknown += counts.unknown as u64;
        self.free += (channels - counts.busy - counts.unknown) as u64;
        self.measurements += verdict.measurements as u64;
        self.uncompressed += (channels * verdict.nodes) as u64;
    }
}

/// The reasons that a frame's nodes give for unknown channels, each once, the weightiest first.
pub fn doubts(frame: &Frame) -> Vec<Doubt> {
    let mut doubts: Vec<_> = frame.nodes.iter().filter_map(|node| node.doubt).collect();
    doubts.sort_by(|a, b| b.cmp(a));
    doubts.dedup();
    doubts
}

#[derive(Clone, Debug)]
pub struct BandSummary {
    pub band: Arc<Band>,
    /// The busy share of all known channel time.
    pub duty: Option<f64>,
    pub coverage: f64,
    /// How many channels were ever busy.
    pub active: usize,
    /// The busiest of those, busiest first.
    pub busiest: Vec<ChannelSummary>,
    /// The widest stretch that was mostly known and never busy.
    pub widest_hole: Option<Hole>,
    /// The best first.
    pub places: Vec<Place>,
    /// The width that they were chosen for, or else each is one channel.
    pub need_hz: Option<f64>,
    pub occupancy: Arc<Occupancy>,
    pub hours: Hours,
}

#[derive(Clone, Debug)]
pub struct ChannelSummary {
    pub channel: usize,
    pub duty: f64,
    pub coverage: f64,
    pub peak_db: f32,
}

impl BandSummary {
    pub(super) fn new(
        band: Arc<Band>,
        sums: Occupancy,
        hours: Hours,
        places: Vec<Place>,
        need_hz: Option<f64>,
    ) -> Self {
        let active = (0..band.count()).filter_map(|channel| {
            let (peak_db, duty) = (sums.peak_db(channel)?, sums.duty(channel)?);
            Some(ChannelSummary { channel, duty, coverage: sums.coverage(channel), peak_db })
        });
        Self {
            duty: sums.band_duty(),
            coverage: sums.band_coverage(),
            active: active.clone().count(),
            busiest: best(active, MOST_CHANNELS_LISTED, |a, b| {
                b.duty
                    .total_cmp(&a.duty)
                    .then(b.peak_db.total_cmp(&a.peak_db))
                    .then(a.channel.cmp(&b.channel))
            }),
            widest_hole: widest_holes(&band, 1, |channel| sums.trusted_duty(channel) == Some(0.0)).pop(),
            places,
            need_hz,
            occupancy: Arc::new(sums),
            hours,
            band,
        }
    }
}
