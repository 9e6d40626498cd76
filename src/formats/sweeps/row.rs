//! The rows of a sweep log: `date, time, low, high, step, samples, dB, dB, ...`, one for each hop.

use std::collections::VecDeque;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::Timestamp;

use super::clock::{Clock, split_date_time};
use crate::formats::files::csv_line::{cells, number};
use crate::formats::files::input::{Input, is_cut};
use crate::formats::files::text::{Line, Lines, excerpt};
use crate::formats::iq::capture::Hints;
use crate::model::band::MAX_CHANNELS;
use crate::model::units::MAX_HZ;
use crate::model::usage::UsageError;

/// More unreadable lines than this in a row, and the file is not a log.
const MAX_BAD_LINES: usize = 1000;
const MAX_EMPTY_LINES: usize = 1_000_000;
const MAX_WARNINGS: u64 = 5;

const EXPECTED: &str = "rows should read `date, time, low Hz, high Hz, step Hz, samples, dB, dB, ...`, \
                        as from rtl_power, soapy_power or hackrf_sweep";

#[derive(Clone, Debug)]
pub struct Row {
    pub line: u64,
    pub time: Timestamp,
    pub low_hz: f64,
    pub high_hz: f64,
    pub step_hz: f64,
    pub writer: Writer,
    /// NaN where there is no reading.
    pub db: Vec<f32>,
    /// The file ended in this row, so `db` is only its start.
    pub cut: bool,
}

/// The programs differ in where they put a row's bins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writer {
    RtlPower,
    SoapyPower,
    HackrfSweep,
}

impl Row {
    /// How many bins its edges and step describe.
    pub fn nominal_bins(&self) -> usize {
        ((self.high_hz - self.low_hz) / self.step_hz).round() as usize
    }
}

/// A few warnings in full and then a count, so that a bad log does not flood the screen.
#[derive(Default)]
pub struct Warnings {
    pub waiting: VecDeque<String>,
    skipped_rows: u64,
}

impl Warnings {
    pub fn skip_row(&mut self, line: u64, cause: impl std::fmt::Display) {
        self.skipped_rows += 1;
        if self.skipped_rows <= MAX_WARNINGS {
            self.waiting.push_back(format!("line {line} is skipped: {cause}"));
        }
    }

    pub fn sum_up(&mut self) {
        let skipped = std::mem::take(&mut self.skipped_rows);
        if skipped > MAX_WARNINGS {
            self.waiting.push_back(format!("{skipped} lines were skipped in all"));
        }
    }
}

pub struct Rows {
    lines: Lines,
    pub clock: Clock,
    linear: bool,
    /// The titles and headers above the first row. Logs that were joined together repeat them.
    headers: Vec<String>,
    any_row: bool,
    ended: bool,
    pub warnings: Warnings,
}

impl Rows {
    pub fn new(input: Input, hints: &Hints) -> Self {
        Self {
            lines: Lines::new(input),
            clock: Clock::new(hints),
            linear: hints.linear_power,
            headers: Vec::new(),
            any_row: false,
            ended: false,
            warnings: Warnings::default(),
        }
    }

    /// The next readable row. A log with none at all is an error.
    pub fn next(&mut self) -> Result<Option<Row>> {
        let (mut bad_lines, mut empty_lines) = (0, 0);
        let mut first_fault: Option<(bool, String)> = None;
        while !self.ended && bad_lines < MAX_BAD_LINES {
            let line = match self.lines.next() {
                Ok(Some(line)) => line,
                Err(error) if !is_cut(&error) => return Err(error),
                end => {
                    let warning = "its gzip data was cut short, and is read up to the cut";
                    self.warnings.waiting.extend(end.is_err().then(|| warning.to_owned()));
                    self.ended = true;
                    break;
                }
            };
            let text = line.text.trim();
            if text.starts_with('#')
                || cells(text).all(str::is_empty)
                || self.headers.iter().any(|h| h == text)
            {
                empty_lines += 1;
                ensure!(
                    empty_lines < MAX_EMPTY_LINES,
                    "it has a million lines on end with no data: {EXPECTED}"
                );
                continue;
            }
            let fault = match parse(&line, &mut self.clock, self.linear) {
                Ok(row) => {
                    self.any_row = true;
                    return Ok(Some(row));
                }
                Err(fault) if fault.is::<UsageError>() => {
                    return Err(fault.context(format!("line {}", line.number)));
                }
                Err(fault) => fault,
            };
            bad_lines += 1;
            let looks_like_data = cells(text).take(7).filter(|cell| number(cell).is_some()).count() >= 3;
            if self.any_row || looks_like_data {
                self.warnings.skip_row(
                    line.number,
                    if line.ended { format!("{fault}") } else { "it was cut short".into() },
                );
            } else if self.headers.len() < 10 {
                self.headers.push(text.to_owned());
            }
            if first_fault.as_ref().is_none_or(|&(was_data, _)| looks_like_data && !was_data) {
                first_fault = Some((looks_like_data, format!("line {}: {fault}", line.number)));
            }
        }
        match first_fault {
            _ if self.any_row && self.ended => Ok(None),
            Some((_, fault)) if self.any_row => bail!("it is unreadable from {fault}; {EXPECTED}"),
            Some((_, fault)) => bail!("it is text, but no sweep log ({fault}): {EXPECTED}"),
            None => bail!("it has no rows: check that the program which writes it ran"),
        }
    }
}

