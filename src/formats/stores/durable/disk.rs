//! The file under a store: its space, and the order in which writes reach the disk.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow, ensure};
use rustix::fs::{FallocateFlags, fallocate, fstatvfs};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::block::{CHECKSUM_BYTES, Extent, Region};
#[cfg(test)]
use crate::formats::files::create::crash;
use crate::formats::files::create::sync;

/// Sealed blocks wait in memory until they come to this much, so that a quiet log touches few pages.
const WAITING_BYTES: usize = 256 << 10;

/// Disk space is asked for in steps of up to this size.
const RESERVE_STEP_BYTES: u64 = 4 << 20;

pub struct Disk {
    file: Arc<File>,
    /// Space that nothing refers to any more.
    pub holes: Vec<Range<u64>>,
    /// Blocks that are not written yet: those at the file's end, and those that go into holes.
    last: Region,
    scattered: Vec<Region>,
    reserved_to: u64,
    /// A sync can take seconds on an SD card, which a radio cannot wait for.
    syncing: Option<JoinHandle<io::Result<()>>>,
    /// After a failed write or sync nobody knows what the disk holds, so nothing more is built on it.
    failed: bool,
}

impl Disk {
    /// The file is in use up to `end`.
    pub fn new(file: File, end: u64, holes: Vec<Range<u64>>) -> Self {
        let (file, last) = (Arc::new(file), Region { at: end, bytes: Vec::new() });
        Self { file, holes, last, scattered: Vec::new(), reserved_to: end, syncing: None, failed: false }
    }

    pub fn end(&self) -> u64 {
        self.last.end()
    }

    /// Finds a place for a block that never changes. It is written by the next [`Self::flush`].
    pub fn seal(&mut self, block: &[u8]) -> Extent {
        let Some(at) = self.take_hole((block.len() + CHECKSUM_BYTES) as u64) else {
            return self.last.put(block);
        };
        if self.scattered.last().is_none_or(|region| region.end() != at) {
            self.scattered.push(Region { at, bytes: Vec::new() });
        }
        self.scattered.last_mut().expect("one was just added").put(block)
    }

    pub fn allocate(&mut self, length: u64) -> Result<Range<u64>> {
        self.flush()?;
        let at = self.take_hole(length).unwrap_or_else(|| {
            self.last.at += length;
            self.last.at - length
        });
        Ok(at..at + length)
    }

    pub fn free(&mut self, range: Range<u64>) {
        /// Smaller holes are not worth a line in every catalog.
        const SMALLEST_HOLE_BYTES: u64 = 512;
        self.holes.push(range);
        self.holes.sort_by_key(|hole| hole.start);
        self.holes.dedup_by(|next, hole| {
            let is_adjacent = hole.end == next.start;
            if is_adjacent {
                hole.end = next.end;
            }
            is_adjacent
        });
        self.holes.retain(|hole| hole.end - hole.start >= SMALLEST_HOLE_BYTES);
    }

    fn take_hole(&mut self, length: u64) -> Option<u64> {
        let hole = self.holes.iter_mut().find(|hole| hole.end - hole.start >= length)?;
        hole.start += length;
        Some(hole.start - length)
    }

    /// Fails if the file cannot grow by `bytes`, while there is still room to close it.
    pub fn make_room(&mut self, bytes: u64) -> Result<()> {
        if self.last.bytes.len() >= WAITING_BYTES {
            self.flush()?;
        }
        let needed = self.end() + bytes;
        if needed > self.reserved_to {
            self.reserve(needed + RESERVE_STEP_BYTES.min(needed / 16))
                .or_else(|_| self.reserve(needed))
                .map_err(no_room)?;
        }
        Ok(())
    }

    fn reserve(&mut self, end: u64) -> io::Result<()> {
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| end > limit) {
            return Err(Errno::FBIG.into());
        }
        match fallocate(&self.file, FallocateFlags::KEEP_SIZE, self.reserved_to, end - self.reserved_to) {
            Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL | Errno::NODEV | Errno::INTR) => {
                let disk = fstatvfs(&self.file)?;
                if disk.f_blocks > 0 && disk.f_bavail.saturating_mul(disk.f_frsize) < end - self.last.at {
                    return Err(Errno::NOSPC.into());
                }
            }
            result => result?,
        }
        self.reserved_to = end;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        for region in std::mem::take(&mut self.scattered) {
            self.write(region.at, &region.bytes)?;
        }
        let mut last = std::mem::take(&mut self.last);
        let written = self.write(last.at, &last.bytes);
        last.at = last.end();
        last.bytes.clear();
        self.last = last;
        written
    }

    pub fn write(&mut self, at: u64, bytes: &[u8]) -> Result<()> {
        self.attempt(|file| write_at(file, at, bytes))
    }

    /// HDF5 readers refuse a file that is shorter than its superblock states.
    pub fn lengthen(&mut self) -> Result<()> {
        if self.file.metadata()?.len() < self.end() { self.set_length() } else { Ok(()) }
    }

    /// Ends the file where its used space does, which gives back what was reserved.
    pub fn set_length(&mut self) -> Result<()> {
        let end = self.end();
        self.reserved_to = end;
        self.attempt(|file| {
            #[cfg(test)]
            crash::note(file, || crash::Step::Length(end));
            file.set_len(end)
        })
    }

    /// Starts to sync. Only then is `first_sector` written, if there is one, and synced in its turn.
    pub fn start_sync(&mut self, first_sector: Option<Vec<u8>>) -> Result<()> {
        self.wait()?;
        let file = Arc::clone(&self.file);
        let work = move || {
            sync(&file)?;
            first_sector.map_or(Ok(()), |sector| write_at(&file, 0, &sector).and_then(|()| sync(&file)))
        };
        self.syncing = Some(self.attempt(|_| thread::Builder::new().name("sync".to_owned()).spawn(work))?);
        #[cfg(test)]
        if crash::is_watched(&self.file) {
            self.wait()?;
        }
        Ok(())
    }

    pub fn is_syncing(&self) -> bool {
        self.syncing.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Waits for the sync under way.
    pub fn wait(&mut self) -> Result<()> {
        let joined = self.syncing.take().map(|thread| thread.join().expect("syncing does not panic"));
        self.attempt(|_| joined.unwrap_or(Ok(())))
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&File) -> io::Result<T>) -> Result<T> {
        ensure!(!self.failed, "an earlier write failed: check the disk");
        work(&self.file).map_err(|error| {
            self.failed = true;
            match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::FileTooLarge => no_room(error),
                _ => anyhow!("a write failed ({error}): check the disk"),
            }
        })
    }
}

fn write_at(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    #[cfg(test)]
    if !bytes.is_empty() {
        crash::note(file, || crash::Step::Write(at, bytes.to_vec()));
    }
    file.write_all_at(bytes, at)
}

fn no_room(error: io::Error) -> anyhow::Error {
    anyhow!("the disk is full or the file can grow no more ({error}): free some space, or write elsewhere")
}
