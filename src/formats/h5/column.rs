//! Reads a dataset whose element type is known only at run time.

use anyhow::{Result, ensure};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Dataspace, Datatype, Hyperslab, SliceOrIndex};
use hdf5_sys::h5::{herr_t, hsize_t};
use hdf5_sys::h5d::{H5Dread, H5Dread_chunk1};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5p::H5P_DEFAULT;

use super::MAX_CHUNK_BYTES;
use crate::formats::files::unpack::is_bomb;

/// A run of numbers along one axis of a dataset.
#[derive(Clone)]
pub struct Column {
    pub dataset: Dataset,
    /// What each element is read as: plain numbers, or compounds that pick members by name.
    pub element: TypeDescriptor,
    /// The axis of time.
    pub axis: usize,
    /// Which entry of the other axis to take. `None` takes them all.
    pub across: Option<usize>,
}

impl Column {
    pub fn rows(&self) -> u64 {
        self.dataset.shape()[self.axis] as u64
    }

    /// Fills `bytes` from `rows` entries of the time axis.
    pub fn read(&self, first: usize, rows: usize, bytes: &mut [u8]) -> Result<()> {
        let slice = |axis| match self.across {
            _ if axis == self.axis => SliceOrIndex::from(first..first + rows),
            Some(index) => SliceOrIndex::from(index..index + 1),
            None => SliceOrIndex::from(..),
        };
        let slices: Vec<_> = (0..self.dataset.ndim()).map(slice).collect();
        let slab = Hyperslab::from(slices);
        let memory =
            Dataspace::try_new(hdf5::Selection::from(slab.clone()).out_shape(self.dataset.shape())?)?;
        let selection = self.dataset.space()?.select(slab)?;
        let element = Datatype::from_descriptor(&self.element)?;
        ensure!(memory.size() * element.size() == bytes.len(), "the dataset changed while it was read");
        hdf5::sync::sync(|| {
            // The safe calls need a Rust type for each element, and members' names come from the file.
            // SAFETY: the library's lock is held, the ids are alive, and `bytes` has exactly the room that
            // `memory` and `element` describe. The elements hold only numbers, so any bytes are valid.
            #[allow(unsafe_code)]
            let status = unsafe {
                let buffer = bytes.as_mut_ptr().cast();
                H5Dread(self.dataset.id(), element.id(), memory.id(), selection.id(), H5P_DEFAULT, buffer)
            };
            ensure!(
                status >= 0,
                "its samples cannot be read ({}): copy it again, or save it with gzip, LZF or no compression",
                hdf5::Error::query()?
            );
            Ok(())
        })
    }
}

/// The chunk that starts at `row`, still packed. libhdf5 would unpack it without checking its length.
pub fn read_stored_chunk(dataset: &Dataset, row: u64) -> Option<Vec<u8>> {
    // libhdf5 has had this since 1.10.2, but the bindings leave it out.
    #[allow(unsafe_code)]
    unsafe extern "C" {
        fn H5Dget_chunk_storage_size(dataset: hid_t, offset: *const hsize_t, bytes: *mut hsize_t) -> herr_t;
    }
    let mut offset = vec![0; dataset.ndim()];
    *offset.first_mut()? = row;
    let (mut length, mut skipped_filters) = (0, 0);
    // SAFETY: the library's lock is held, the id is alive, `offset` has an entry for each axis, and `bytes`
    // has the room that the library has just asked for.
    #[allow(unsafe_code)]
    hdf5::sync::sync(|| unsafe {
        let found = H5Dget_chunk_storage_size(dataset.id(), offset.as_ptr(), &mut length) >= 0;
        (found && (1..=MAX_CHUNK_BYTES as u64).contains(&length)).then_some(())?;
        let mut bytes = vec![0u8; length as usize];
        let buffer = bytes.as_mut_ptr().cast();
        let status = H5Dread_chunk1(dataset.id(), H5P_DEFAULT, offset.as_ptr(), &mut skipped_filters, buffer);
        (status >= 0 && skipped_filters == 0).then_some(bytes)
    })
}

/// A small file can declare a vast dataset, which would take for ever to read as zeros.
pub fn check_size(dataset: &Dataset) -> Result<()> {
    let element = dataset.dtype()?.size() as u64;
    let bytes =
        |shape: Vec<usize>| shape.iter().fold(element, |bytes, &length| bytes.saturating_mul(length as u64));
    let (claimed, stored) = (bytes(dataset.shape()), dataset.file()?.size());
    ensure!(
        !is_bomb(stored, claimed),
        "{} claims {claimed} bytes in a file of {stored}: check that it was written to the end",
        dataset.name()
    );
    ensure!(
        dataset.chunk().map_or(0, bytes) <= MAX_CHUNK_BYTES as u64,
        "{} has chunks over the limit of 128 MiB: make them smaller with h5repack",
        dataset.name()
    );
    Ok(())
}
