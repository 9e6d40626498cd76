//! What a table's rows hold, and how a chunk of them is packed.

use std::cell::RefCell;

use anyhow::{Result, ensure};
use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress, Status};
use serde::{Deserialize, Serialize};

/// zlib's lowest level that packs long runs well.
pub const DEFLATE_LEVEL: u32 = 4;

/// Deflate's greatest ratio is 1032 to 1.
pub const BEST_PACKING: usize = 1100;

/// Numbers are little-endian, and a record has no padding.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Element {
    Unsigned(u8),
    Signed(u8),
    Float(u8),
    /// UTF-8, filled up with zeros to so many bytes.
    Text(u8),
    Record(Vec<(String, Element)>),
}

impl Element {
    pub fn record<const N: usize>(fields: [(&str, Self); N]) -> Self {
        Self::Record(fields.map(|(name, element)| (name.to_owned(), element)).into())
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Unsigned(bytes) | Self::Signed(bytes) | Self::Float(bytes) | Self::Text(bytes) => {
                usize::from(*bytes)
            }
            Self::Record(fields) => fields.iter().map(|(_, element)| element.bytes()).sum(),
        }
    }
}

/// A dataset that grows by rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub name: String,
    pub element: Element,
    /// The length of the second axis, if there is one.
    pub across: Option<usize>,
    pub chunk_rows: usize,
    /// Whether chunks go through HDF5's shuffle and deflate filters.
    pub packed: bool,
}

impl Shape {
    /// A packed table of one axis.
    pub fn column(name: &str, element: Element, chunk_rows: usize) -> Self {
        Self { name: name.to_owned(), element, across: None, chunk_rows, packed: true }
    }

    pub fn row_bytes(&self) -> usize {
        self.element.bytes().saturating_mul(self.across.unwrap_or(1))
    }

    pub fn chunk_bytes(&self) -> usize {
        self.row_bytes().saturating_mul(self.chunk_rows)
    }

    /// The lengths of the axes for so many rows.
    pub(super) fn axes(&self, rows: u64) -> Vec<u64> {
        [rows].into_iter().chain(self.across.map(|across| across as u64)).collect()
    }

    /// A chunk as it is stored. Missing rows are zeros.
    pub(super) fn pack(&self, rows: &[u8]) -> Vec<u8> {
        let mut chunk = rows.to_vec();
        chunk.resize(self.chunk_bytes(), 0);
        if self.packed { deflate(&shuffle(chunk, self.element.bytes())) } else { chunk }
    }

    /// Fails unless `stored` holds exactly one chunk.
    pub(super) fn unpack(&self, stored: Vec<u8>) -> Result<Vec<u8>> {
        let chunk = if self.packed { inflate(&stored, self.chunk_bytes())? } else { stored };
        ensure!(chunk.len() == self.chunk_bytes(), "a chunk has the wrong length");
        Ok(if self.packed { unshuffle(chunk, self.element.bytes()) } else { chunk })
    }
}

/// Every element's first byte, then every second byte, and so on.
fn shuffle(bytes: Vec<u8>, element_bytes: usize) -> Vec<u8> {
    if element_bytes == 1 {
        return bytes;
    }
    (0..element_bytes).flat_map(|plane| bytes[plane..].iter().step_by(element_bytes)).copied().collect()
}

fn unshuffle(planes: Vec<u8>, element_bytes: usize) -> Vec<u8> {
    if element_bytes == 1 {
        return planes;
    }
    let mut bytes = vec![0; planes.len()];
    for (place, plane) in planes.chunks_exact(planes.len() / element_bytes).enumerate() {
        bytes.chunks_exact_mut(element_bytes).zip(plane).for_each(|(element, &byte)| element[place] = byte);
    }
    bytes
}

thread_local! {
    // Each is hundreds of kilobytes. Made anew for every chunk, they fragment the heap to a gigabyte.
    static DEFLATER: RefCell<Compress> = RefCell::new(Compress::new(Compression::new(DEFLATE_LEVEL), true));
    static INFLATER: RefCell<Decompress> = RefCell::new(Decompress::new(true));
}

pub(super) fn deflate(bytes: &[u8]) -> Vec<u8> {
    /// More than most chunks pack to.
    const STEP_BYTES: usize = 1024;
    DEFLATER.with_borrow_mut(|deflater| {
        deflater.reset();
        let mut packed = Vec::new();
        loop {
            packed.reserve(STEP_BYTES);
            let status = deflater.compress_vec(
                &bytes[deflater.total_in() as usize..],
                &mut packed,
                FlushCompress::Finish,
            );
            if status.expect("packing into memory cannot fail") == Status::StreamEnd {
                return packed;
            }
        }
    })
}

/// Fails unless `packed` is one whole zlib stream of at most `limit` bytes.
pub(super) fn inflate(packed: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(limit.min(packed.len().saturating_mul(BEST_PACKING)));
    INFLATER.with_borrow_mut(|inflater| {
        inflater.reset(true);
        let status = inflater.decompress_vec(packed, &mut bytes, FlushDecompress::Finish)?;
        ensure!(
            status == Status::StreamEnd && inflater.total_in() == packed.len() as u64,
            "a chunk is not whole"
        );
        Ok(bytes)
    })
}
