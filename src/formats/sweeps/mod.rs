//! The logs of rtl_power, soapy_power, hackrf_sweep and rtl_power_fftw, streamed a pass at a time.

mod clock;
mod csv_row;
mod fftw;
mod layout;
mod pace;
mod row;
mod rows;
mod seek;
mod stamps;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod time_tests;

use std::collections::{HashMap, HashSet, VecDeque};

use anyhow::{Result, ensure};
use jiff::Timestamp;

pub use self::csv_row::HACKRF_ROW_HZ;
use self::layout::{HopKey, Layout, key_of};
use self::pace::Pace;
use self::row::{Row, Warnings};
use self::rows::Rows;
use self::stamps::CheckedRows;
use super::files::input::Input;
use super::iq::capture::Hints;
use crate::model::band::{Band, MAX_CHANNELS};
use crate::model::frame::time_at;
use crate::model::source::{Item, Powers};
use crate::model::units::format_hz;

/// How far a file is read ahead to learn its hops and its pace.
const PREVIEW_PASSES: usize = 8;
const PREVIEW_VALUES: usize = 4_000_000;
const MAX_HOPS: usize = 200_000;

pub struct SweepLog {
    rows: CheckedRows,
    /// Rows that were read ahead.
    waiting: VecDeque<Row>,
    layout: Layout,
    boundary: Boundary,
    pace: Pace,
    start: Timestamp,
    /// A pass that was read while skipping, and is to be given next.
    found: Option<Powers>,
    warned_of_clock: bool,
}

/// What marks a new pass, besides a hop that comes round again.
#[derive(Clone, Copy, PartialEq)]
enum Boundary {
    /// All the rows of a pass share one time, as in rtl_power.
    NewTime,
    LowestHop,
}

/// The rows of a pass so far.
struct Pass {
    time: Timestamp,
    seen: Vec<bool>,
    missing: usize,
}

impl Pass {
    fn new(time: Timestamp, hops: usize) -> Self {
        Self { time, seen: vec![false; hops], missing: hops }
    }

    /// Takes the row in, unless it belongs to the next pass.
    fn admit(&mut self, hop: usize, time: Timestamp, boundary: Boundary) -> bool {
        let opens = match boundary {
            Boundary::NewTime => time != self.time,
            Boundary::LowestHop => hop == 0 && self.missing < self.seen.len(),
        };
        if opens || self.seen[hop] {
            return false;
        }
        self.seen[hop] = true;
        self.missing -= 1;
        true
    }
}

impl SweepLog {
    pub fn open(input: Input, hints: &Hints) -> Result<Self> {
        // A pipe may be live, so it is read no further ahead than it must be.
        let is_stored = input.progress().share().is_some();
        let mut rows = CheckedRows::new(Rows::new(input, hints), is_stored);
        let waiting = preview(&mut rows, if is_stored { PREVIEW_PASSES } else { 1 })?;
        let Rows { parser, warnings, .. } = &mut rows.rows;
        // What is piped in was most likely logged just now, in this machine's zone.
        warnings.waiting.extend(parser.clock.doubt.take().filter(|_| is_stored || hints.time_zone.is_some()));
        let layout = Layout::of(waiting.iter(), hints)?;
        let boundary = boundary_of(&waiting, layout.hops.len());
        let start = waiting[0].time;

        let mut stamps_s = Vec::new();
        let mut pass: Option<Pass> = None;
        for (hop, time) in waiting.iter().filter_map(|row| Some((layout.hop_of(row)?, row.time))) {
            while !pass.as_mut().is_some_and(|pass| pass.admit(hop, time, boundary)) {
                pass = Some(Pass::new(time, layout.hops.len()));
                stamps_s.push(time.duration_since(start).as_secs_f64());
            }
        }
        let pace = Pace::primed(stamps_s.into_iter());
        Ok(Self { rows, waiting, layout, boundary, pace, start, found: None, warned_of_clock: false })
    }

    /// The bins of all hops.
    pub fn band(&self) -> &Band {
        &self.layout.band
    }

    /// The bins of each hop.
    pub fn hops(&self) -> Vec<std::ops::Range<usize>> {
        let used = self.layout.hops.iter().filter(|hop| !hop.kept.is_empty());
        used.map(|hop| hop.channel..hop.channel + hop.kept.len()).collect()
    }

    pub fn start(&self) -> Timestamp {
        self.start
    }

    /// The next pass or warning. A pass is given as soon as its last hop has been read.
    pub fn read(&mut self) -> Result<Option<Item>> {
        if self.warnings().waiting.is_empty() {
            match self.read_pass()? {
                Some(powers) => return Ok(Some(Item::Powers(powers))),
                None => self.warnings().sum_up(),
            }
        }
        Ok(self.warnings().waiting.pop_front().map(Item::Warning))
    }

