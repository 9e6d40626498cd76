//! A radio that hops across a band wider than it can take in at once.

use std::sync::Arc;

use super::fft_bins;
use crate::model::band::Band;
use crate::model::source::Sweep;
use crate::node::detection::coverage::{Part, parts};
use crate::node::detection::tally::{HopSpectrum, Tallies};
use crate::node::floor::layout::Layout;
use crate::node::floor::tracker::{FloorTracker, Measurement};
use crate::node::spectrum::geometry::{Geometry, WindowAveraging};
use crate::node::spectrum::{MirrorProducts, Periodogram, Spectra};

/// One hop's spectrum in this pass.
struct Visit {
    sum: Periodogram,
    mirror: MirrorProducts,
}

pub struct LiveSweep {
    /// In rising order. `parts` and `visits` have an entry for each.
    centers_hz: Vec<f64>,
    pub parts: Vec<Vec<Part>>,
    visits: Vec<Option<Visit>>,
    pub tracker: FloorTracker,
    /// Whether each bin of a hop is clear of both the roll-off and DC.
    is_clear: Vec<bool>,
    window: WindowAveraging,
}

impl LiveSweep {
    pub fn new(centers_hz: Vec<f64>, sweep: &Sweep, bands: &[Arc<Band>], geometry: Geometry) -> Self {
        let hops = centers_hz
            .iter()
            .enumerate()
            .map(|(index, &center_hz)| fft_bins::hop(index, center_hz, &geometry));
        let is_clear = |bin: usize| {
            let offset_hz = bin.abs_diff(geometry.size / 2) as f64 * geometry.bin_hz();
            (sweep.guard_hz - geometry.bin_hz()..=sweep.reach_hz + geometry.bin_hz()).contains(&offset_hz)
        };
        Self {
            parts: parts(bands, &centers_hz, Some(sweep), &geometry),
            visits: centers_hz.iter().map(|_| None).collect(),
            tracker: FloorTracker::new(Layout::new(hops.collect())),
            is_clear: (0..geometry.size).map(is_clear).collect(),
            window: WindowAveraging::new(&geometry),
            centers_hz,
        }
    }

    pub fn absorb(&mut self, spectra: Spectra) {
        if let Ok(hop) = self.centers_hz.binary_search_by(|center| center.total_cmp(&spectra.center_hz)) {
            // A radio that sweeps by itself brings a hop in several blocks.
            let (earlier, mut mirror) = self.visits[hop]
                .take()
                .map_or_else(Default::default, |visit| (Some(visit.sum), visit.mirror));
            mirror.add(spectra.mirror);
            self.visits[hop] = Periodogram::merged(earlier.iter().chain(&spectra.periodograms))
                .map(|sum| Visit { sum, mirror });
        }
    }

    /// Adds the hops absorbed since the last call to `tallies`.
    pub fn close(&mut self, offset_s: f64, tallies: &mut Tallies) {
        let Some(ffts) = self.visits.iter().flatten().map(|visit| visit.sum.ffts).min() else { return };
        let mut power = vec![f32::NAN; self.tracker.layout.bins()];
        for (bins, visit) in power.chunks_mut(self.is_clear.len()).zip(&self.visits) {
            for ((bin, mean), &is_clear) in
                bins.iter_mut().zip(visit.iter().flat_map(|visit| visit.sum.mean())).zip(&self.is_clear)
            {
                *bin = if is_clear { mean } else { f32::NAN };
            }
            fft_bins::mask_dc(bins);
        }
        self.tracker.update(&Measurement {
            power: &power,
            averaging: self.window.of(ffts),
            offset_s,
            instants: None,
        });

        let (mut low, mut high) = (Vec::new(), Vec::new());
        for (hop, (visit, parts)) in self.visits.iter_mut().zip(&self.parts).enumerate() {
            let Some(Visit { sum, mirror }) = visit.take() else { continue };
            self.tracker.floors(hop, &mut low, &mut high);
            let (tracker, averaging) = (&self.tracker, self.window.of(sum.ffts));
            let spectrum = HopSpectrum { tracker, hop, bins: &sum.mean(), low: &low, high: &high, averaging };
            for (part, tally) in parts.iter().zip(fft_bins::tallies(&spectrum, parts, &mirror)) {
                tallies.add(part.channel, tally);
            }
        }
    }
}
