//! Makes sure of disk space before it is needed, because libhdf5 cannot close a file after a failed write.

use std::fs::File;
use std::io;

use rustix::fs::{FallocateFlags, fallocate, fstatvfs};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

/// Space set aside beyond the end of a file that is written through another handle.
pub struct Reservation(File);

impl Reservation {
    pub fn new(file: File) -> Self {
        Self(file)
    }

    /// Makes the file at least `size` long.
    pub fn lengthen(&self, size: u64) -> io::Result<()> {
        if self.0.metadata()?.len() < size { self.0.set_len(size) } else { Ok(()) }
    }

    /// Fails if the file cannot grow from `size` by `bytes`.
    pub fn ensure(&self, size: u64, bytes: u64) -> io::Result<()> {
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| size + bytes > limit) {
            return Err(Errno::FBIG.into());
        }
        match fallocate(&self.0, FallocateFlags::KEEP_SIZE, size, bytes) {
            Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::NODEV | Errno::INTR) => {
                let disk = fstatvfs(&self.0)?;
                let free = disk.f_bavail.saturating_mul(disk.f_frsize);
                if disk.f_blocks > 0 && free < bytes { Err(Errno::NOSPC.into()) } else { Ok(()) }
            }
            result => Ok(result?),
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // Truncating to the present length gives back what was not used. If it fails, no data is harmed.
        let _ = self.0.metadata().and_then(|metadata| self.0.set_len(metadata.len()));
    }
}