fn parse(line: &Line, clock: &mut Clock, linear: bool) -> Result<Row> {
    let mut cells = cells(&line.text).skip_while(|cell| cell.is_empty()).peekable();
    let first = cells.next().unwrap_or_default();
    let (date, time) = match split_date_time(first) {
        Some((date, time)) => (date, cells.next_if(|cell| cell.contains(':')).unwrap_or(time)),
        None => (first, cells.next().unwrap_or_default()),
    };
    let time = split_date_time(time).map_or(time, |(_, time)| time);
    let mut next_number = |what: &str| {
        let cell = cells.next().with_context(|| format!("it has no column for {what}"))?;
        let value = number(cell).filter(|value| value.abs() <= MAX_HZ);
        anyhow::Ok((cell, value.with_context(|| format!("{} is not {what}", excerpt(cell)))?))
    };
    let (low_cell, low_hz) = next_number("the low edge in Hz")?;
    let (_, high_hz) = next_number("the high edge in Hz")?;
    let (_, step_hz) = next_number("the step in Hz")?;
    let (_, samples) = next_number("the number of samples")?;
    ensure!(low_hz < high_hz && step_hz > 0.0, "its edges or its step are not in order");

    let mut values: Vec<_> = cells.take(MAX_CHANNELS + 2).collect();
    ensure!(values.len() <= MAX_CHANNELS + 1, "it has over {MAX_CHANNELS} values, which is the limit");
    let writer =
        if high_hz - low_hz == 5e6 && (time.contains(['.', ',']) || samples == (20e6 / step_hz).round()) {
            Writer::HackrfSweep
        } else if low_cell.contains(['.', ',']) && !low_cell.contains(['e', 'E']) {
            Writer::SoapyPower
        } else {
            Writer::RtlPower
        };
    let mut row = Row {
        line: line.number,
        time: Timestamp::UNIX_EPOCH,
        low_hz,
        high_hz,
        step_hz,
        writer,
        db: Vec::new(),
        cut: false,
    };

    // Spreadsheets pad short rows with empty cells.
    let nominal = row.nominal_bins();
    while values.len() > nominal && values.last() == Some(&"") {
        values.pop();
    }
    row.cut = !line.ended && (values.len() < nominal || ends_mid_number(&values));
    if row.cut {
        values.pop();
    } else {
        // Cropping and a rounded step both put the count a little off.
        let fits = !values.is_empty() && values.len().abs_diff(nominal) <= 4 + nominal / 20;
        ensure!(fits, "it has {} values, where its edges and step call for {nominal}", values.len());
    }
    row.db = values.iter().map(|cell| decibels(cell, linear)).collect::<Result<_>>()?;
    row.time = clock.read(date, time, writer == Writer::SoapyPower)?;
    Ok(row)
}

/// A last value with fewer decimals than all the others has lost some digits.
fn ends_mid_number(values: &[&str]) -> bool {
    let decimals = |cell: &&str| cell.rfind(['.', ',']).map_or(0, |at| cell.len() - at);
    let is_finite = |cell: &&&str| number(cell).is_some_and(f64::is_finite);
    let Some((last, others)) = values.split_last() else { return true };
    let is_word = number(last).is_some_and(|value| !value.is_finite());
    !is_word && decimals(last) < others.iter().filter(is_finite).map(decimals).min().unwrap_or(1)
}

fn decibels(cell: &str, linear: bool) -> Result<f32> {
    let value = number(cell).map(|value| if linear { 10.0 * value.log10() } else { value });
    // C libraries and spreadsheets each have their own words for no number, such as -1.#J and #NAME?.
    let is_missing = || {
        let lower = cell.to_ascii_lowercase();
        matches!(&lower[..], "" | "-" | "na" | "n/a" | "null") || lower.contains('#') || lower.contains("nan")
    };
    match value {
        Some(db) if db.abs() <= 350.0 => Ok(db as f32),
        Some(db) if !db.is_finite() => Ok(f32::NAN),
        Some(_) => Err(anyhow!("{} is not in dB; for plain powers give --linear-power", excerpt(cell))),
        None if is_missing() => Ok(f32::NAN),
        None => Err(anyhow!("{} is not a level in dB", excerpt(cell))),
    }
}
