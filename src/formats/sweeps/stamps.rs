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
        let is_before = |a: Timestamp, b: Timestamp| b.duration_since(a) > JITTER;
        let is_far = |a: Timestamp, b: Timestamp| a.duration_since(b).abs() > WRONG_YEAR;
        let Some(last) = self.last else {
            let Some(next) = self.stamp_ahead(1)? else { return Ok(true) };
            let is_odd = |other: Timestamp| is_before(other, time) || is_far(time, other);
            return Ok(!is_odd(next)
                || !self
                    .stamp_ahead(2)?
                    .is_some_and(|third| next <= third && is_odd(third) && !is_far(next, third)));
        };
        let usual = SignedDuration::ZERO..=self.tick.unwrap_or(FIRST_TICK).saturating_mul(SUSPECT_TICKS);
        if !self.is_stored && usual.contains(&time.duration_since(last)) {
            return Ok(true);
        }
        Ok(match self.stamp_ahead(1)? {
            // A next stamp that is before the last one too shows that the clock was really set back.
            Some(next) => next < last || !(is_before(time, last) || is_before(next, time)),
            None => self.tick.is_none() || !is_far(time, last),
        })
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
