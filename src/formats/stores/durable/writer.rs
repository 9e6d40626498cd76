//! Adds groups and rows to a store, and saves them on schedule.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use anyhow::Result;

use super::catalog::{Catalog, Constant, GroupEntry, TableEntry, Value};
use super::disk::Disk;
use super::head::{self, Anchor, Head, SECTOR_BYTES};
use super::journal::Journal;
use super::schedule::{Save, Schedule};
use super::seal::{seal_constants, seal_full_chunks};
use super::shape::Shape;
use crate::formats::files::create::Output;

/// A journal gets this share of the file, within these limits. The least holds a quiet band's minute.
const JOURNAL_SHARE: u64 = 16;
const JOURNAL_BYTES: Range<u64> = 10 << 10..512 << 10;

/// What a table's header, index and share of the catalog add to a head, at most in all but vast files.
const TABLE_BYTES: u64 = 4 << 10;

#[derive(Clone, Copy)]
pub struct TableId(usize);

pub struct Store {
    catalog: Catalog,
    /// That of the head in force.
    slot: Range<u64>,
    /// About how large the next head will be.
    head_bytes: u64,
    journal: Journal,
    schedule: Schedule,
    /// Whether a checkpoint is being synced. Until it is done, neither slot may be written.
    is_switching: bool,
    disk: Disk,
    pub output: Output,
}

impl Store {
    /// Starts a store in an empty output. It takes its name with [`Self::start`] or [`Self::finish`].
    pub fn create(output: Output, attributes: Vec<(&str, Value)>, shapes: Vec<Shape>) -> Result<Self> {
        let mut store = Self::new(output, Catalog { end: SECTOR_BYTES, ..Catalog::default() }, 0..0)?;
        store.add_group("", attributes, Vec::new(), shapes);
        store.make_room(0)?;
        Ok(store)
    }

    /// Goes on where `head`, which is this output's own and undamaged, left off.
    pub(super) fn resume(output: Output, head: &Head) -> Result<Self> {
        let head_bytes = head.anchor.journal_at() - head.anchor.slot.start;
        let mut store = Self::new(output, head.catalog.clone(), head.anchor.slot.clone())?;
        store.head_bytes = head_bytes;
        // A killed writer's last anchor may not be on the disk yet, and the one before it names the spare slot.
        store.disk.start_sync(None)?;
        store.disk.wait()?;
        // The journal is left as it is, so its rows wait for a checkpoint.
        store.schedule.has_news = true;
        Ok(store)
    }

    fn new(output: Output, catalog: Catalog, slot: Range<u64>) -> Result<Self> {
        let disk = Disk::new(output.file().try_clone()?, catalog.end, catalog.holes.clone());
        let (journal, schedule) = Default::default();
        Ok(Self { catalog, slot, head_bytes: 0, journal, schedule, is_switching: false, disk, output })
    }

    pub fn add_group(
        &mut self,
        name: &str,
        attributes: Vec<(&str, Value)>,
        constants: Vec<(&str, Constant)>,
        shapes: Vec<Shape>,
    ) -> Vec<TableId> {
        let attributes: BTreeMap<_, _> =
            attributes.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        let (heap, constants) = seal_constants(&attributes, &constants, &mut self.disk);
        let tables = self.catalog.tables.len()..self.catalog.tables.len() + shapes.len();
        for shape in shapes {
            self.head_bytes += TABLE_BYTES + if shape.packed { 0 } else { shape.chunk_bytes() as u64 };
            let (index, tail) = Default::default();
            self.catalog.tables.push(TableEntry { shape, index, rows: 0, stored_tail: None, tail });
        }
        let group = GroupEntry { name: name.to_owned(), attributes, heap, constants, tables: tables.clone() };
        self.catalog.groups.push(group);
        (self.journal, self.schedule.has_news) = (Journal::default(), true);
        tables.map(TableId).collect()
    }

    /// A table that an earlier run made.
    pub fn table(&self, group: &str, name: &str) -> Option<TableId> {
        let group = self.catalog.groups.iter().find(|entry| entry.name == group)?;
        group.tables.clone().find(|&number| self.catalog.tables[number].shape.name == name).map(TableId)
    }

    pub fn rows(&self, table: TableId) -> u64 {
        self.catalog.tables[table.0].rows
    }

    /// What the file may come to if it is finished after `bytes` more of rows.
    pub fn size_with(&self, bytes: usize) -> u64 {
        let (bytes, wanted) = (bytes as u64, self.slot_bytes());
        let to_replace = [&self.slot, &self.catalog.spare].into_iter().filter(|slot| !self.suffices(slot));
        // The index takes under a hundredth.
        self.disk.end() + bytes + bytes / 100 + wanted * to_replace.count().max(1) as u64
    }

    /// To be called before rows that belong together. After an error, all earlier rows can still be saved.
    pub fn make_room(&mut self, bytes: usize) -> Result<()> {
        self.disk.make_room(self.size_with(bytes) - self.disk.end())
    }

