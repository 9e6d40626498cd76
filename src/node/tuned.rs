//! One frame at one tuning: spectra in, a tally for each channel out.

use super::detection::bursts::Search;
use super::detection::coverage::Part;
use super::detection::sharpen::Continuum;
use super::detection::tally::Tally;
use super::detection::threshold::{Averaging, deviations, noise_reach};
use super::floor::tuning;
use super::floor::wideband::{FloorMemory, lasting_gains, look_gains, quiet_part};
use super::spectrum::geometry::{Geometry, LOOKS_PER_FRAME, Worth};
use super::spectrum::{Look, Spectra, discount_flicker};

/// Bins to each side of the centre that DC removal dents, or that a kept spike lifts.
const DC_BINS: usize = 1;

/// About the lowest ratio to the floor that is ever busy.
const LIT: f32 = 1.6;

/// How a radio's spectra are read.
#[derive(Clone, Copy)]
pub struct Analyser {
    pub geometry: Geometry,
    worth: Worth,
    burst_deviations: f32,
}

/// The spectra of one frame at one tuning.
#[derive(Default)]
pub struct Dwell {
    looks: Vec<Look>,
    seam: Option<Look>,
    dc_power: f32,
    pub samples: usize,
}

impl Dwell {
    pub fn add(&mut self, spectra: Spectra) {
        self.samples += spectra.samples - spectra.spoiled;
        self.dc_power = self.dc_power.max(spectra.dc_power);
        self.seam = self.seam.take().or(spectra.seam);
        self.looks.extend(spectra.looks);
        if self.looks.len() > 2 * LOOKS_PER_FRAME {
            self.looks = self.looks.chunks(2).filter_map(Look::merged).collect();
        }
    }
}

/// What one tuning keeps from frame to frame.
#[derive(Default)]
pub struct History {
    floor: FloorMemory,
    /// Whether each part showed anything in the frame before.
    lit: Vec<bool>,
}

impl Analyser {
    pub fn new(geometry: Geometry, false_alarm: f64) -> Self {
        // Real noise is more impulsive than normal noise, so all looks together get a hundredth of the odds.
        let burst_deviations = deviations(false_alarm / (100 * LOOKS_PER_FRAME) as f64);
        Self { worth: Worth::new(&geometry), geometry, burst_deviations }
    }

    fn floor(&self, look: &Look) -> Vec<f32> {
        let mut power = look.mean();
        let middle = power.len() / 2;
        power[middle - DC_BINS..=middle + DC_BINS].fill(f32::NAN);
        tuning::floor(&power, self.worth.of(look.ffts))
    }

    fn tallies(&self, parts: &[Part], power: &[f32], floor: &[f32], averaging: Averaging) -> Vec<Tally> {
        let floor = Continuum::plain(floor);
        let power = Continuum::sharpened(power, &floor, noise_reach(averaging.per_bin, 4.0).max(1.5));
        let tally = |part: &Part| Tally {
            power: power.sum(&part.places),
            floor: floor.sum(&part.places),
            values: averaging.over(part.places.end - part.places.start),
            share: part.share,
            vouched: part.share,
            burst: 0.0,
        };
        parts.iter().map(tally).collect()
    }

    /// One hop of a sweep: a tally for each part, and the middle value of the floor in a bin.
    pub fn hop(&self, looks: &[Look], parts: &[Part]) -> Option<(Vec<Tally>, f32)> {
        let all = Look::merged(looks)?;
        let floor = self.floor(&all);
        Some((self.tallies(parts, &all.mean(), &floor, self.worth.of(all.ffts)), tuning::level(&floor)))
    }

    /// One frame of a fixed tuning: a tally for each part.
    pub fn frame(&self, dwell: &Dwell, parts: &[Part], history: &mut History, offset_s: f64) -> Vec<Tally> {
        let Some(all) = Look::merged(&dwell.looks) else { return Vec::new() };
        let (power, averaging) = (all.mean(), self.worth.of(all.ffts));
        let mut floor = self.floor(&all);
        let mut gains = look_gains(&dwell.looks, &floor);
        if let Some(quiet) = quiet_part(&dwell.looks, &gains, &self.worth) {
            floor = self.floor(&quiet);
            gains.fill(1.0);
        }
        history.floor.steady(&mut floor, &power, averaging, offset_s);
        let mut clean = power.clone();
        discount_flicker(&mut clean, &floor, dwell.dc_power, self.geometry.bin_hz());
        let mut tallies = self.tallies(parts, &clean, &floor, averaging);

        let (geometry, worth, deviations) = (&self.geometry, &self.worth, self.burst_deviations);
        let search = Search { geometry, worth, parts, power: &power, floor: &floor, deviations };
        let bursts = search.in_looks(&dwell.looks, &lasting_gains(&gains));
        let seam = dwell.seam.as_ref().map(|seam| {
            let seam = std::slice::from_ref(seam);
            search.in_looks(seam, &look_gains(seam, &floor))
        });
        history.lit.resize(parts.len(), true);
        for (at, (tally, lit)) in tallies.iter_mut().zip(&mut history.lit).enumerate() {
            // Half of the seam is the frame before, so it speaks only for what that frame missed.
            let missed = seam.as_ref().filter(|_| !*lit).map_or(0.0, |seam| seam[at]);
            *lit = bursts[at] > 0.0 || tally.power > LIT * tally.floor;
            tally.burst = if *lit { bursts[at] } else { missed };
        }
        tallies
    }
}
