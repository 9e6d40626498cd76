//! The rows that came since the last checkpoint, in checksummed records behind the head.
//!
//! A record is its length, a zlib stream, and the stream's checksum. The stream is a list of changes, each a
//! table's number, how many of its last rows are replaced, a length, and that many bytes of rows.

use std::ops::Range;

use super::block::{Region, checksum};
use super::catalog::TableEntry;
use super::head::Anchor;
use super::shape::{deflate, inflate};

/// The most rows that a journal holds, unpacked, and so the most that a reader keeps in memory.
const MOST_BYTES: usize = 32 << 20;

#[derive(Clone, Default)]
struct Change {
    replaced: u32,
    rows: Vec<u8>,
}

/// The default has no room.
#[derive(Default)]
pub struct Journal {
    room: Range<u64>,
    salt: u64,
    /// What each table has gained since the last record.
    changes: Vec<Change>,
    held_bytes: usize,
}

impl Journal {
    pub fn behind(anchor: &Anchor, tables: usize) -> Self {
        let changes = vec![Change::default(); tables];
        Self { room: anchor.journal_at()..anchor.slot.end, salt: anchor.salt, changes, held_bytes: 0 }
    }

    /// Notes that `rows` were added to a table, after its last row was dropped if `replaces_last`.
    pub fn note(&mut self, number: usize, table: &TableEntry, replaces_last: bool, rows: &[u8]) {
        self.held_bytes += rows.len();
        // What does not pack, such as IQ, is not worth writing twice.
        let change =
            self.changes.get_mut(number).filter(|_| table.shape.packed && self.held_bytes <= MOST_BYTES);
        let Some(change) = change else { return *self = Self::default() };
        if replaces_last {
            change.replaced += u32::from(change.rows.is_empty());
            change.rows.truncate(change.rows.len().saturating_sub(table.shape.row_bytes()));
        }
        change.rows.extend_from_slice(rows);
    }

    /// The next record, or nothing if the changes need a checkpoint.
    pub fn take_record(&mut self) -> Option<Region> {
        let mut list = Vec::new();
        for (number, change) in
            self.changes.iter_mut().enumerate().filter(|(_, change)| !change.rows.is_empty())
        {
            let Change { replaced, rows } = std::mem::take(change);
            list.extend([number as u32, replaced, rows.len() as u32].into_iter().flat_map(u32::to_le_bytes));
            list.extend(rows);
        }
        let (at, stream) = (self.room.start, deflate(&list));
        let bytes =
            [&(stream.len() as u32).to_le_bytes(), &stream[..], &checksum(at ^ self.salt, &stream)].concat();
        self.room.start += bytes.len() as u64;
        (self.room.start <= self.room.end).then_some(Region { at, bytes })
    }
}

/// Adds the journal's rows to the tables, up to the first record that is not whole.
pub fn replay(slot: &Region, anchor: &Anchor, tables: &mut [TableEntry]) {
    let mut rest = &slot.bytes[(anchor.journal_at() - slot.at) as usize..];
    let mut allowed_bytes = 2 * MOST_BYTES;
    let mut next_list = || {
        let at = slot.end() - rest.len() as u64;
        let length = take_number(&mut rest)?;
        let stream = rest.split_off(..length)?;
        let expected = checksum(at ^ anchor.salt, stream);
        (rest.split_off(..expected.len())? == expected).then_some(())?;
        inflate(stream, allowed_bytes).ok().inspect(|list| allowed_bytes -= list.len())
    };
    while next_list().and_then(|list| apply(&list, tables)).is_some() {}
}

fn apply(mut list: &[u8], tables: &mut [TableEntry]) -> Option<()> {
    while !list.is_empty() {
        let (table, replaced) = (tables.get_mut(take_number(&mut list)?)?, take_number(&mut list)?);
        let length = take_number(&mut list).filter(|length| length % table.shape.row_bytes() == 0)?;
        let rows = list.split_off(..length)?;
        let first = table.rows.checked_sub(replaced as u64).filter(|&first| first >= table.sealed_rows())?;
        table.cut(first);
        if table.has_whole_tail() {
            table.tail.extend_from_slice(rows);
        }
        table.rows += (length / table.shape.row_bytes()) as u64;
    }
    Some(())
}

fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.split_off(..size_of::<u32>())?.first_chunk()?) as usize)
}
