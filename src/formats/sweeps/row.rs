//! One hop of one pass, whichever program logged it.

use std::collections::VecDeque;
use std::fmt::Display;

use jiff::Timestamp;

/// No receiver spans this, so a larger number is not in decibels.
pub const MAX_DB: f64 = 350.0;

const MAX_WARNINGS: u64 = 5;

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
    RtlPowerFftw,
    Sparsense,
}

impl Row {
    /// How many bins its edges and step describe.
    pub fn nominal_bins(&self) -> usize {
        ((self.high_hz - self.low_hz) / self.step_hz).round() as usize
    }

    /// The memory that it takes, in values. The rest of a row costs as much as some thirty of them.
    pub fn weight(&self) -> usize {
        self.db.len() + 30
    }
}

/// A few warnings in full and then a count, so that a bad log does not flood the screen.
#[derive(Default)]
pub struct Warnings {
    pub waiting: VecDeque<String>,
    /// Where lines are counted from, once the start of the file has been jumped over.
    pub first_byte: u64,
    skipped_rows: u64,
}

impl Warnings {
    pub fn place(&self, line: u64) -> String {
        match self.first_byte {
            0 => format!("line {line}"),
            byte => format!("line {line} after byte {byte}"),
        }
    }

    pub fn skip_row(&mut self, line: u64, cause: impl Display) {
        self.skipped_rows += 1;
        if self.skipped_rows <= MAX_WARNINGS {
            self.waiting.push_back(format!("{} is skipped: {cause}", self.place(line)));
        }
    }

    pub fn sum_up(&mut self) {
        let skipped = std::mem::take(&mut self.skipped_rows);
        if skipped > MAX_WARNINGS {
            self.waiting.push_back(format!("{skipped} lines were skipped in all"));
        }
    }
}