    /// Adds whole rows. It only fills memory, so rows that belong together are saved together.
    pub fn append(&mut self, table: TableId, rows: &[u8]) {
        self.add(table, false, rows);
    }

    /// Puts `row` in the place of the last.
    pub fn replace_last(&mut self, table: TableId, row: &[u8]) {
        let entry = &mut self.catalog.tables[table.0];
        entry.cut(entry.rows - 1);
        self.add(table, true, row);
    }

    fn add(&mut self, TableId(number): TableId, replaces_last: bool, rows: &[u8]) {
        let table = &mut self.catalog.tables[number];
        self.journal.note(number, table, replaces_last, rows);
        self.schedule.has_news = true;
        table.rows += (rows.len() / table.shape.row_bytes()) as u64;
        table.tail.extend_from_slice(rows);
        seal_full_chunks(table, &mut self.disk);
    }

    /// Saves what is due. To be called at least every 200 ms.
    pub fn tick(&mut self, now: Instant) -> Result<()> {
        let Some(due) = self.schedule.due(now) else { return Ok(()) };
        if !self.output.has_name() {
            return if self.is_empty() { Ok(()) } else { self.show() };
        }
        let is_busy = self.disk.is_syncing();
        if is_busy && self.is_switching {
            return Ok(());
        }
        if !is_busy {
            self.disk.wait()?;
            self.is_switching = false;
        }
        let record = self.journal.take_record().filter(|_| due < Save::Checkpoint || is_busy);
        match record {
            Some(record) => self.disk.write(record.at, &record.bytes)?,
            None if is_busy => return Ok(()),
            None => return self.checkpoint(true),
        }
        let done = if is_busy { Save::Commit } else { due };
        self.schedule.done(done);
        if done == Save::Sync { self.disk.start_sync(None) } else { Ok(()) }
    }

    /// Gives the file its name while it still grows. It takes an older file's only once it has rows.
    pub fn start(&mut self) -> Result<()> {
        if self.output.would_replace() { Ok(()) } else { self.show() }
    }

    pub fn is_empty(&self) -> bool {
        self.catalog.tables.iter().all(|table| table.rows == 0)
    }

    fn show(&mut self) -> Result<()> {
        self.save_all()?;
        self.output.show()
    }

    pub fn finish(&mut self) -> Result<()> {
        self.save_all()?;
        self.disk.set_length()?;
        self.output.finish()
    }

    fn save_all(&mut self) -> Result<()> {
        if self.schedule.is_behind() {
            self.checkpoint(false)?;
        }
        self.disk.wait()
    }

    fn checkpoint(&mut self, with_journal: bool) -> Result<()> {
        self.disk.wait()?;
        let pack = |table: &mut TableEntry| {
            seal_full_chunks(table, &mut self.disk);
            (table.rows > 0).then(|| table.shape.pack(&table.tail))
        };
        let tails: Vec<_> = self.catalog.tables.iter_mut().map(pack).collect();
        // A trial gives the head's size, which its place changes by a few bytes.
        self.catalog.holes.clone_from(&self.disk.holes);
        let trial_bytes = head::build(&mut self.catalog, &tails, self.disk.end()).0.bytes.len() as u64;
        self.head_bytes = trial_bytes + trial_bytes / 64 + SECTOR_BYTES / 2;
        let mut slot = std::mem::replace(&mut self.catalog.spare, self.slot.clone());
        if slot.end - slot.start < self.head_bytes || (with_journal && !self.suffices(&slot)) {
            self.disk.free(slot);
            slot = self.disk.allocate(if with_journal { self.slot_bytes() } else { self.head_bytes })?;
        }
        self.catalog.end = self.disk.end();
        self.catalog.holes.clone_from(&self.disk.holes);
        let (head, catalog) = head::build(&mut self.catalog, &tails, slot.start);
        assert!(head.end() <= slot.end, "a head outgrew its trial");
        let anchor = Anchor { slot: slot.clone(), catalog, salt: rand::random() };

        self.disk.flush()?;
        self.disk.write(head.at, &head.bytes)?;
        self.disk.lengthen()?;
        self.disk.start_sync(Some(anchor.first_sector(&self.catalog)))?;
        (self.slot, self.is_switching) = (slot, true);
        self.journal = Journal::behind(&anchor, self.catalog.tables.len());
        self.schedule.done(Save::Checkpoint);
        Ok(())
    }

    fn journal_bytes(&self) -> u64 {
        (self.disk.end() / JOURNAL_SHARE).clamp(JOURNAL_BYTES.start, JOURNAL_BYTES.end) + self.head_bytes / 4
    }

    fn slot_bytes(&self) -> u64 {
        self.head_bytes + self.journal_bytes()
    }

    /// A slot is used until it leaves the journal less than half its due.
    fn suffices(&self, slot: &Range<u64>) -> bool {
        slot.end - slot.start >= self.head_bytes + self.journal_bytes() / 2
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // A run that fails elsewhere still keeps its rows. Those who want the error call `finish`.
        if self.output.has_name() {
            let _ = self.save_all().and_then(|()| self.disk.set_length());
        }
    }
}
