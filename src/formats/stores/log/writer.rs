//! Starts or continues a log, keeping it fit to open after a kill or a full disk.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::rows::Rows;
use super::table::Table;
use super::{GROUP, MAX_BANDS, STAMP, tables};
use crate::formats::h5;
use crate::formats::stores::growing::Growing;
use crate::model::band::Band;
use crate::model::frame::Frame;
use crate::model::usage::usage;

/// More than the file's own header needs.
const HEADER_BYTES: u64 = 1 << 16;
/// A channel's centre and width.
const CHANNEL_BYTES: u64 = 16;

pub struct Writer {
    path: PathBuf,
    /// Each with the rows that wait for a commit.
    bands: Vec<(Table, Rows)>,
    growing: Growing,
}

impl Writer {
    /// Any existing file that is not a log is left alone.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let foreign =
            || usage(format!("{name} exists and is not a sparsense log: choose another name for --log"));
        if path.exists() && !path.is_file() {
            return Err(foreign());
        }
        let handle = std::fs::File::options().append(true).create(true).open(path);
        let handle =
            handle.with_context(|| format!("cannot write {name}: check its folder and permissions"))?;
        // The library's own lock is off, as it would fail the run on a file system without locks.
        if let Err(std::fs::TryLockError::WouldBlock) = handle.try_lock() {
            return Err(usage(format!(
                "{name} is open in another program: close that, or choose another name for --log"
            )));
        }
        if handle.metadata()?.len() > 0 {
            ensure!(STAMP.is_at(path), foreign());
            tables(&h5::open(path)?).with_context(|| format!("cannot continue {name}"))?;
        }
        let growing = Growing::open(path, handle, &STAMP, HEADER_BYTES)
            .with_context(|| format!("cannot write {name}"))?;
        let mut bands = Vec::new();
        for mut table in tables(&growing.file)? {
            table.resize(table.rows)?;
            bands.push((table, Rows::default()));
        }
        growing.flush()?;
        Ok(Self { path: path.to_owned(), bands, growing })
    }

    /// Adds a frame, which is safe from a kill after the next [`Self::commit`].
    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        for verdict in &frame.bands {
            let index = self.index_of(&verdict.band)?;
            let (table, waiting) = &mut self.bands[index];
            waiting.push(frame, verdict);
            if waiting.count() >= table.batch(table.rows).len() {
                self.commit_band(index)?;
            }
        }
        Ok(())
    }

    pub fn commit(&mut self) -> Result<()> {
        (0..self.bands.len()).try_for_each(|index| self.commit_band(index))
    }

    fn commit_band(&mut self, index: usize) -> Result<()> {
        let rows = std::mem::take(&mut self.bands[index].1);
        if rows.count() == 0 {
            return Ok(());
        }
        self.reserve(Table::commit_bytes(&self.bands[index].0.band))?;
        let written = self.bands[index].0.append(&rows).and_then(|()| self.growing.flush());
        written.with_context(|| format!("cannot write {}: check the disk", self.path.display()))
    }

    fn index_of(&mut self, band: &Arc<Band>) -> Result<usize> {
        if let Some(index) = self.bands.iter().position(|(table, _)| Arc::ptr_eq(&table.band, band)) {
            return Ok(index);
        }
        let index = self.bands.iter().position(|(table, _)| table.band == *band).unwrap_or(self.bands.len());
        if index == self.bands.len() {
            ensure!(
                index < MAX_BANDS,
                "{} holds {MAX_BANDS} bands, the limit: start another log",
                self.path.display()
            );
            let layout_bytes = serde_json::to_string(band)?.len() as u64;
            self.reserve(HEADER_BYTES + layout_bytes + CHANNEL_BYTES * band.count() as u64)?;
            self.bands.push((
                Table::create(&self.growing.file, &format!("{GROUP}{index}"), band)?,
                Rows::default(),
            ));
            self.growing.flush()?;
        }
        self.bands[index].0.band = Arc::clone(band);
        Ok(index)
    }

    fn reserve(&self, bytes: u64) -> Result<()> {
        self.growing.reserve(bytes).with_context(|| {
            format!("the log stops here, and what {} holds is readable", self.path.display())
        })
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // A run that fails elsewhere still keeps its frames. Those who want the error commit first.
        let _ = self.commit();
    }
}
