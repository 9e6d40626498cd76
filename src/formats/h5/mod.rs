//! What reading any HDF5 file takes, whoever wrote it.

pub mod attributes;
pub mod column;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow};
use hdf5::File;

use super::files::path::extension_of;

/// The largest chunk that is unpacked in memory.
pub const MAX_CHUNK_BYTES: usize = 128 << 20;

pub fn is_hdf5_name(path: &Path) -> bool {
    ["h5", "hdf5", "hdf"].contains(&&extension_of(path)[..])
}

/// MATLAB puts a block of text before the signature.
pub fn is_hdf5(head: &[u8]) -> bool {
    [0, 512, 1024, 2048].iter().any(|&at| head.get(at..at + 8) == Some(b"\x89HDF\r\n\x1a\n"))
}

/// Tries again while the file is being written, because a flush under way makes it look damaged.
fn patiently<T>(path: &Path, attempt: impl Fn() -> Result<T>) -> Result<T> {
    let modified = || path.metadata().and_then(|metadata| metadata.modified()).ok();
    for _ in 0..10 {
        let before = modified();
        let result = attempt();
        if result.is_err() {
            std::thread::sleep(Duration::from_millis(30));
        }
        if result.is_ok() || modified() == before {
            return result;
        }
    }
    attempt()
}

/// Opens a file to be read from start to end, even if it is still being written.
pub fn open(path: &Path) -> Result<File> {
    // With one slot, the cache holds just the chunk being read.
    let mut builder = File::with_options();
    builder.with_fapl(|list| list.file_locking(false).chunk_cache(1, MAX_CHUNK_BYTES, 1.0));
    patiently(path, || Ok(builder.open(path)?))
        .map_err(|error| anyhow!("it is an HDF5 file that is damaged or cut short ({error}): copy it again"))
}
