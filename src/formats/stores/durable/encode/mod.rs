//! The bytes of the few HDF5 structures that a store uses, after the HDF5 File Format Specification 3.0.
//!
//! All of them are in the format of HDF5 1.8, with addresses and lengths of eight bytes.

mod checksum;
mod messages;

pub use messages::{Message, attribute, links, table, text_dataset, text_reference};

use super::block::Extent;
use super::shape::Shape;
use checksum::with_lookup3;

/// An address that points nowhere, or an axis without a limit.
const NONE: u64 = u64::MAX;

/// How many children a node of a chunk index has at most. Few, because each head repeats the unfilled nodes.
pub const FAN_OUT: usize = 16;

const SUPERBLOCK_BYTES: u64 = 48;
const NODE_HEADER_BYTES: usize = 24;
const SMALLEST_HEAP_BYTES: usize = 4096;

/// Joins byte strings, and numbers in little-endian order.
macro_rules! bytes {
    ($($part:expr),* $(,)?) => {{
        let mut joined = Vec::new();
        $($crate::formats::stores::durable::encode::Bytes::add_to(&$part, &mut joined);)*
        joined
    }};
}
pub(super) use bytes;

pub trait Bytes {
    fn add_to(&self, bytes: &mut Vec<u8>);
}

macro_rules! numbers_as_bytes {
    ($($number:ty),*) => { $(impl Bytes for $number {
        fn add_to(&self, bytes: &mut Vec<u8>) {
            bytes.extend(self.to_le_bytes());
        }
    })* };
}
numbers_as_bytes!(u8, u16, u32, u64, i64);

impl<T: Bytes> Bytes for Vec<T> {
    fn add_to(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|part| part.add_to(bytes));
    }
}

impl<const N: usize> Bytes for [u8; N] {
    fn add_to(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self);
    }
}

/// The superblock of version 2 (II.A), and behind it the extension that states [`FAN_OUT`].
pub fn superblock(root: u64, end: u64) -> Vec<u8> {
    let (version, address_bytes, flags, base) = (2u8, 8u8, 0u8, 0u64);
    let extension = SUPERBLOCK_BYTES;
    let fields = bytes![
        *b"\x89HDF\r\n\x1a\n",
        version,
        address_bytes,
        address_bytes,
        flags,
        base,
        extension,
        end,
        root
    ];
    bytes![with_lookup3(fields), object_header(&[messages::node_sizes()])]
}

/// An object header of version 2 (IV.A.1.b).
pub fn object_header(messages: &[Message]) -> Vec<u8> {
    const SIZE_HAS_FOUR_BYTES: u8 = 2;
    let framed = |Message(kind, body): &Message| bytes![*kind, body.len() as u16, 0u8, *body];
    let messages: Vec<u8> = messages.iter().flat_map(framed).collect();
    with_lookup3(bytes![*b"OHDR", 2u8, SIZE_HAS_FOUR_BYTES, messages.len() as u32, messages])
}

/// A global heap collection (III.E), whose objects count from 1.
pub fn heap(texts: &[&str]) -> Vec<u8> {
    const HEADER_BYTES: usize = 16;
    let mut objects = Vec::new();
    for (number, text) in (1u16..).zip(texts) {
        objects.extend(bytes![number, [0u8; 6], text.len() as u64]);
        objects.extend(text.as_bytes());
        objects.resize(objects.len().next_multiple_of(8), 0);
    }
    // Object 0 is the free space, which counts its own header.
    let size = (2 * HEADER_BYTES + objects.len()).max(SMALLEST_HEAP_BYTES);
    let free = (size - HEADER_BYTES - objects.len()) as u64;
    let mut heap = bytes![*b"GCOL", [1u8, 0, 0, 0], size as u64];
    heap.extend(objects);
    heap.extend(bytes![[0u8; 8], free]);
    heap.resize(size, 0);
    heap
}

/// A node of a version 1 B-tree of chunks (III.A.1), whose first child starts at chunk `first`.
///
/// It names no siblings: a sealed node cannot know the next, and readers descend from the root.
pub fn node(shape: &Shape, level: usize, first: u64, children: &[Extent]) -> Vec<u8> {
    const OF_CHUNKS: u8 = 1;
    let mut node = bytes![*b"TREE", OF_CHUNKS, level as u8, children.len() as u16, NONE, NONE];
    let entry_bytes = entry_bytes(shape);
    for place in 0..=children.len() {
        let child = children.get(place).copied().unwrap_or_default();
        let row = (first + place as u64 * chunks_under(level)) * shape.chunk_rows as u64;
        // The key is the stored length, the filters that were skipped, and the offset on each axis.
        node.extend(bytes![child.length, 0u32, row]);
        node.resize(NODE_HEADER_BYTES + (place + 1) * entry_bytes - size_of::<u64>(), 0);
        node.extend(child.at.to_le_bytes());
    }
    node.resize(NODE_HEADER_BYTES + (FAN_OUT + 1) * entry_bytes - size_of::<u64>(), 0);
    node
}

/// The inverse of [`node`], for one that is full.
pub fn children_of(shape: &Shape, node: &[u8]) -> Option<Vec<Extent>> {
    let child = |entry: &[u8]| {
        let (length, at) =
            (u32::from_le_bytes(*entry.first_chunk()?), u64::from_le_bytes(*entry.last_chunk()?));
        Some(Extent { at, length })
    };
    let entries = node.get(NODE_HEADER_BYTES..NODE_HEADER_BYTES + FAN_OUT * entry_bytes(shape))?;
    entries.chunks_exact(entry_bytes(shape)).map(child).collect()
}

/// How many chunks lie under each full child of a node at `level`.
pub fn chunks_under(level: usize) -> u64 {
    (FAN_OUT as u64).pow(level as u32)
}

/// A key and an address. The element's bytes count as one more axis.
fn entry_bytes(shape: &Shape) -> usize {
    let axes = 2 + usize::from(shape.across.is_some());
    2 * size_of::<u32>() + (axes + 1) * size_of::<u64>()
}
