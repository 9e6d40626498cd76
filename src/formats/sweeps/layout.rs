//! Where the values of a log's rows lie in frequency, learnt from its first passes.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Context, Result};

use super::row::{Row, Writer};
use crate::formats::iq::capture::Hints;
use crate::model::band::{Band, Channel};
use crate::model::units::compact_hz;

/// Bins that are off a common grid by less than this share of a step are on it.
const GRID_TOLERANCE: f64 = 0.05;

/// Tells the rows of one hop from those of the others.
pub type HopKey = [i64; 3];

pub fn key_of(row: &Row) -> HopKey {
    [row.low_hz, row.high_hz, row.step_hz].map(|hz| hz.round() as i64)
}

pub struct Hop {
    /// How many values its rows have.
    pub values: usize,
    /// Those that are used. Where hops overlap, each keeps the half nearer to its own centre.
    pub kept: Range<usize>,
    /// The band's channel for the first value kept.
    pub channel: usize,
    first_hz: f64,
    step_hz: f64,
}

impl Hop {
    fn new(row: &Row, repeats_last: bool) -> Self {
        let bins = (row.db.len() - usize::from(repeats_last)).max(1);
        // The step is printed rounded, so the edges give it better when they agree with it.
        let exact_hz = (row.high_hz - row.low_hz) / bins as f64;
        let rounding_hz = if row.step_hz.fract() == 0.0 { 1.0 } else { 0.01 };
        let agrees = (exact_hz - row.step_hz).abs() < rounding_hz && bins == row.nominal_bins();
        let step_hz = if agrees { exact_hz } else { row.step_hz };
        let first_hz = match row.writer {
            Writer::RtlPower => (row.low_hz + row.high_hz) / 2.0 - (bins / 2) as f64 * step_hz,
            Writer::SoapyPower | Writer::RtlPowerFftw | Writer::Sparsense => row.low_hz,
            Writer::HackrfSweep => row.low_hz + step_hz / 2.0,
        };
        Self { values: row.db.len(), kept: 0..bins, channel: 0, first_hz, step_hz }
    }

    fn center_hz(&self, value: usize) -> f64 {
        self.first_hz + value as f64 * self.step_hz
    }

    /// How many of its values lie below a frequency.
    fn values_below(&self, hz: f64) -> usize {
        (((hz - self.first_hz) / self.step_hz).ceil() as usize).clamp(self.kept.start, self.kept.end)
    }
}

pub struct Layout {
    pub band: Band,
    /// From the lowest up.
    pub hops: Vec<Hop>,
    index: HashMap<HopKey, usize>,
}

impl Layout {
    pub fn of<'a>(rows: impl Iterator<Item = &'a Row>, hints: &Hints) -> Result<Self> {
        let mut by_hop: HashMap<HopKey, Vec<&Row>> = HashMap::new();
        rows.filter(|row| !row.cut).for_each(|row| by_hop.entry(key_of(row)).or_default().push(row));
        let mut typical: Vec<_> = by_hop.into_values().map(typical_row).collect();
        typical.sort_by_key(|row| ((row.low_hz + row.high_hz) as i64, key_of(row)));
        typical.first().context("its only row was cut short: wait until a whole sweep is written")?;

        // Osmocom's rtl_power prints each row's last bin twice.
        let repeats_last = typical.iter().all(|row| {
            let twice = matches!(row.db[..], [.., a, b] if a.to_bits() == b.to_bits());
            twice && row.db.len() != row.nominal_bins()
        });
        let index = typical.iter().enumerate().map(|(hop, row)| (key_of(row), hop)).collect();
        let mut hops: Vec<_> = typical.iter().map(|row| Hop::new(row, repeats_last)).collect();
        share_overlaps(&mut hops);
        let top_hz = typical.iter().map(|row| row.high_hz).fold(f64::MIN, f64::max);
        let converter_hz = top_hz - hints.before_converter(top_hz)?;
        let mut channel = 0;
        for hop in &mut hops {
            hop.first_hz -= converter_hz;
            hop.channel = channel;
            channel += hop.kept.len();
        }
        Ok(Self { band: band_of(&hops, channel)?, hops, index })
    }

    pub fn hop_of(&self, row: &Row) -> Option<usize> {
        self.index.get(&key_of(row)).copied()
    }
}

/// The row of median length, so that a damaged one does not set the pattern.
fn typical_row(mut rows: Vec<&Row>) -> &Row {
    rows.sort_by_key(|row| row.db.len());
    rows[rows.len() / 2]
}

fn share_overlaps(hops: &mut [Hop]) {
    let mut below = 0;
    for above in 1..hops.len() {
        let [lower, upper] = hops.get_disjoint_mut([below, above]).expect("below is less than above");
        let half_step_hz = lower.step_hz.min(upper.step_hz) / 2.0;
        let top_hz = lower.center_hz(lower.kept.end - 1);
        if top_hz + half_step_hz > upper.first_hz {
            let middle_hz = (top_hz.min(upper.center_hz(upper.kept.end - 1)) + upper.first_hz) / 2.0;
            lower.kept.end = lower.values_below(middle_hz + half_step_hz / 2.0).max(lower.kept.start + 1);
            upper.kept.start = upper.values_below(lower.center_hz(lower.kept.end - 1) + half_step_hz);
        }
        if !upper.kept.is_empty() {
            below = above;
        }
    }
}

/// An even band if the bins lie side by side on one grid, and a list of them otherwise.
fn band_of(hops: &[Hop], count: usize) -> Result<Band> {
    let bins =
        || hops.iter().flat_map(|hop| hop.kept.clone().map(|value| (hop.center_hz(value), hop.step_hz)));
    let ((first_hz, step_hz), (last_hz, last_step_hz)) =
        (bins().next().unwrap_or_default(), bins().last().unwrap_or_default());
    let width_hz = if count > 1 { (last_hz - first_hz) / (count - 1) as f64 } else { step_hz };
    let on_grid = |(channel, (center_hz, step_hz)): (usize, (f64, f64))| {
        let off_hz = (center_hz - first_hz - channel as f64 * width_hz).abs().max((step_hz - width_hz).abs());
        off_hz <= GRID_TOLERANCE * width_hz
    };
    if bins().enumerate().all(on_grid) {
        return Band::even(first_hz - width_hz / 2.0, width_hz, count);
    }
    let label = [(first_hz - step_hz / 2.0).round(), (last_hz + last_step_hz / 2.0).round(), step_hz];
    let channels = bins().map(|(center_hz, width_hz)| Channel { center_hz, width_hz, name: None }).collect();
    Band::listed(&label.map(compact_hz).join(":"), channels)
}
