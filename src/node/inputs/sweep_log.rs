//! A sweep log: powers that another program measured.

use std::ops::Range;
use std::sync::Arc;

use super::unknown_averaging::AveragingEstimate;
use crate::model::band::Band;
use crate::model::source::LogInfo;
use crate::model::vectors::{each_from_db, row_of};
use crate::node::detection::coverage::{Part, all_edges};
use crate::node::detection::sharpen::partial_sum;
use crate::node::detection::tally::{HopSpectrum, Tallies};
use crate::node::floor::layout::{Hop, Layout};
use crate::node::floor::tracker::{FloorTracker, Measurement};

/// No receiver spans this many dB, so such a number marks a bin with no power.
const ABSURD_DB: f32 = 300.0;

/// A bin and a channel that share less than this of either only touch.
const SLIVER: f64 = 1e-3;

pub struct LoggedSweep {
    /// For each hop. Their places count bins up from the lower edge of the hop's first.
    pub parts: Vec<Vec<Part>>,
    pub tracker: FloorTracker,
    averaging: AveragingEstimate,
    /// As they are unless the user names a band.
    channels_are_bins: bool,
}

fn powers(db: &[f32]) -> Vec<f32> {
    let mut powers = row_of(db.iter().map(|&db| if db.abs() < ABSURD_DB { db } else { f32::NAN }));
    each_from_db(&mut powers);
    powers
}

impl LoggedSweep {
    pub fn new(LogInfo { bins, hops }: &LogInfo, bands: &[Arc<Band>]) -> Self {
        let hop = |range: &Range<usize>| {
            let edges = bins.edges_hz(range.start);
            Hop {
                bins: range.clone(),
                first_hz: bins.center_hz(range.start),
                bin_hz: edges.end - edges.start,
            }
        };
        let layout = Layout::new(hops.iter().filter(|range| !range.is_empty()).map(hop).collect());
        Self {
            parts: parts(bins, &layout.hops, bands),
            averaging: AveragingEstimate::new(&layout.hops),
            tracker: FloorTracker::new(layout),
            channels_are_bins: bands == std::slice::from_ref(bins),
        }
    }

    /// Takes a pass that [`Self::read`] will be given later.
    pub fn preview(&mut self, db: &[f32]) {
        self.averaging.preview(db);
        self.tracker.preview(&powers(db));
    }

    pub fn read(&mut self, db: &[f32], offset_s: f64, tallies: &mut Tallies) {
        let (averaging, power) = (self.averaging.update(db), powers(db));
        self.tracker.update(&Measurement { power: &power, averaging, offset_s, instants: None });
        let (tracker, mut low, mut high) = (&self.tracker, Vec::new(), Vec::new());
        for (hop, parts) in self.parts.iter().enumerate().filter(|(_, parts)| !parts.is_empty()) {
            tracker.floors(hop, &mut low, &mut high);
            let bins = &power[tracker.layout.hops[hop].bins.clone()];
            let spectrum = HopSpectrum { tracker, hop, bins, low: &low, high: &high, averaging };
            if self.channels_are_bins {
                tallies.take_bins(tracker.layout.hops[hop].bins.clone(), &spectrum);
                continue;
            }
            for part in parts {
                let power = partial_sum(bins, part.places.start, part.places.end);
                if power.is_nan() {
                    // A missing bin costs the channel that bin alone.
                    for piece in part.by_bin() {
                        let power = partial_sum(bins, piece.places.start, piece.places.end);
                        tallies.add(part.channel, spectrum.tally(&piece, piece.places.clone(), power));
                    }
                } else {
                    tallies.add(part.channel, spectrum.tally(part, part.places.clone(), power));
                }
            }
        }
    }
}

/// The stretch of each hop that lies in each channel.
fn parts(bins: &Arc<Band>, hops: &[Hop], bands: &[Arc<Band>]) -> Vec<Vec<Part>> {
    let edges: Vec<Range<f64>> = all_edges(std::slice::from_ref(bins)).collect();
    let mut parts: Vec<Vec<Part>> = vec![Vec::new(); hops.len()];
    for (channel, span) in all_edges(bands).enumerate() {
        let first = edges.partition_point(|bin| bin.end <= span.start);
        let near = || (first..).zip(&edges[first..]).take_while(|(_, bin)| bin.start < span.end);
        // A channel that is one of the bins is that bin alone, even where hops overlap.
        let itself = near().find(|(_, bin)| **bin == span).map(|(index, _)| index);
        for (index, bin) in near().filter(|(index, _)| itself.is_none_or(|itself| itself == *index)) {
            let shared = bin.start.max(span.start)..bin.end.min(span.end);
            let [of_bin, of_channel] =
                [bin, &span].map(|whole| (shared.end - shared.start) / (whole.end - whole.start));
            if of_bin.max(of_channel) <= SLIVER {
                continue;
            }
            let hop = hops.partition_point(|hop| hop.bins.end <= index);
            let place = |hz: f64| {
                ((index - hops[hop].bins.start) as f64 + (hz - bin.start) / (bin.end - bin.start)) as f32
            };
            match parts[hop].last_mut().filter(|part| part.channel == channel) {
                Some(part) => {
                    (part.places.end, part.share) = (place(shared.end), part.share + of_channel as f32)
                }
                None => parts[hop].push(Part {
                    channel,
                    places: place(shared.start)..place(shared.end),
                    share: of_channel as f32,
                }),
            }
        }
    }
    parts
}
