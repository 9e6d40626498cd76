//! One averaged spectrum of what the radio hears. Powers are shares of full scale.

use std::sync::Arc;

use anyhow::{Context, Result};

use crate::model::samples::Samples;
use crate::model::source::Block;
use crate::node::spectrum::geometry::Geometry;
use crate::node::spectrum::{Channelizer, Periodogram, Piece};
use crate::source::radio::{Abilities, Listener};

pub const BINS: usize = 1024;
/// Some 250 averages, so that noise scatters by a quarter of a decibel.
const SAMPLES: usize = 256 * BINS;

pub struct Spectrum {
    /// Lowest frequency first, with DC removed.
    pub power: Vec<f32>,
    pub dc_power: f32,
    /// The share of values at the converter's rails.
    pub clipped: f32,
}

impl Spectrum {
    pub fn take(listener: &mut Listener, radio: &Abilities) -> Result<Self> {
        Self::of(listener.take(SAMPLES)?, BINS, listener.rate_hz, radio)
    }

    pub fn of(samples: Samples, bins: usize, rate_hz: f64, radio: &Abilities) -> Result<Self> {
        let geometry = Geometry::plain(rate_hz, bins);
        let piece = Piece::whole(Arc::new(Block { position: 0, center_hz: 0.0, hop: None, samples }));
        let spectra =
            Channelizer::new(geometry, radio.format.full_scale() * radio.full_scale, true).run(&piece);
        let power = Periodogram::merged(&spectra.periodograms).context("its samples are not numbers")?.mean();
        Ok(Self { power, dc_power: spectra.dc_power, clipped: spectra.clipped })
    }

    pub fn total(&self) -> f32 {
        self.power.iter().sum()
    }

    /// The noise in one bin: the lower quartile of the middle half, which neither roll-off nor a few
    /// signals move.
    pub fn floor(&self) -> f32 {
        let mut middle = self.power[BINS / 4..3 * BINS / 4].to_vec();
        *middle.select_nth_unstable_by(BINS / 8, f32::total_cmp).1
    }
}
