//! Starts or continues a log.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::band::{self, StoredBand};
use super::{MAX_BANDS, STAMP, group_name, order, rows};
use crate::formats::files::create::Output;
use crate::formats::stores::durable::{Snapshot, Store, TableId};
use crate::model::band::Band;
use crate::model::frame::Frame;
use crate::model::usage::usage;

pub struct Writer {
    path: PathBuf,
    store: Store,
    bands: Vec<(Arc<Band>, Vec<TableId>)>,
    /// Frames list their bands in the same order, so a search starts after the last hit.
    next: usize,
    /// What became of a log that could not be continued whole.
    pub warning: Option<String>,
}

impl Writer {
    /// Any existing file that is not a log is left alone.
    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display();
        let foreign =
            || usage(format!("{name} exists and is not a sparsense log: choose another name for --log"));
        ensure!(path.is_file() || !path.exists(), foreign());
        let output = match Output::reopen(path)? {
            Some(output) if output.file().metadata()?.len() > 0 => {
                ensure!(STAMP.is_at(path), foreign());
                return Self::continuing(path, output).with_context(|| format!("cannot continue {name}"));
            }
            Some(empty) => empty.replacement()?,
            None => Output::create(path, false, &[])?,
        };
        let created =
            STAMP.create(output, Vec::new(), Vec::new()).and_then(|mut store| store.finish().map(|()| store));
        Ok(Self::new(path, created.with_context(|| format!("cannot write {name}"))?))
    }

    fn new(path: &Path, store: Store) -> Self {
        Self { path: path.to_owned(), store, bands: Vec::new(), next: 0, warning: None }
    }

    fn continuing(path: &Path, output: Output) -> Result<Self> {
        let snapshot = STAMP.open(path)?;
        let bands: Result<Vec<_>> = band::open_each(&snapshot).map(|stored| Ok(stored?.band)).collect();
        let Some(bands) = bands.ok().filter(|_| snapshot.can_resume()) else {
            return Self::rewriting(path, output, &snapshot);
        };
        let mut writer = Self::new(path, snapshot.resume(output)?);
        for (number, band) in bands.into_iter().enumerate() {
            let tables =
                band::shapes(&band).map(|shape| writer.store.table(&group_name(number), &shape.name));
            writer.bands.push((band, tables.into_iter().flatten().collect()));
        }
        Ok(writer)
    }

    /// Copies all that is sound into a new log, which then takes the old one's place.
    fn rewriting(path: &Path, output: Output, old: &Snapshot) -> Result<Self> {
        let mut writer = Self::new(path, STAMP.create(output.replacement()?, Vec::new(), Vec::new())?);
        let mut is_whole = STAMP.doubt(old).is_none();
        for stored in band::open_each(old) {
            is_whole &= stored.map_or(Ok(false), |stored| writer.copy(stored))?;
        }
        if !is_whole {
            writer.warning = Some(STAMP.keep_older(path, &mut writer.store));
        }
        writer.store.finish()?;
        Ok(writer)
    }

    /// Says whether every row was sound.
    fn copy(&mut self, mut stored: StoredBand) -> Result<bool> {
        let (number, stretches) = (self.number_of(&stored.band)?, order::stretches(&mut stored));
        let wanted = stretches.iter().map(|stretch| stretch.rows.clone());
        let damaged = stored.for_each(wanted, |rows| {
            self.store.make_room(0)?;
            self.append(number, rows.tables());
            Ok(())
        })?;
        Ok(damaged == 0 && order::count(&stretches) == stored.rows())
    }

    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        for verdict in &frame.bands {
            let rows = rows::encode(frame, verdict);
            let room = self.store.make_room(rows.iter().map(Vec::len).sum());
            let number = room.and_then(|()| self.number_of(&verdict.band)).with_context(|| self.stopped())?;
            self.append(number, rows.each_ref().map(|row| &row[..]));
        }
        Ok(())
    }

    fn append(&mut self, number: usize, rows: [&[u8]; 6]) {
        self.bands[number].1.iter().zip(rows).for_each(|(&table, rows)| self.store.append(table, rows));
    }

    /// To be called at least every 200 ms.
    pub fn tick(&mut self, now: Instant) -> Result<()> {
        self.store.tick(now).with_context(|| self.stopped())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.store.finish().with_context(|| self.stopped())
    }

    fn number_of(&mut self, band: &Arc<Band>) -> Result<usize> {
        let known = self.bands.len();
        let holds =
            |&number: &usize| Arc::ptr_eq(&self.bands[number].0, band) || self.bands[number].0 == *band;
        let number = (self.next..known).chain(0..self.next).find(holds).unwrap_or(known);
        if number == known {
            ensure!(known < MAX_BANDS, "it holds {MAX_BANDS} bands, the limit: start another log");
            self.bands.push((Arc::clone(band), band::create(&mut self.store, number, band)?));
        }
        // Holding the newest pointer spares the next frame a comparison of every channel.
        (self.bands[number].0, self.next) = (Arc::clone(band), number + 1);
        Ok(number)
    }

    fn stopped(&self) -> String {
        format!("the log stops here, and what {} holds is readable", self.path.display())
    }
}
