//! Sweep logs enter here: powers that another program measured, with unknown averaging.

use std::ops::Range;
use std::sync::Arc;

use super::detection::coverage::all_edges;
use super::detection::tally::Tally;
use super::detection::threshold::Averaging;
use super::floor::{median, tuning, wide};
use crate::model::band::Band;
use crate::model::signal::LogInfo;
use crate::model::units::{from_db, to_db};

/// A hop shows its receiver's roll-off if it has this many bins, and so many values in a cell.
/// Single FFTs do not, and hackrf_sweep, which writes them, crops the roll-off away.
const SHAPED_BINS: usize = 16;
const SHAPED_VALUES: f32 = 4.0;

/// The scatter is averaged over about this many passes.
const SCATTER_PASSES: f32 = 16.0;

/// Right for a Hann window, and on the safe side for none.
const BINS_PER_VALUE: f32 = 2.0;

/// One bin's share in one channel.
struct Overlap {
    channel: u32,
    bin: u32,
    of_bin: f32,
    of_channel: f32,
}

pub struct SweepLog {
    bins: Arc<Band>,
    hops: Vec<Range<usize>>,
    /// In order of channel.
    overlaps: Vec<Overlap>,
    previous_db: Vec<f32>,
    scatter_db: f32,
    passes: f32,
}

impl SweepLog {
    pub fn new(LogInfo { bins, hops }: &LogInfo, bands: &[Arc<Band>]) -> Self {
        let edges: Vec<Range<f64>> = all_edges(std::slice::from_ref(bins)).collect();
        let mut overlaps = Vec::new();
        for (channel, span) in all_edges(bands).enumerate() {
            let first = edges.partition_point(|bin| bin.end <= span.start);
            // A channel that is one of the bins is that bin alone, even where hops overlap.
            let near = || (first..).zip(&edges[first..]).take_while(|(_, bin)| bin.start < span.end);
            let itself = near().find(|(_, bin)| **bin == span).map(|(index, _)| index);
            for (index, bin) in near().filter(|(index, _)| itself.is_none_or(|itself| itself == *index)) {
                let shared = bin.end.min(span.end) - bin.start.max(span.start);
                let [of_bin, of_channel] =
                    [bin, &span].map(|whole| (shared / (whole.end - whole.start)) as f32);
                if of_bin.max(of_channel) > 1e-3 {
                    overlaps.push(Overlap { channel: channel as u32, bin: index as u32, of_bin, of_channel });
                }
            }
        }
        Self {
            bins: bins.clone(),
            hops: hops.to_vec(),
            overlaps,
            previous_db: Vec::new(),
            scatter_db: 0.0,
            passes: 0.0,
        }
    }

    /// Each channel and share that the log's bins cover.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f32)> {
        self.overlaps.iter().map(|overlap| (overlap.channel as usize, overlap.of_channel))
    }

    pub fn read(&mut self, db: Vec<f32>, tallies: &mut [Tally]) {
        let averaging = Averaging { per_bin: self.measure_values(&db), bins_per_value: BINS_PER_VALUE };
        // No receiver spans 300 dB, so such a number marks a bin with no power.
        let power: Vec<f32> =
            db.iter().map(|&db| if db.abs() < 300.0 { from_db(db) } else { f32::NAN }).collect();
        let floor = self.floor(&db, &power, averaging);
        for overlaps in self.overlaps.chunk_by(|a, b| a.channel == b.channel) {
            let tally = &mut tallies[overlaps[0].channel as usize];
            for &Overlap { bin, of_bin, of_channel: share, .. } in overlaps {
                let (power, floor) = (power[bin as usize] * of_bin, floor[bin as usize] * of_bin);
                tally.add(Tally { power, floor, values: of_bin, share, vouched: share, burst: 0.0 });
            }
            tally.values = averaging.over(tally.values);
        }
        self.previous_db = db;
    }

    /// The values of noise behind each bin, from how the bins scatter.
    fn measure_values(&mut self, db: &[f32]) -> f32 {
        // Signals add to the differences between near bins and between passes, so the smaller is the noise.
        let typical_step = |a: &[f32], b: &[f32]| {
            let stride = a.len() / 4096 + 1;
            median(a.iter().zip(b).step_by(stride).map(|(a, b)| (a - b).abs()))
        };
        let step = typical_step(db, db.get(2..).unwrap_or_default()).min(typical_step(db, &self.previous_db));
        if step.is_finite() {
            self.passes = (self.passes + 1.0).min(SCATTER_PASSES);
            self.scatter_db += (step / 0.954 - self.scatter_db) / self.passes;
        }
        let doubt = 1.0 + 2.0 / (db.len() as f32 * self.passes.max(1.0)).sqrt();
        let variance = (self.scatter_db * doubt / 4.343).powi(2).max(1e-6);
        ((1.0 + (1.0 + 2.0 * variance).sqrt()) / (2.0 * variance)).max(1.0)
    }

    fn floor(&self, db: &[f32], power: &[f32], averaging: Averaging) -> Vec<f32> {
        let per_hop = db.len() / self.hops.len();
        let cell_values = averaging.over(per_hop as f32 / tuning::LEAST_CELLS as f32);
        if per_hop < SHAPED_BINS || cell_values < SHAPED_VALUES || averaging.per_bin < 2.0 {
            return wide::floor(|bin| self.bins.center_hz(bin), db, averaging.per_bin);
        }
        let mut floor: Vec<f32> =
            self.hops.iter().flat_map(|hop| tuning::floor(&power[hop.clone()], averaging)).collect();
        let centers_hz: Vec<f64> =
            self.hops.iter().map(|hop| self.bins.center_hz(hop.start.midpoint(hop.end))).collect();
        let levels_db: Vec<f32> =
            self.hops.iter().map(|hop| to_db(tuning::level(&floor[hop.clone()]))).collect();
        for (hop, ceiling) in self.hops.iter().zip(wide::ceilings(&centers_hz, &levels_db)) {
            floor[hop.clone()]
                .iter_mut()
                .filter(|floor| **floor > ceiling)
                .for_each(|floor| *floor = ceiling);
        }
        floor
    }
}