    /// Passes over all that has ended by this offset.
    pub fn skip_to(&mut self, offset_s: f64) -> Result<()> {
        // The pass that a jump lands in is not whole, so it must be one that is passed over.
        let target = time_at(self.start, offset_s - 2.0 * self.pace.interval_s());
        if seek::jump_toward(&mut self.rows.rows, target)? {
            self.rows.forget_held();
            self.waiting.clear();
        }
        while let Some(pass) = self.read_pass()? {
            if pass.offset_s + pass.duration_s > offset_s {
                self.found = Some(pass);
                break;
            }
        }
        Ok(())
    }

    fn warnings(&mut self) -> &mut Warnings {
        &mut self.rows.rows.warnings
    }

    fn read_pass(&mut self) -> Result<Option<Powers>> {
        if self.found.is_some() {
            return Ok(self.found.take());
        }
        let mut db = vec![f32::NAN; self.layout.band.count()];
        let mut current: Option<(Pass, u64)> = None;
        while current.as_ref().is_none_or(|(pass, _)| pass.missing > 0) {
            let Some((hop, row)) = self.next_row()? else { break };
            let (pass, _) =
                current.get_or_insert_with(|| (Pass::new(row.time, self.layout.hops.len()), row.line));
            if !pass.admit(hop, row.time, self.boundary) {
                self.waiting.push_front(row);
                break;
            }
            let hop = &self.layout.hops[hop];
            let kept = row.db.iter().take(hop.kept.end).skip(hop.kept.start);
            db[hop.channel..].iter_mut().zip(kept).for_each(|(bin, value)| *bin = *value);
            if row.cut {
                let warning =
                    format!("{} was cut short, and is read up to the cut", self.warnings().place(row.line));
                self.warnings().waiting.push_back(warning);
            }
        }
        let Some((pass, line)) = current else { return Ok(None) };
        let timing = self.pace.time(pass.time.duration_since(self.start).as_secs_f64());
        if timing.set_back && !std::mem::replace(&mut self.warned_of_clock, true) {
            let place = self.warnings().place(line);
            self.warnings().waiting.push_back(format!(
                "its clock goes back at {place}, so later times are moved up to follow on: \
                 check --time-zone, and that the rows are in order"
            ));
        }
        Ok(Some(Powers { offset_s: timing.offset_s, duration_s: timing.duration_s, db }))
    }

    /// The next row that fits the layout, and its hop.
    fn next_row(&mut self) -> Result<Option<(usize, Row)>> {
        loop {
            let row = match self.waiting.pop_front() {
                None => self.rows.next()?,
                row => row,
            };
            let Some(mut row) = row else { return Ok(None) };
            let Some(hop) = self.layout.hop_of(&row) else {
                let (low, high) = (format_hz(row.low_hz), format_hz(row.high_hz));
                let cause = format!(
                    "the first sweeps have no such hop ({low} to {high}); split the log where its settings change"
                );
                self.warnings().skip_row(row.line, cause);
                continue;
            };
            let (values, expected) = (row.db.len(), self.layout.hops[hop].values);
            row.cut &= values < expected;
            if values == expected || row.cut {
                return Ok(Some((hop, row)));
            }
            self.warnings().skip_row(row.line, format!("it has {values} values, not the usual {expected}"));
        }
    }
}

/// Reads until some hop has come round `passes` times and the clock has moved as often, or memory says stop.
fn preview(rows: &mut CheckedRows, passes: usize) -> Result<VecDeque<Row>> {
    let mut preview = VecDeque::<Row>::new();
    let mut visits: HashMap<HopKey, usize> = HashMap::new();
    let (mut rounds, mut ticks, mut values, mut bins) = (0, 0, 0, 0);
    while let Some(row) = rows.next()? {
        let visit = visits.entry(key_of(&row)).or_default();
        bins += if *visit == 0 { row.db.len().saturating_sub(1) } else { 0 };
        rounds = rounds.max(*visit);
        *visit += 1;
        ensure!(
            bins <= MAX_CHANNELS && visits.len() <= MAX_HOPS,
            "one sweep has over {MAX_CHANNELS} bins or {MAX_HOPS} hops, which is the limit: log wider bins"
        );
        ticks += usize::from(preview.back().is_some_and(|last| last.time != row.time));
        values += row.weight();
        preview.push_back(row);
        if (rounds >= passes && ticks >= passes) || (rounds > 0 && values > PREVIEW_VALUES) {
            break;
        }
    }
    Ok(preview)
}

fn boundary_of(rows: &VecDeque<Row>, hops: usize) -> Boundary {
    let mut by_time: HashMap<Timestamp, HashSet<HopKey>> = HashMap::new();
    let no_repeats = rows.iter().all(|row| by_time.entry(row.time).or_default().insert(key_of(row)));
    let whole_pass = by_time.values().any(|seen| seen.len() == hops);
    if no_repeats && whole_pass { Boundary::NewTime } else { Boundary::LowestHop }
}
