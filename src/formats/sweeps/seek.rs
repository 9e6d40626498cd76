//! Finds a time in a long log by halving the file, without reading what lies before it.

use anyhow::Result;
use jiff::Timestamp;

use super::rows::{Parser, Rows};

/// What is left when the search ends is quicker read than searched.
const CLOSE_BYTES: u64 = 256 << 10;

/// A place is dated by the latest of so many stamps, so that one which is too early misleads nothing.
const PROBED_STAMPS: usize = 3;
const PROBED_VALUES: usize = 4_000_000;

/// Jumps forwards to a row before `target`, and tells whether it did. It does not in a pipe, a packed file,
/// or a log whose times are seen to go back.
pub fn jump_toward(rows: &mut Rows, target: Timestamp) -> Result<bool> {
    let Some((here, length)) = rows.lines.place() else { return Ok(false) };
    let (parser, mut warnings) = (rows.parser.clone(), std::mem::take(&mut rows.warnings));
    let (mut low, mut high, mut low_time) = (here.byte, length, None);
    while high.saturating_sub(low) > CLOSE_BYTES {
        let middle = low.midpoint(high);
        match stamp_at(rows, &parser, middle).ok().flatten() {
            Some(time) if low_time > Some(time) => (low, high) = (here.byte, here.byte),
            Some(time) if time < target => (low, low_time) = (middle, Some(time)),
            _ => high = middle,
        }
    }
    let jumps = low > here.byte;
    if jumps {
        enter(rows, &parser, low)?;
        warnings.first_byte = low;
    } else {
        rows.lines.return_to(here)?;
        rows.parser = parser;
    }
    rows.warnings = warnings;
    Ok(jumps)
}

/// Goes to a byte, and on past the first whole row after it.
fn enter(rows: &mut Rows, parser: &Parser, byte: u64) -> Result<()> {
    rows.lines.go_to(byte)?;
    rows.lines.next()?;
    rows.parser = parser.for_elsewhere();
    rows.next().map(drop)
}

/// `None` in the hour that comes twice when summer time ends, which only the rows before it can tell apart.
fn stamp_at(rows: &mut Rows, parser: &Parser, byte: u64) -> Result<Option<Timestamp>> {
    enter(rows, parser, byte)?;
    let (mut stamps, mut values) = (Vec::new(), 0);
    while stamps.len() < PROBED_STAMPS && values < PROBED_VALUES {
        if rows.parser.clock.was_ambiguous {
            return Ok(None);
        }
        let Some(row) = rows.next()? else { return Ok(None) };
        values += row.weight();
        stamps.push(row.time);
        stamps.dedup();
    }
    Ok(stamps.into_iter().max())
}
