//! All that a store holds and where, as each head repeats it for sparsense's own use.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::block::{CHECKSUM_BYTES, Extent};
use super::index::Index;
use super::shape::{Element, Shape};

/// An attribute. Floats are kept as their bits, which JSON cannot round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Text(String),
    U32(u32),
    U64(u64),
    I64(i64),
    F32(u32),
    F64(u64),
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.replace('\0', ""))
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::F64(number.to_bits())
    }
}

impl From<f32> for Value {
    fn from(number: f32) -> Self {
        Self::F32(number.to_bits())
    }
}

/// A dataset that is written once, with its group.
pub enum Constant {
    Text(String),
    Numbers(Vec<f64>),
}

/// Numbers are stored as a table of one chunk.
pub fn numbers_shape(count: usize) -> Shape {
    Shape::column("", Element::Float(8), count.max(1))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ConstantEntry {
    /// The address of its HDF5 object header.
    pub header: u64,
    /// Deflated, and for numbers shuffled.
    pub data: Extent,
    /// How many bytes of text, or how many numbers.
    pub count: usize,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct GroupEntry {
    pub name: String,
    pub attributes: BTreeMap<String, Value>,
    /// The address of the HDF5 heap, which starts with the attributes' texts in order.
    pub heap: u64,
    pub constants: BTreeMap<String, ConstantEntry>,
    /// Its share of [`Catalog::tables`].
    pub tables: Range<usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TableEntry {
    pub shape: Shape,
    pub index: Index,
    pub rows: u64,
    /// The last chunk, which lies in the head even when it is full, so that the last row can be replaced.
    pub stored_tail: Option<Extent>,
    /// The rows that are not sealed.
    #[serde(skip)]
    pub tail: Vec<u8>,
}

impl TableEntry {
    pub fn sealed_rows(&self) -> u64 {
        self.index.chunks() * self.shape.chunk_rows as u64
    }

    /// Whether the tail was read back undamaged.
    pub fn has_whole_tail(&self) -> bool {
        (self.tail.len() / self.shape.row_bytes()) as u64 == self.rows - self.sealed_rows()
    }

    /// Drops the rows from `first` on, which must not be sealed.
    pub fn cut(&mut self, first: u64) {
        self.tail.truncate((first - self.sealed_rows()) as usize * self.shape.row_bytes());
        self.rows = first;
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Catalog {
    /// The root comes first.
    pub groups: Vec<GroupEntry>,
    pub tables: Vec<TableEntry>,
    /// Where the file's used space ends.
    pub end: u64,
    pub holes: Vec<Range<u64>>,
    /// The slot of the head before this one, where the next can go.
    pub spare: Range<u64>,
    /// The head's HDF5 object headers and their checksum, which show whether another program edited them.
    pub headers: Range<u64>,
    pub headers_checksum: [u8; CHECKSUM_BYTES],
    /// The address of the root group's header.
    pub root: u64,
}
