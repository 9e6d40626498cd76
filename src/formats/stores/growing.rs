//! An HDF5 file that is added to for long, and stays fit to open after a kill or a full disk.

use std::path::Path;

use anyhow::{Result, anyhow};
use hdf5::File;

use super::disk_space::Reservation;
use super::stamp::Stamp;

pub struct Growing {
    pub file: File,
    /// Last, so that it and any lock are given back after the file is closed.
    reservation: Reservation,
}

impl Growing {
    /// Continues the file that `handle` has open at `path`, or stamps it if it is empty. `bytes` are reserved.
    pub fn open(path: &Path, handle: std::fs::File, stamp: &Stamp, bytes: u64) -> Result<Self> {
        let size = handle.metadata()?.len();
        let reservation = Reservation::new(handle);
        reservation.ensure(size, bytes).map_err(no_room)?;
        // Without a lock, others can read while we write. Without a cache, data goes straight to the file.
        let mut options = File::with_options();
        options.with_fapl(|list| list.file_locking(false).chunk_cache(1, 0, 1.0));
        let file = if size == 0 { options.create(path) } else { options.open_rw(path) }?;
        if size == 0 {
            stamp.put(&file)?;
        }
        Ok(Self { file, reservation })
    }

    /// Fails if the file cannot grow by `bytes`.
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        self.reservation.ensure(self.file.size(), bytes).map_err(no_room)
    }

    pub fn flush(&self) -> Result<()> {
        // The library states the new length before it lengthens the file, and refuses a file left so.
        self.reservation.lengthen(self.file.size())?;
        Ok(self.file.flush()?)
    }
}

fn no_room(error: std::io::Error) -> anyhow::Error {
    anyhow!("the disk is full or the file can grow no more ({error}): free some space, or write elsewhere")
}
