//! A row as rtl_power writes it: `date, time, low, high, step, samples, dB, dB, ...`.

use anyhow::{Context, Result, anyhow, ensure};

use super::clock::{Clock, split_date_time};
use super::row::{MAX_DB, Row, Writer};
use crate::formats::files::csv_line::{Cells, cells, number};
use crate::formats::files::text::{Line, excerpt};
use crate::model::band::MAX_CHANNELS;
use crate::model::units::MAX_HZ;

/// Our own rows have a third decimal in their step, which is zero, where they could pass for another program's.
const OWN_STEP_DECIMALS: usize = 3;
/// hackrf_sweep samples at one rate, and each of its rows spans a quarter of that.
const HACKRF_RATE_HZ: f64 = 20e6;
pub const HACKRF_ROW_HZ: f64 = HACKRF_RATE_HZ / 4.0;

pub fn parse(line: &Line, clock: &mut Clock, linear: bool) -> Result<Row> {
    let mut cells = cells(&line.text);
    let first = cells.find(|cell| !cell.is_empty()).unwrap_or_default();
    let (date, time) = match split_date_time(first) {
        Some((date, time)) if !cells.clone().next().is_some_and(|cell| cell.contains(':')) => (date, time),
        split => (split.map_or(first, |(date, _)| date), cells.next().unwrap_or_default()),
    };
    let time = split_date_time(time).map_or(time, |(_, time)| time);
    let mut next_number = |what: &str| {
        let cell = cells.next().with_context(|| format!("it has no column for {what}"))?;
        let value = number(cell).filter(|value| value.abs() <= MAX_HZ);
        anyhow::Ok((cell, value.with_context(|| format!("{} is not {what}", excerpt(cell)))?))
    };
    let (low_cell, low_hz) = next_number("the low edge in Hz")?;
    let (_, high_hz) = next_number("the high edge in Hz")?;
    let (step_cell, step_hz) = next_number("the step in Hz")?;
    let (_, samples) = next_number("the number of samples")?;
    ensure!(low_hz < high_hz && step_hz > 0.0, "its edges or its step are not in order");

    let writer =
        if decimals(low_cell) == 0 && decimals(step_cell) == OWN_STEP_DECIMALS && step_cell.ends_with('0') {
            Writer::Sparsense
        } else if high_hz - low_hz == HACKRF_ROW_HZ
            && (time.contains(['.', ',']) || samples == (HACKRF_RATE_HZ / step_hz).round())
        {
            Writer::HackrfSweep
        } else if low_cell.contains(['.', ',']) && !low_cell.contains(['e', 'E']) {
            Writer::SoapyPower
        } else {
            Writer::RtlPower
        };
    let mut row = Row {
        line: line.number,
        time: Default::default(),
        low_hz,
        high_hz,
        step_hz,
        writer,
        db: Vec::new(),
        cut: false,
    };
    let nominal = row.nominal_bins();
    match (!line.ended).then(|| before_cut(cells.clone(), nominal)).flatten() {
        Some(whole) => {
            row.db = whole.iter().map(|cell| decibels(cell, linear)).collect::<Result<_>>()?;
            row.cut = true;
        }
        None => {
            row.db = levels(cells, nominal, linear)?;
            // Cropping and a rounded step both put the count a little off.
            let fits = !row.db.is_empty() && row.db.len().abs_diff(nominal) <= 4 + nominal / 20;
            ensure!(fits, "it has {} values, where its edges and step call for {nominal}", row.db.len());
        }
    }
    ensure!(row.db.len() <= MAX_CHANNELS + 1, "it has over {MAX_CHANNELS} values, which is the limit");
    row.time = clock.read(date, time, writer == Writer::SoapyPower)?;
    Ok(row)
}

fn levels(mut cells: Cells, nominal: usize, linear: bool) -> Result<Vec<f32>> {
    let mut db = Vec::with_capacity(nominal.min(cells.most_left()) + 1);
    // Spreadsheets pad short rows with empty cells.
    let mut padding = 0;
    loop {
        let before = db.len();
        if !linear {
            cells.take_plain_numbers(MAX_DB as f32, &mut db);
        }
        padding = if db.len() > before { 0 } else { padding };
        let Some(cell) = cells.next() else { break };
        padding = if cell.is_empty() { padding + 1 } else { 0 };
        db.push(decibels(cell, linear)?);
    }
    db.truncate(nominal.max(db.len() - padding));
    Ok(db)
}

/// The cells that are whole, if the file ended before the row did.
fn before_cut(cells: Cells<'_>, nominal: usize) -> Option<Vec<&str>> {
    let mut values: Vec<_> = cells.take(MAX_CHANNELS + 3).collect();
    while values.len() > nominal && values.last() == Some(&"") {
        values.pop();
    }
    let is_cut = values.len() < nominal || ends_mid_number(&values);
    values.pop();
    is_cut.then_some(values)
}

fn decimals(cell: &str) -> usize {
    cell.rfind(['.', ',']).map_or(0, |at| cell.len() - at - 1)
}

/// A last value with fewer decimals than all the others has lost some digits.
fn ends_mid_number(values: &[&str]) -> bool {
    let is_finite = |cell: &&&str| number(cell).is_some_and(f64::is_finite);
    let Some((last, others)) = values.split_last() else { return true };
    let is_word = number(last).is_some_and(|value| !value.is_finite());
    !is_word && decimals(last) < others.iter().filter(is_finite).map(|cell| decimals(cell)).min().unwrap_or(1)
}

fn decibels(cell: &str, linear: bool) -> Result<f32> {
    let value = number(cell).map(|value| if linear { 10.0 * value.log10() } else { value });
    // C libraries and spreadsheets each have their own words for no number, such as -1.#J and #NAME?.
    let is_missing = || {
        let lower = cell.to_ascii_lowercase();
        matches!(&lower[..], "" | "-" | "na" | "n/a" | "null") || lower.contains('#') || lower.contains("nan")
    };
    match value {
        Some(db) if db.abs() <= MAX_DB => Ok(db as f32),
        Some(db) if !db.is_finite() => Ok(f32::NAN),
        Some(_) => Err(anyhow!("{} is not in dB; for plain powers give --linear-power", excerpt(cell))),
        None if is_missing() => Ok(f32::NAN),
        None => Err(anyhow!("{} is not a level in dB", excerpt(cell))),
    }
}
