//! Reads a log back as frames, a chunk at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::rows::Rows;
use super::table::Table;
use super::tables;
use crate::formats::h5;
use crate::model::frame::Frame;

pub struct Reader {
    path: PathBuf,
    tables: Vec<Table>,
}

impl Reader {
    /// Sees the log as it is now, even if it is still being written.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), tables: tables(&h5::open(path)?)? })
    }

    /// The time of offset zero.
    pub fn start(&self) -> Timestamp {
        self.tables.iter().filter_map(Table::first_time).min().unwrap_or_default()
    }

    /// How many frames [`Self::for_each`] gives.
    pub fn count(&self) -> u64 {
        self.tables.iter().map(|table| table.rows as u64).sum()
    }

    /// How many frames a kill spoiled.
    pub fn torn(&self) -> u64 {
        self.tables.iter().map(|table| table.torn as u64).sum()
    }

    /// Gives all the frames of one band, then those of the next.
    pub fn for_each(mut self, mut take: impl FnMut(Frame) -> Result<()>) -> Result<()> {
        let start = self.start();
        let bands: Vec<_> = self.tables.iter().map(|table| (Arc::clone(&table.band), table.rows)).collect();
        for (index, (band, count)) in bands.into_iter().enumerate() {
            let mut first = 0;
            while first < count {
                let rows = self.batch(index, first..count).with_context(|| {
                    format!("band {} is damaged from frame {first} on: copy the log again", band.label())
                })?;
                (0..rows.count()).try_for_each(|row| take(rows.frame(row, &band, start)?))?;
                first += rows.count();
            }
        }
        Ok(())
    }

    /// The first of `rows`, up to the end of their chunk.
    fn batch(&mut self, index: usize, rows: Range<usize>) -> Result<Rows> {
        let read = |tables: &[Table]| {
            let table = tables.get(index).context("it has gone")?;
            table.read(rows.start..table.batch(rows.start).end.min(rows.end))
        };
        // A writer moves the last chunks as it fills them. The library sees that only once all is closed.
        read(&self.tables).or_else(|_| {
            self.tables.clear();
            self.tables = tables(&h5::open(&self.path)?)?;
            read(&self.tables)
        })
    }
}
