//! The text of rtl_power_fftw: for each hop, comments that give its time, and then a line `Hz power` for each bin.

use anyhow::{Context, Result, bail, ensure};

use super::clock::{Clock, split_date_time};
use super::row::{MAX_DB, Row, Writer};
use crate::formats::files::csv_line::number;
use crate::formats::files::text::excerpt;
use crate::model::band::MAX_CHANNELS;
use crate::model::units::MAX_HZ;

/// The header says dB/Hz even of plain powers. An 8-bit radio's noise is far below this as a plain power,
/// and as decibels it is far from zero, or scatters to both sides of zero if a baseline was subtracted.
const MOST_PLAIN_POWER: f64 = 0.1;

/// Frequencies are printed to a hundredth of a step. One that is off by this share of a step is damaged.
const GRID_TOLERANCE: f64 = 0.25;

/// The lines of one hop so far.
#[derive(Clone)]
pub struct Spectrum {
    pub line: u64,
    stamp: String,
    /// Frequency and power.
    bins: Vec<(f64, f64)>,
    fault: Option<String>,
}

impl Spectrum {
    /// A spectrum with no bins yet, if this line starts one.
    pub fn opened_by(text: &str, line: u64) -> Option<Self> {
        let stamp = text.strip_prefix('#')?.trim_start().strip_prefix("Acquisition start:")?;
        let stamp = stamp.trim().trim_end_matches("UTC").trim_end().to_owned();
        Some(Self { line, stamp, bins: Vec::new(), fault: None })
    }

    pub fn bins(&self) -> usize {
        self.bins.len()
    }

    pub fn add(&mut self, text: &str) {
        let mut numbers = text.split_whitespace().map(number);
        match (numbers.next().flatten(), numbers.next().flatten(), numbers.next()) {
            (Some(hz), Some(power), None) if hz.abs() <= MAX_HZ && self.bins.len() <= MAX_CHANNELS => {
                self.bins.push((hz, power));
            }
            _ => _ = self.fault.get_or_insert_with(|| excerpt(text)),
        }
    }

    /// `linear` says whether the log holds plain powers. If that is not yet known, it is told from this spectrum.
    pub fn into_row(self, clock: &mut Clock, linear: &mut Option<bool>) -> Result<Row> {
        ensure!(self.bins.len() <= MAX_CHANNELS, "it has over {MAX_CHANNELS} bins, which is the limit");
        if let Some(text) = self.fault {
            bail!("its spectrum has the line {text}, which is not a frequency and a power");
        }
        let [(low_hz, _), .., (last_hz, _)] = self.bins[..] else { bail!("its spectrum has under two bins") };
        let step_hz = (last_hz - low_hz) / (self.bins.len() - 1) as f64;
        let on_grid = |(bin, (hz, _)): (usize, &(f64, f64))| {
            (hz - low_hz - bin as f64 * step_hz).abs() < GRID_TOLERANCE * step_hz
        };
        ensure!(self.bins.iter().enumerate().all(on_grid), "its spectrum's frequencies do not rise evenly");
        let (date, time) = split_date_time(&self.stamp)
            .with_context(|| format!("{} is not a time", excerpt(&self.stamp)))?;
        let time = clock.read(date, time, true)?;

        let linear = *linear.get_or_insert_with(|| {
            let small = self.bins.iter().filter(|(_, power)| *power < MOST_PLAIN_POWER).count();
            !self.bins.iter().any(|(_, power)| *power < 0.0) && 2 * small > self.bins.len()
        });
        let decibels = |&(_, power): &(f64, f64)| {
            let db = if linear { 10.0 * power.log10() } else { power };
            if db.abs() <= MAX_DB { db as f32 } else { f32::NAN }
        };
        let (high_hz, db) = (last_hz + step_hz, self.bins.iter().map(decibels).collect());
        Ok(Row {
            line: self.line,
            time,
            low_hz,
            high_hz,
            step_hz,
            writer: Writer::RtlPowerFftw,
            db,
            cut: false,
        })
    }
}
