//! Gathers a radio's spectra into one frame's tallies: at a fixed tuning, across retunes, or over a sweep.

use std::sync::Arc;

use anyhow::Result;

use super::detection::coverage::{Part, parts};
use super::detection::tally::Tally;
use super::floor::wide::ceilings;
use super::spectrum::geometry::Geometry;
use super::spectrum::{Look, Spectra};
use super::tuned::{Analyser, Dwell, History};
use crate::model::band::Band;
use crate::model::signal::IqInfo;
use crate::model::units::to_db;

/// A tuning vouches for a frame when it saw at least this share of it.
const ENOUGH_OF_FRAME: f32 = 0.5;

struct Tuning {
    center_hz: f64,
    parts: Vec<Part>,
    dwell: Dwell,
    history: History,
    /// In a sweep: this pass's spectra.
    looks: Vec<Look>,
    /// In a sweep: this pass's tally for each part, and the hop's own floor.
    visit: Option<(Vec<Tally>, f32)>,
}

pub struct Radio {
    analyser: Analyser,
    /// In order of frequency.
    tunings: Vec<Tuning>,
    sweeps: bool,
}

impl Radio {
    pub fn new(iq: &IqInfo, bands: &[Arc<Band>], frame_s: f64, false_alarm: f64) -> Result<Self> {
        let mut centers_hz = iq.centers_hz.clone();
        centers_hz.sort_by(f64::total_cmp);
        let within_reach = |band: &&Arc<Band>| {
            let span = band.span_hz();
            centers_hz
                .iter()
                .any(|center| span.start < center + iq.rate_hz / 2.0 && span.end > center - iq.rate_hz / 2.0)
        };
        let width_hz =
            bands.iter().filter(within_reach).map(|band| band.narrowest_hz()).fold(iq.rate_hz, f64::min);
        let span = iq.sweep.map_or((frame_s * iq.rate_hz) as usize, |sweep| sweep.fft_span());
        let geometry = Geometry::choose(iq.rate_hz, width_hz, span)?;
        let parts = match &iq.sweep {
            Some(sweep) => parts(bands, &centers_hz, Some(sweep), &geometry),
            // A recording's tunings come one after another, so each must stand alone.
            None => centers_hz.iter().flat_map(|&center| parts(bands, &[center], None, &geometry)).collect(),
        };
        let tuning = |(center_hz, parts)| Tuning {
            center_hz,
            parts,
            dwell: Dwell::default(),
            history: History::default(),
            looks: Vec::new(),
            visit: None,
        };
        let tunings = centers_hz.into_iter().zip(parts).map(tuning).collect();
        Ok(Self { analyser: Analyser::new(geometry, false_alarm), tunings, sweeps: iq.sweep.is_some() })
    }

    pub fn geometry(&self) -> Geometry {
        self.analyser.geometry
    }

    /// Each channel and share that some tuning measures.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f32)> {
        self.tunings.iter().flat_map(|tuning| &tuning.parts).map(|part| (part.channel, part.share))
    }

    pub fn absorb(&mut self, spectra: Spectra) {
        let at = self.tunings.partition_point(|tuning| tuning.center_hz < spectra.center_hz);
        let Some(tuning) = self.tunings.get_mut(at).filter(|tuning| tuning.center_hz == spectra.center_hz)
        else {
            return;
        };
        if self.sweeps {
            tuning.looks.extend(spectra.looks);
        } else {
            tuning.dwell.add(spectra);
        }
    }

    /// Adds what was absorbed since the last call to `tallies`. The frame was `samples` long.
    pub fn close(&mut self, offset_s: f64, samples: u64, tallies: &mut [Tally]) {
        if self.sweeps {
            return self.close_pass(tallies);
        }
        for Tuning { parts, dwell, history, .. } in &mut self.tunings {
            let dwell = std::mem::take(dwell);
            let vouches = dwell.samples as f32 >= ENOUGH_OF_FRAME * samples as f32;
            for (part, tally) in parts.iter().zip(self.analyser.frame(&dwell, parts, history, offset_s)) {
                tallies[part.channel]
                    .add(Tally { vouched: if vouches { tally.vouched } else { 0.0 }, ..tally });
            }
        }
    }

    fn close_pass(&mut self, tallies: &mut [Tally]) {
        for tuning in &mut self.tunings {
            tuning.visit = self.analyser.hop(&std::mem::take(&mut tuning.looks), &tuning.parts);
        }
        let centers_hz: Vec<f64> = self.tunings.iter().map(|tuning| tuning.center_hz).collect();
        let own_floor = |tuning: &Tuning| tuning.visit.as_ref().map_or(f32::NAN, |visit| to_db(visit.1));
        let ceilings = ceilings(&centers_hz, &self.tunings.iter().map(own_floor).collect::<Vec<_>>());
        for (tuning, ceiling) in self.tunings.iter_mut().zip(ceilings) {
            for (part, tally) in tuning.parts.iter().zip(tuning.visit.take().unwrap_or_default().0) {
                let most = ceiling * (part.places.end - part.places.start);
                tallies[part.channel]
                    .add(Tally { floor: if tally.floor > most { most } else { tally.floor }, ..tally });
            }
        }
    }
}
