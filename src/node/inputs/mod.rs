//! The three kinds of input. Each gives its bins to the same floor, and adds them up into the same tallies.

mod fft_bins;
mod sweep;
mod sweep_log;
mod tuning;
mod unknown_averaging;
mod wideband;

use std::sync::Arc;

use self::sweep::LiveSweep;
use self::sweep_log::LoggedSweep;
use self::tuning::Tuning;
use super::detection::coverage::Part;
use super::detection::tally::Tallies;
use super::spectrum::Spectra;
use super::spectrum::geometry::{Geometry, WindowAveraging};
use crate::model::band::Band;
use crate::model::source::{IqInfo, LogInfo};

pub enum Input {
    /// In order of frequency. A recording's tunings come one after another, so each stands alone.
    Tunings(Vec<Tuning>),
    Sweep(LiveSweep),
    Log(LoggedSweep),
}

impl Input {
    pub fn of_radio(iq: &IqInfo, geometry: Geometry, bands: &[Arc<Band>], false_alarm: f64) -> Self {
        let mut centers_hz = iq.centers_hz.clone();
        centers_hz.sort_by(f64::total_cmp);
        if let Some(sweep) = &iq.sweep {
            return Self::Sweep(LiveSweep::new(centers_hz, sweep, bands, geometry));
        }
        let window = WindowAveraging::new(&geometry);
        let tuning = |center_hz| Tuning::new(center_hz, bands, geometry, window, false_alarm);
        Self::Tunings(centers_hz.into_iter().map(tuning).collect())
    }

    pub fn of_log(log: &LogInfo, bands: &[Arc<Band>]) -> Self {
        Self::Log(LoggedSweep::new(log, bands))
    }

    /// Every share of a channel that it measures.
    pub fn parts(&self) -> Box<dyn Iterator<Item = &Part> + '_> {
        match self {
            Self::Tunings(tunings) => Box::new(tunings.iter().flat_map(|tuning| &tuning.parts)),
            Self::Sweep(LiveSweep { parts, .. }) | Self::Log(LoggedSweep { parts, .. }) => {
                Box::new(parts.iter().flatten())
            }
        }
    }

    pub fn absorb(&mut self, spectra: Spectra) {
        match self {
            Self::Tunings(tunings) => {
                if let Ok(at) =
                    tunings.binary_search_by(|tuning| tuning.center_hz.total_cmp(&spectra.center_hz))
                {
                    tunings[at].absorb(spectra);
                }
            }
            Self::Sweep(sweep) => sweep.absorb(spectra),
            Self::Log(_) => {}
        }
    }

    /// Adds the spectra absorbed since the last call to `tallies`. The frame was `samples` long.
    pub fn close(&mut self, offset_s: f64, samples: u64, tallies: &mut Tallies) {
        match self {
            Self::Tunings(tunings) => {
                tunings.iter_mut().for_each(|tuning| tuning.close(offset_s, samples, tallies))
            }
            Self::Sweep(sweep) => sweep.close(offset_s, tallies),
            Self::Log(_) => {}
        }
    }

    /// How far the whole floor stands above where it is trusted, if it has jumped.
    pub fn jump_db(&self) -> Option<f32> {
        match self {
            Self::Tunings(tunings) => tunings.iter().find_map(|tuning| tuning.tracker.jump_db()),
            Self::Sweep(LiveSweep { tracker, .. }) | Self::Log(LoggedSweep { tracker, .. }) => {
                tracker.jump_db()
            }
        }
    }
}
