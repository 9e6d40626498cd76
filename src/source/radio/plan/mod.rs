//! Chooses each radio's rate, and its tuning or its hops.

mod dial;
pub mod firmware;
mod hops;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, anyhow};

pub use self::dial::Dial;
use self::firmware::{BLOCK_SAMPLES, FirmwarePlan};
use self::hops::View;
use super::abilities::Abilities;
use super::ranges::{Ranges, describe, nearest};
use crate::model::band::Band;
use crate::model::source::MAX_RATE_HZ;
use crate::model::units::{compact_hz, format_hz};
use crate::model::usage::usage;

/// Somewhere with traffic in most countries, for a user who names no frequency.
const DEFAULT_CENTER_HZ: f64 = 433.92e6;
/// Watching all the time with the outer channels a little deaf beats sweeping, up to this share of the rate.
const TIGHT_SHARE: f64 = 0.9;
/// And up to this multiple of the filter's width.
const TIGHT_FILTER_WIDTHS: f64 = 1.2;
const LEAST_GUARD_HZ: f64 = 10e3;
/// A dwell holds about this many independent looks at the narrowest channel.
const LOOKS: f64 = 48.0;
const DWELL_SAMPLES: Range<f64> = 4096.0..33.6e6;
const MOST_HOPS: f64 = 100_000.0;
/// What a HackRF throws away at each hop when we do the tuning.
const HACKRF_RETUNE_S: f64 = 0.033;

/// What the user wants watched, by all the radios.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub bands: Vec<Arc<Band>>,
    pub center_hz: Option<f64>,
    pub rate_hz: Option<f64>,
    /// The time at each hop, if it is to be longer than the channels need.
    pub dwell_s: Option<f64>,
    /// Each radio takes a part of the bands, rather than all of them.
    pub split: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub rate_hz: f64,
    /// At the antenna.
    pub centers_hz: Vec<f64>,
    pub hopping: Option<Hopping>,
    /// The radio does the hopping itself.
    pub firmware: Option<FirmwarePlan>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hopping {
    pub view: View,
    pub dwell: usize,
}

impl Plan {
    pub fn fixed(rate_hz: f64, center_hz: f64) -> Self {
        Self { rate_hz, centers_hz: vec![center_hz], hopping: None, firmware: None }
    }
}

/// How a radio may sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SweepStyle {
    /// In pairs of hops, each of which sees the other's DC.
    AroundDc,
    /// In a quarter fewer hops, for a tuner that is slow to retune and clean at DC.
    ThroughDc,
    /// By a HackRF's firmware, where that suits the channels and is faster.
    Firmware,
}

/// Plans for one radio.
pub struct Planner<'a> {
    watch: &'a Watch,
    radio: &'a Abilities,
    dial: Dial,
    style: SweepStyle,
    /// Where its centre can be, at the antenna.
    tunable: Ranges,
    narrowest_hz: f64,
}

impl<'a> Planner<'a> {
    pub fn new(watch: &'a Watch, radio: &'a Abilities, converter_hz: f64, style: SweepStyle) -> Self {
        let dial = Dial { converter_hz, ppm: radio.residual_ppm };
        let shifted =
            radio.tuning_hz.iter().map(|range| range.start() - converter_hz..=range.end() - converter_hz);
        let narrowest_hz = watch.bands.iter().map(|band| band.narrowest_hz()).fold(f64::INFINITY, f64::min);
        Self { watch, radio, dial, style, tunable: shifted.collect(), narrowest_hz }
    }

    /// The plan for radio number `index` of `count`.
    pub fn plan(&self, index: usize, count: usize) -> Result<Plan> {
        let rates = self.steady_rates()?;
        let bands = self.watch.bands.iter();
        let mut channels: Vec<_> =
            bands.flat_map(|band| (0..band.count()).map(|k| band.edges_hz(k))).collect();
        channels.sort_by(|a, b| a.start.total_cmp(&b.start));
        if self.watch.center_hz.is_some() || channels.is_empty() {
            return self.stay(&channels, &rates);
        }
        if let Some(plan) = self.one_tuning(&channels, &rates) {
            return Ok(plan);
        }
        let share = if self.watch.split { hops::share(&channels, index, count) } else { Vec::new() };
        // A radio for which no share is left joins in on everything.
        let channels = if share.is_empty() { channels } else { share };
        match self.one_tuning(&channels, &rates) {
            Some(plan) => Ok(plan),
            None => self.sweep(&channels, self.watch.rate_hz.unwrap_or(self.radio.sweep_rate())),
        }
    }

    /// The rates to try for a single tuning, in order.
    fn steady_rates(&self) -> Result<Vec<f64>> {
        let legal = &self.radio.rates_hz;
        match self.watch.rate_hz {
            None => Ok(self.radio.steady_rates()),
            Some(rate)
                if rate <= MAX_RATE_HZ && nearest(legal, rate).is_some_and(|hz| (hz - rate).abs() < 1.0) =>
            {
                Ok(vec![rate])
            }
            Some(rate) => Err(anyhow!(
                "it cannot sample at {}: give a --rate of {}",
                compact_hz(rate),
                describe(legal, compact_hz)
            )),
        }
    }

    /// At the user's centre, or the default one.
    fn stay(&self, channels: &[Range<f64>], rates: &[f64]) -> Result<Plan> {
        let wanted = self.watch.center_hz.unwrap_or(DEFAULT_CENTER_HZ);
        let center = nearest(&self.tunable, wanted)
            .filter(|center| *center == wanted || self.watch.center_hz.is_none())
            .ok_or_else(|| self.out_of_range(wanted))?;
        let farthest = channels.iter().map(|c| (center - c.start).max(c.end - center)).fold(0.0, f64::max);
        let wide_enough = rates.iter().find(|rate| self.view(**rate).reach_hz >= farthest);
        let rate_hz = *wide_enough.unwrap_or(&rates[rates.len() - 1]);
        Ok(Plan::fixed(rate_hz, center))
    }

