//! Leaves out the rows whose time is out of step with the times on both sides of it.

use std::collections::VecDeque;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

use super::row::Row;
use super::rows::Rows;

/// Stamps in whole seconds, from two programs that share a log, may be out of order by this much.
const JITTER: SignedDuration = SignedDuration::from_secs(2);

/// The first and the last stamp have only one neighbour. This far from it, they are in the wrong year.
const WRONG_YEAR: SignedDuration = SignedDuration::from_hours(300 * 24);

/// After so long a leap in a file, so many stamps are searched for a clock that comes back from it.
const LEAP: SignedDuration = SignedDuration::from_hours(24);
const LEAP_WITNESSES: usize = 16;

/// In a pipe, a stamp waits for the next only if it goes back, or comes this many times later than usual.
const SUSPECT_TICKS: i32 = 3;
const FIRST_TICK: SignedDuration = SignedDuration::from_mins(20);

/// No more than this is read ahead to find the next stamp.
const MAX_HELD_VALUES: usize = 8_000_000;

pub struct CheckedRows {
    pub rows: Rows,
    is_stored: bool,
    held: VecDeque<Row>,
    /// The last stamp that was accepted, and the time from the one before it.
    last: Option<Timestamp>,
    tick: Option<SignedDuration>,
}

impl CheckedRows {
    pub fn new(rows: Rows, is_stored: bool) -> Self {
        Self { rows, is_stored, held: VecDeque::new(), last: None, tick: None }
    }

    /// For when the rows go on from further along in the file.
    pub fn forget_held(&mut self) {
        self.held.clear();
    }

    pub fn next(&mut self) -> Result<Option<Row>> {
        loop {
            if self.held.is_empty() {
                self.held.extend(self.rows.next()?);
            }
            let Some(time) = self.held.front().map(|row| row.time) else { return Ok(None) };
            if self.last == Some(time) {
                return Ok(self.held.pop_front());
            } else if self.fits(time)? {
                self.tick = self.last.map(|last| time.duration_since(last).abs());
                self.last = Some(time);
            } else {
                while let Some(row) = self.held.pop_front_if(|row| row.time == time) {
                    self.rows
                        .warnings
                        .skip_row(row.line, format!("its time, {time}, does not fit the rows around it"));
                }
            }
        }
    }

    fn fits(&mut self, time: Timestamp) -> Result<bool> {
        let Some(last) = self.last else { return self.fits_first(time) };
        let tick = time.duration_since(last);
        let usual = SignedDuration::ZERO..=self.tick.unwrap_or(FIRST_TICK).saturating_mul(SUSPECT_TICKS);
        if !self.is_stored && usual.contains(&tick) {
            return Ok(true);
        }
        let Some(next) = self.stamp_ahead(1)? else { return Ok(self.tick.is_none() || !is_far(time, last)) };
        if is_before(time, last) {
            // If the next is before the last one too, the clock was really set back.
            return Ok(next < last);
        }
        let witnesses = if self.is_stored && tick > LEAP { LEAP_WITNESSES } else { 1 };
        for changes in 1..=witnesses {
            if self.stamp_ahead(changes)?.is_some_and(|later| last <= later && is_before(later, time)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first stamp is wrong if the next two agree with each other and not with it.
    fn fits_first(&mut self, time: Timestamp) -> Result<bool> {
        let disagrees = |other: &Timestamp| is_before(*other, time) || is_far(time, *other);
        let Some(second) = self.stamp_ahead(1)?.filter(disagrees) else { return Ok(true) };
        let Some(third) = self.stamp_ahead(2)?.filter(disagrees) else { return Ok(true) };
        Ok(third < second || is_far(second, third))
    }

    /// The stamp after this many changes of it, if there is one within reach.
    fn stamp_ahead(&mut self, mut changes: usize) -> Result<Option<Timestamp>> {
        let (mut index, mut values) = (0, 0);
        while changes > 0 {
            index += 1;
            if index == self.held.len() && values < MAX_HELD_VALUES {
                self.held.extend(self.rows.next()?);
            }
            let Some(row) = self.held.get(index) else { return Ok(None) };
            values += row.weight();
            changes -= usize::from(row.time != self.held[index - 1].time);
        }
        Ok(Some(self.held[index].time))
    }
}

fn is_before(a: Timestamp, b: Timestamp) -> bool {
    b.duration_since(a) > JITTER
}

fn is_far(a: Timestamp, b: Timestamp) -> bool {
    a.duration_since(b).abs() > WRONG_YEAR
}
