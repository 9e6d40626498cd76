//! A radio that stays at one centre, or a recording that moves between a few.

use std::sync::Arc;

use super::fft_bins;
use super::wideband::{instant_gains, lasting_gains, least_rise, lower_to_quietest, quiet_part};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::node::detection::bursts::Search;
use crate::node::detection::coverage::{Part, parts};
use crate::node::detection::tally::{HopSpectrum, Tallies, Tally};
use crate::node::floor::layout::Layout;
use crate::node::floor::tracker::{FloorTracker, Measurement};
use crate::node::spectrum::geometry::{Geometry, PERIODOGRAMS_PER_FRAME, WindowAveraging};
use crate::node::spectrum::{MirrorProducts, Periodogram, Spectra, discount_flicker};
use crate::node::statistics::deviations;

/// A tuning vouches for a frame when it saw at least this share of it.
const ENOUGH_OF_FRAME: f32 = 0.5;

/// About the lowest ratio to the floor that is ever steadily busy.
const LIT: f32 = 1.6;

/// With this share of values at the rails the floor comes and goes with the signals, so a burst needs the second
/// figure times the deviations.
const HEAVY_CLIPPING: f32 = 0.02;
const CLIPPED_BURST_MARGIN: f32 = 1.25;

/// The spectra of one frame at one tuning.
#[derive(Default)]
struct Dwell {
    periodograms: Vec<Periodogram>,
    seam: Option<Periodogram>,
    mirror: MirrorProducts,
    dc_power: f32,
    clipped: f32,
    samples: usize,
}

pub struct Tuning {
    pub center_hz: f64,
    pub parts: Vec<Part>,
    pub tracker: FloorTracker,
    geometry: Geometry,
    window: WindowAveraging,
    burst_deviations: f32,
    dwell: Dwell,
    /// Whether each part showed anything in the frame before.
    lit: Vec<bool>,
}

impl Tuning {
    pub fn new(
        center_hz: f64,
        bands: &[Arc<Band>],
        geometry: Geometry,
        window: WindowAveraging,
        false_alarm: f64,
    ) -> Self {
        let parts = parts(bands, &[center_hz], None, &geometry).remove(0);
        Self {
            center_hz,
            lit: vec![true; parts.len()],
            parts,
            tracker: FloorTracker::new(Layout::new(vec![fft_bins::hop(0, center_hz, &geometry)])),
            geometry,
            window,
            // Real noise is more impulsive than normal noise, so a frame's periodograms share a hundredth of the odds.
            burst_deviations: deviations(false_alarm / (100 * PERIODOGRAMS_PER_FRAME) as f64),
            dwell: Dwell::default(),
        }
    }

    pub fn absorb(&mut self, spectra: Spectra) {
        let dwell = &mut self.dwell;
        dwell.samples += spectra.samples - spectra.spoiled;
        dwell.dc_power = dwell.dc_power.max(spectra.dc_power);
        dwell.clipped = dwell.clipped.max(spectra.clipped);
        dwell.seam = dwell.seam.take().or(spectra.seam);
        dwell.mirror.add(spectra.mirror);
        dwell.periodograms.extend(spectra.periodograms);
        if dwell.periodograms.len() > 2 * PERIODOGRAMS_PER_FRAME {
            dwell.periodograms = dwell.periodograms.chunks(2).filter_map(Periodogram::merged).collect();
        }
    }

    /// Adds what was absorbed since the last call to `tallies`. The frame was `samples` long.
    pub fn close(&mut self, offset_s: f64, samples: u64, tallies: &mut Tallies) {
        let dwell = std::mem::take(&mut self.dwell);
        let Some(all) = Periodogram::merged(&dwell.periodograms) else { return };
        let power = all.mean();
        let mut gains = instant_gains(&dwell.periodograms, &power);
        let quiet = quiet_part(&dwell.periodograms, &gains, &self.window);
        self.update_floor(quiet.as_ref().unwrap_or(&all), &dwell, offset_s);

        let (mut low, mut high, mut bins) = (Vec::new(), Vec::new(), power.clone());
        self.tracker.floors(0, &mut low, &mut high);
        if let Some(quiet) = quiet {
            gains.fill(1.0);
            // What a burst adds to every part of the tuning alike may be the receiver's own distortion.
            let distortion = least_rise(&quiet.mean(), &power);
            high.iter_mut().for_each(|floor| *floor *= distortion);
        } else if low.iter().all(|&floor| floor == 0.0) {
            lower_to_quietest(&mut high, &dwell.periodograms);
        }
        discount_flicker(&mut bins, &high, dwell.dc_power, self.geometry.bin_hz());
        let (tracker, averaging) = (&self.tracker, self.window.of(all.ffts));
        let spectrum = HopSpectrum { tracker, hop: 0, bins: &bins, low: &low, high: &high, averaging };
        let mut own = fft_bins::tallies(&spectrum, &self.parts, &dwell.mirror);
        self.add_bursts(&dwell, &gains, &power, &high, &mut own);

        let vouches = dwell.samples as f32 >= ENOUGH_OF_FRAME * samples as f32;
        for (part, tally) in self.parts.iter().zip(own) {
            tallies.add(part.channel, Tally { vouched: if vouches { tally.vouched } else { 0.0 }, ..tally });
        }
    }

    fn update_floor(&mut self, quiet: &Periodogram, dwell: &Dwell, offset_s: f64) {
        let mut power = quiet.mean();
        fft_bins::mask_dc(&mut power);
        let instants = (&dwell.periodograms[..], self.window.of(dwell.periodograms[0].ffts));
        let averaging = self.window.of(quiet.ffts);
        self.tracker.update(&Measurement { power: &power, averaging, offset_s, instants: Some(instants) });
    }

    fn add_bursts(
        &mut self,
        dwell: &Dwell,
        gains: &[f32],
        power: &[f32],
        floor: &[f32],
        tallies: &mut [Tally],
    ) {
        let (geometry, window) = (&self.geometry, &self.window);
        let deviations =
            self.burst_deviations * if dwell.clipped > HEAVY_CLIPPING { CLIPPED_BURST_MARGIN } else { 1.0 };
        let mut gains = lasting_gains(gains);
        // A stream often starts with a click, which lifts even its quietest parts, and is no transmission.
        if dwell.seam.is_none() && least_rise(floor, &dwell.periodograms[0].mean()) > LIT {
            gains[0] = f32::INFINITY;
        }
        let search = Search { geometry, window, parts: &self.parts, power, floor, deviations };
        let bursts = search.among(&dwell.periodograms, &gains);
        let seam = dwell.seam.as_ref().map(|seam| {
            let seam = std::slice::from_ref(seam);
            search.among(seam, &instant_gains(seam, floor))
        });
        for (at, (tally, lit)) in tallies.iter_mut().zip(&mut self.lit).enumerate() {
            // Half of the seam is the frame before, so it speaks only for what that frame missed.
            let missed = seam.as_ref().filter(|_| !*lit).map_or(0.0, |seam| seam[at]);
            let is_image = tally.low == 0.0 && tally.doubt == Some(Doubt::MirrorImage);
            *lit = bursts[at] > 0.0 || is_image || tally.power > LIT * tally.high;
            tally.burst = match () {
                _ if is_image => 0.0,
                _ if *lit => bursts[at],
                _ => missed,
            };
        }
    }
}