    fn one_tuning(&self, channels: &[Range<f64>], rates: &[f64]) -> Option<Plan> {
        let fastest = rates[rates.len() - 1];
        let tight_hz = (fastest * TIGHT_SHARE).min(self.filter_hz(fastest) * TIGHT_FILTER_WIDTHS);
        let tight = View { reach_hz: tight_hz / 2.0, ..self.view(fastest) };
        let span = hops::span(channels);
        for (rate_hz, view) in rates.iter().map(|rate| (*rate, self.view(*rate))).chain([(fastest, tight)]) {
            let fits = span.end - span.start <= 2.0 * view.reach_hz;
            // Once in the roll-off, staying out of it as far as can be matters more than DC does.
            let view = if view == tight { View { guard_hz: 0.0, ..view } } else { view };
            if let Some(center) = fits.then(|| hops::single_center(channels, view, &self.tunable)).flatten() {
                return Some(Plan::fixed(rate_hz, center));
            }
        }
        None
    }

    fn sweep(&self, channels: &[Range<f64>], rate_hz: f64) -> Result<Plan> {
        let view = self.view(rate_hz);
        let width_hz: f64 = self.watch.bands.iter().map(|band| covered_hz(band)).sum();
        if view.reach_hz < 4.0 * view.guard_hz || width_hz / view.reach_hz > MOST_HOPS {
            return Err(usage("the rate is too low to sweep so much: raise --rate, or narrow the bands"));
        }
        let dwell = (LOOKS / self.narrowest_hz).max(self.watch.dwell_s.unwrap_or(0.0)) * rate_hz;
        if dwell > DWELL_SAMPLES.end {
            return Err(usage(format!(
                "each hop would take {:.1} s, over the limit of {:.1} s at this rate: use wider channels \
                 or a shorter --dwell",
                dwell / rate_hz,
                DWELL_SAMPLES.end / rate_hz
            )));
        }
        let view = if self.style == SweepStyle::ThroughDc { View { guard_hz: 0.0, ..view } } else { view };
        let centers_hz = hops::cover(channels, view, &self.tunable).map_err(|hz| self.out_of_range(hz))?;
        let dwell = dwell.max(DWELL_SAMPLES.start);
        let hopping_pass_s = centers_hz.len() as f64 * (HACKRF_RETUNE_S + dwell / rate_hz);
        match self.firmware_sweep(channels, rate_hz, dwell).filter(|plan| plan.pass_s() < hopping_pass_s) {
            Some(firmware) => Ok(self.following(firmware)),
            None => {
                let hopping = Some(Hopping { view, dwell: dwell.round() as usize });
                Ok(Plan { rate_hz, centers_hz, hopping, firmware: None })
            }
        }
    }

    fn firmware_sweep(&self, channels: &[Range<f64>], rate_hz: f64, dwell: f64) -> Option<FirmwarePlan> {
        let suits = rate_hz == firmware::RATE_HZ && self.narrowest_hz >= firmware::NARROWEST_CHANNEL_HZ;
        if self.style != SweepStyle::Firmware || !suits {
            return None;
        }
        let on_dial =
            |channel: &Range<f64>| self.dial.reading_for(channel.start)..self.dial.reading_for(channel.end);
        let blocks = (dwell / BLOCK_SAMPLES as f64).round() as usize;
        FirmwarePlan::covering(&channels.iter().map(on_dial).collect::<Vec<_>>(), blocks)
    }

    fn following(&self, firmware: FirmwarePlan) -> Plan {
        let center = |header_hz: u64| self.dial.at_antenna(header_hz as f64 + firmware::OFFSET_HZ);
        // A crystal that is out spreads the hops apart, and rounding does by a hertz.
        let spread_hz = firmware::FILTER_HZ * self.dial.ppm.abs() * 1e-6 + 2.0;
        let view = View { reach_hz: firmware::FILTER_HZ / 2.0 + spread_hz, guard_hz: firmware::GUARD_HZ };
        Plan {
            rate_hz: firmware::RATE_HZ,
            centers_hz: firmware.headers_hz().into_iter().map(center).collect(),
            hopping: Some(Hopping { view, dwell: firmware.blocks * BLOCK_SAMPLES }),
            firmware: Some(firmware),
        }
    }

    fn filter_hz(&self, rate_hz: f64) -> f64 {
        self.radio.filter_hz(rate_hz).unwrap_or(rate_hz)
    }

    /// The guard grows with the channels because the FFT's bins, and so the DC spike's skirts, do.
    fn view(&self, rate_hz: f64) -> View {
        let guard_hz = self.narrowest_hz.min(rate_hz / 32.0).max(LEAST_GUARD_HZ);
        let flat_hz = (rate_hz * self.radio.profile.flat_share).min(self.filter_hz(rate_hz));
        View { reach_hz: (flat_hz / 2.0).round(), guard_hz }
    }

    fn out_of_range(&self, hz: f64) -> anyhow::Error {
        anyhow!(
            "{} is out of its range, {}: watch frequencies within that, or give the --converter-offset of \
             your converter",
            format_hz(hz),
            describe(&self.tunable, format_hz)
        )
    }
}

fn covered_hz(band: &Band) -> f64 {
    let span = band.span_hz();
    (0..band.count()).map(|channel| band.width_hz(channel)).sum::<f64>().min(span.end - span.start)
}
