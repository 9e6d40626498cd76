//! A block: bytes in the file that are followed by their checksum, which HDF5 readers never look at.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub const CHECKSUM_BYTES: usize = size_of::<u32>();

/// Where a block lies. Its checksum follows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(u64, u32)", into = "(u64, u32)")]
pub struct Extent {
    pub at: u64,
    pub length: u32,
}

impl From<(u64, u32)> for Extent {
    fn from((at, length): (u64, u32)) -> Self {
        Self { at, length }
    }
}

impl From<Extent> for (u64, u32) {
    fn from(extent: Extent) -> Self {
        (extent.at, extent.length)
    }
}

/// A CRC-32 of a seed and the bytes. With the address as its seed, a block is right only in its own place.
pub fn checksum(seed: u64, bytes: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&seed.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

/// Bytes of the file from `at` on, in memory.
#[derive(Default)]
pub struct Region {
    pub at: u64,
    pub bytes: Vec<u8>,
}

impl Region {
    pub fn read(file: &File, at: u64, length: u64) -> Result<Self> {
        /// A length up to this is not worth asking the file's own about.
        const HARMLESS_BYTES: u64 = 1 << 20;
        ensure!(length <= HARMLESS_BYTES || length <= file.metadata()?.len(), "it is cut short");
        let mut bytes = vec![0; length as usize];
        file.read_exact_at(&mut bytes, at)?;
        Ok(Self { at, bytes })
    }

    pub fn end(&self) -> u64 {
        self.at + self.bytes.len() as u64
    }

    /// Adds a block at the end.
    pub fn put(&mut self, block: &[u8]) -> Extent {
        let at = self.end();
        self.bytes.extend_from_slice(block);
        self.bytes.extend(checksum(at, block));
        Extent { at, length: block.len() as u32 }
    }

    /// A block, if it is here and undamaged.
    pub fn get(&self, extent: Extent) -> Option<&[u8]> {
        let rest = self.bytes.get(usize::try_from(extent.at.checked_sub(self.at)?).ok()?..)?;
        let (block, rest) = rest.split_at_checked(extent.length as usize)?;
        rest.starts_with(&checksum(extent.at, block)).then_some(block)
    }
}

pub fn read_block(file: &File, extent: Extent) -> Result<Vec<u8>> {
    let mut region = Region::read(file, extent.at, u64::from(extent.length) + CHECKSUM_BYTES as u64)?;
    region.get(extent).context("its checksum is wrong")?;
    region.bytes.truncate(extent.length as usize);
    Ok(region.bytes)
}
