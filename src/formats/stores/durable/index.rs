//! Where a table's sealed chunks lie: a B-tree that grows only at its right edge.

use std::fs::File;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::block::{Extent, Region, read_block};
use super::disk::Disk;
use super::encode::{FAN_OUT, children_of, chunks_under, node};
use super::shape::Shape;

/// Enough for 2^40 chunks.
const MOST_LEVELS: usize = 10;

/// The children of the unfilled node at each level, from the leaves up. Full nodes are sealed in the file.
///
/// So the levels' lengths are the digits of the number of chunks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Index(Vec<Vec<Extent>>);

/// The sealed node that was last read at each level, with its children.
#[derive(Default)]
pub struct Trail([(Extent, Vec<Extent>); MOST_LEVELS]);

impl Index {
    pub fn is_sound(&self) -> bool {
        self.0.len() <= MOST_LEVELS && self.0.iter().all(|children| children.len() < FAN_OUT)
    }

    pub fn chunks(&self) -> u64 {
        self.chunks_from(0)
    }

    /// How many chunks lie under the unfilled nodes from `lowest` up, which is where the one below starts.
    fn chunks_from(&self, lowest: usize) -> u64 {
        let levels = self.0.iter().enumerate().skip(lowest);
        levels.map(|(level, children)| children.len() as u64 * chunks_under(level)).sum()
    }

    pub fn push(&mut self, shape: &Shape, mut child: Extent, disk: &mut Disk) {
        for level in 0.. {
            if level == self.0.len() {
                self.0.push(Vec::new());
            }
            self.0[level].push(child);
            if self.0[level].len() < FAN_OUT {
                return;
            }
            let children = std::mem::take(&mut self.0[level]);
            child = disk.seal(&node(shape, level, self.chunks_from(level + 1), &children));
        }
    }

    /// Adds the unfilled nodes to `head`, with `last` as one more chunk, and gives the root's address.
    pub fn put_edge(&self, shape: &Shape, last: Extent, head: &mut Region) -> u64 {
        let mut child = last;
        for level in 0..self.0.len().max(1) {
            let children: Vec<_> = self.0.get(level).into_iter().flatten().copied().chain([child]).collect();
            child = head.put(&node(shape, level, self.chunks_from(level + 1), &children));
        }
        child.at
    }

    /// Reads a sealed chunk as it is stored.
    pub fn read(&self, shape: &Shape, chunk: u64, file: &File, trail: &mut Trail) -> Result<Vec<u8>> {
        let top = (0..self.0.len()).rev().find(|&level| chunk < self.chunks_from(level));
        let top = top.context("there is no such chunk")?;
        let place = |level| (chunk / chunks_under(level)) as usize % FAN_OUT;
        let mut extent = self.0[top][place(top)];
        for level in (0..top).rev() {
            let known = &mut trail.0[level];
            if known.0 != extent || known.1.is_empty() {
                *known =
                    (extent, children_of(shape, &read_block(file, extent)?).context("a node is too short")?);
            }
            extent = known.1[place(level)];
        }
        read_block(file, extent)
    }
}
