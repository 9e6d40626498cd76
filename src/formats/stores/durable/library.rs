//! Reads through libhdf5 the stores that have no catalog: version 1, and what other programs have rewritten.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Result, ensure};
use hdf5::filters::Filter;
use hdf5::types::{CompoundField, CompoundType, FloatSize, IntSize, TypeDescriptor};

use super::shape::{BEST_PACKING, Element, Shape};
use super::table::{self, Table};
use crate::formats::h5::column::{Column, read_stored_chunk};
use crate::formats::h5::{self, MAX_CHUNK_BYTES};

/// A kill can leave the last rows declared but not stored: this much at most.
const UNSTORED_BYTES: u64 = 4 << 20;

/// A file is mended in a temporary copy, which must not fill a small board's /tmp.
const LARGEST_MENDED_BYTES: u64 = 1 << 30;

pub struct File {
    pub inner: hdf5::File,
    /// Whether zeros stand in for a missing end, which only packed chunks can be told from.
    is_padded: bool,
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        Self::mended(path).map_or_else(|| Self::as_it_is(path), Ok)
    }

    pub fn as_it_is(path: &Path) -> Result<Self> {
        Ok(Self { inner: h5::open(path)?, is_padded: false })
    }

    /// A kill could leave a version 1 file with another length than its superblock states. The library
    /// then refuses the file if it is shorter, and the last chunks if it is longer.
    fn mended(path: &Path) -> Option<Self> {
        /// The signature, version 0, and addresses of eight bytes.
        const START: &[u8] = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08";
        const STATED_LENGTH_AT: u64 = 40;
        let (mut original, mut start, mut stated) = (fs::File::open(path).ok()?, [0; START.len()], [0; 8]);
        original.read_exact_at(&mut start, 0).ok()?;
        original.read_exact_at(&mut stated, STATED_LENGTH_AT).ok()?;
        let (stated, length) = (u64::from_le_bytes(stated), original.metadata().ok()?.len());
        let longer = stated.max(length);
        (start == START && stated != length && longer <= LARGEST_MENDED_BYTES).then_some(())?;
        let mut copy = tempfile::NamedTempFile::new().ok()?;
        std::io::copy(&mut original, copy.as_file_mut()).ok()?;
        copy.as_file().set_len(longer).ok()?;
        copy.as_file().write_all_at(&longer.to_le_bytes(), STATED_LENGTH_AT).ok()?;
        Some(Self { inner: h5::open(copy.path()).ok()?, is_padded: stated > length })
    }

    pub fn table(&self, group: &hdf5::Group, wanted: &Shape) -> Result<Table> {
        let (name, dataset) = (&wanted.name, group.dataset(&wanted.name)?);
        let (axes, chunk) = (dataset.shape(), dataset.chunk().unwrap_or_default());
        ensure!(axes.get(1..) == Some(wanted.across.as_slice()), "{name} has the wrong shape");
        let bytes = |axes: &[usize]| {
            axes.iter()
                .fold(wanted.element.bytes() as u64, |bytes, &length| bytes.saturating_mul(length as u64))
        };
        let fits = bytes(&axes).saturating_sub(UNSTORED_BYTES) / BEST_PACKING as u64 <= self.inner.size();
        ensure!(fits && bytes(&chunk) <= MAX_CHUNK_BYTES as u64, "{name} claims more than it stores");

        let element = descriptor(&wanted.element);
        let packed = match dataset.filters()[..] {
            [] => Some(false),
            [Filter::Shuffle, Filter::Deflate(_)] => Some(true),
            [Filter::Deflate(_)] if wanted.element.bytes() == 1 => Some(true),
            _ => None,
        };
        ensure!(packed == Some(true) || !self.is_padded, "it is cut short: copy it again");
        let is_ours = chunk.get(1..) == Some(&axes[1..])
            && chunk[0] > 0
            && dataset.dtype()? == hdf5::Datatype::from_descriptor(&element)?;
        let (shape, chunks) = match packed.filter(|_| is_ours) {
            Some(packed) => {
                (Shape { chunk_rows: chunk[0], packed, ..wanted.clone() }, Chunks::Stored(dataset))
            }
            None => (wanted.clone(), Chunks::Converted(Column { dataset, element, axis: 0, across: None })),
        };
        Ok(Table::new(shape, axes[0] as u64, table::Chunks::Library(chunks)))
    }
}

pub enum Chunks {
    /// Packed as sparsense does it, so unpacked and checked here.
    Stored(hdf5::Dataset),
    Converted(Column),
}

impl Chunks {
    pub fn read(&self, shape: &Shape, chunk: u64, length: usize) -> Option<Vec<u8>> {
        let first = chunk * shape.chunk_rows as u64;
        match self {
            Self::Stored(dataset) => shape.unpack(read_stored_chunk(dataset, first)?).ok(),
            Self::Converted(column) => {
                let mut bytes = vec![0; length];
                column.read(first as usize, length / shape.row_bytes(), &mut bytes).ok().map(|()| bytes)
            }
        }
    }
}

fn descriptor(element: &Element) -> TypeDescriptor {
    let integer = || IntSize::from_int(element.bytes()).unwrap_or(IntSize::U8);
    match element {
        Element::Unsigned(_) => TypeDescriptor::Unsigned(integer()),
        Element::Signed(_) => TypeDescriptor::Integer(integer()),
        Element::Float(_) => {
            TypeDescriptor::Float(FloatSize::from_int(element.bytes()).unwrap_or(FloatSize::U8))
        }
        Element::Text(_) => TypeDescriptor::FixedUnicode(element.bytes()),
        Element::Record(members) => {
            let (mut fields, mut size) = (Vec::new(), 0);
            for (index, (name, member)) in members.iter().enumerate() {
                fields.push(CompoundField::new(name, descriptor(member), size, index));
                size += member.bytes();
            }
            TypeDescriptor::Compound(CompoundType { fields, size })
        }
    }
}
