//! Reads a table's rows, and tells which of them are damaged.

use std::fs::File;
use std::sync::Arc;

use super::head::Head;
use super::index::Trail;
use super::library;
use super::shape::Shape;

/// The rows from the one that was asked for up to `until` cannot be trusted.
#[derive(Clone, Copy, Debug)]
pub struct Damaged {
    pub until: u64,
}

pub(super) enum Chunks {
    Own { file: Arc<File>, head: Arc<Head>, number: usize, trail: Box<Trail> },
    Library(library::Chunks),
}

pub struct Table {
    shape: Shape,
    rows: u64,
    chunks: Chunks,
    /// The chunk that was read last, and its number.
    cached: Option<(u64, Option<Vec<u8>>)>,
}

impl Table {
    pub(super) fn new(shape: Shape, rows: u64, chunks: Chunks) -> Self {
        Self { shape, rows, chunks, cached: None }
    }

    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The rows from `first` to the end of their chunk: at least one.
    pub fn rows_from(&mut self, first: u64) -> Result<&[u8], Damaged> {
        let Self { shape, rows, chunks, cached } = self;
        if first >= *rows {
            return Err(Damaged { until: u64::MAX });
        }
        let (chunk_rows, row_bytes) = (shape.chunk_rows as u64, shape.row_bytes());
        let chunk = first / chunk_rows;
        let (start, until) = (chunk * chunk_rows, ((chunk + 1) * chunk_rows).min(*rows));
        if cached.as_ref().is_none_or(|(number, _)| *number != chunk) {
            *cached = Some((chunk, chunks.read(shape, chunk, (until - start) as usize * row_bytes)));
        }
        let wanted = (first - start) as usize * row_bytes..(until - start) as usize * row_bytes;
        cached.as_ref().and_then(|(_, bytes)| bytes.as_ref()?.get(wanted)).ok_or(Damaged { until })
    }

    /// Fills `bytes` with rows from `first` on, and says how many it could before some damage.
    pub fn read(&mut self, first: u64, mut bytes: &mut [u8]) -> Result<u64, Damaged> {
        let (mut next, row_bytes) = (first, self.shape.row_bytes());
        while !bytes.is_empty() {
            let rows = match self.rows_from(next) {
                Err(_) if next > first => break,
                rows => rows?,
            };
            let (filled, rest) = bytes.split_at_mut(rows.len().min(bytes.len()));
            filled.copy_from_slice(&rows[..filled.len()]);
            (next, bytes) = (next + (filled.len() / row_bytes) as u64, rest);
        }
        Ok(next - first)
    }

    /// One row, as a number or an array.
    pub fn row<T: bytemuck::Pod>(&mut self, row: u64) -> Result<T, Damaged> {
        Ok(bytemuck::pod_read_unaligned(&self.rows_from(row)?[..size_of::<T>()]))
    }
}

impl Chunks {
    /// At least the first `length` bytes of a chunk.
    fn read(&mut self, shape: &Shape, chunk: u64, length: usize) -> Option<Vec<u8>> {
        match self {
            Self::Own { file, head, number, trail } => {
                let table = &head.catalog.tables[*number];
                match chunk.checked_sub(table.index.chunks()) {
                    Some(past) => {
                        Some(table.tail.get(past as usize * shape.chunk_bytes()..)?.get(..length)?.into())
                    }
                    None => shape.unpack(table.index.read(shape, chunk, file, trail).ok()?).ok(),
                }
            }
            Self::Library(chunks) => chunks.read(shape, chunk, length),
        }
    }
}
