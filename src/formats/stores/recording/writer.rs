//! Appends to a recording, keeping it fit to open after a kill or a full disk.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use hdf5::dataset::FillTime;
use hdf5::types::FixedUnicode;
use hdf5::{Dataset, Group, H5Type};
use ndarray::{ArrayView2, s};

use super::{NONE, REASON_BYTES, STAMP, StretchRow, group_name, write_info};
use crate::formats::h5::attributes::{put, put_text};
use crate::formats::stores::growing::Growing;
use crate::model::samples::{SampleFormat, Samples, with_values};
use crate::model::signal::{Block, IqInfo, Item, Loss, SourceInfo};
use crate::model::usage::usage;

const CHUNK_BYTES: usize = 64 << 10;
const CHUNK_SEGMENTS: usize = 64;

/// More than one node's last chunk, index nodes and waiting segments can add to the file.
const CLOSING_BYTES: u64 = 128 << 10;
const MAX_WAITING_SEGMENTS: usize = 256;

const CHECK_DISK: &str = "a write failed, so check the disk";

pub struct Writer {
    nodes: Vec<NodeDatasets>,
    growing: Growing,
}

struct NodeDatasets {
    format: SampleFormat,
    iq: Dataset,
    stored: usize,
    segments: Dataset,
    /// The rows from `settled` on. The last stays here after a flush, because it may still grow.
    waiting: Vec<StretchRow>,
    settled: usize,
}

/// A sweep log cannot be recorded.
pub fn iq_of(info: &SourceInfo) -> Result<&IqInfo> {
    info.signal.iq().ok_or_else(|| {
        usage(format!(
            "{} is a sweep log, which holds no IQ to record or convert: keep its states with --log",
            info.name
        ))
    })
}

impl Writer {
    /// Writes into the empty file `created`, which is at `path`.
    ///
    /// Each node comes with its origin, the position at which this file takes over from the one before.
    pub fn create(
        path: &Path,
        created: std::fs::File,
        nodes: &[(SourceInfo, u64)],
        series: Option<&str>,
    ) -> Result<Self> {
        let growing = Growing::open(path, created, &STAMP, CLOSING_BYTES * nodes.len() as u64)?;
        let file = &growing.file;
        if let Some(series) = series {
            put_text(file, "series", series)?;
        }
        let create = |(node, (info, origin)): (usize, &(SourceInfo, u64))| {
            NodeDatasets::create(&file.create_group(&group_name(node))?, info, *origin)
        };
        let nodes = nodes.iter().enumerate().map(create).collect::<Result<_>>()?;
        growing.flush()?;
        Ok(Self { nodes, growing })
    }

    /// What the file may come to if it is closed after `item`.
    pub fn size_with(&self, item: &Item) -> u64 {
        let bytes = if let Item::Samples(block) = item { block.samples.bytes().len() as u64 } else { 0 };
        // The index of chunks takes under a hundredth.
        self.growing.file.size() + bytes + bytes / 100 + CLOSING_BYTES * self.nodes.len() as u64
    }

    /// Stores samples and losses, and ignores other items.
    pub fn write(&mut self, node: usize, item: &Item) -> Result<()> {
        if let Err(error) = self.growing.reserve(self.size_with(item) - self.growing.file.size()) {
            self.flush()?;
            return Err(error);
        }
        let node = &mut self.nodes[node];
        match item {
            Item::Samples(block) => node.write_block(block).context(CHECK_DISK)?,
            Item::Loss(loss) => node.write_loss(loss),
            Item::Powers(_) | Item::Warning(_) | Item::Idle => {}
        }
        if node.waiting.len() >= MAX_WAITING_SEGMENTS { self.flush() } else { Ok(()) }
    }

    /// Makes all that was written survive a kill.
    pub fn flush(&mut self) -> Result<()> {
        // Samples first, so that no segment ever points at samples that are not there.
        self.growing.flush().context(CHECK_DISK)?;
        self.nodes.iter_mut().try_for_each(NodeDatasets::write_segments).context(CHECK_DISK)?;
        self.growing.flush().context(CHECK_DISK)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // A run that fails elsewhere still keeps its samples. Those who want the error flush first.
        let _ = self.flush();
    }
}

impl NodeDatasets {
    fn create(group: &Group, info: &SourceInfo, origin: u64) -> Result<Self> {
        fn create_iq<T: H5Type>(group: &Group, _values: &[T]) -> hdf5::Result<Dataset> {
            let chunk = (CHUNK_BYTES / size_of::<[T; 2]>(), 2);
            group.new_dataset::<T>().chunk(chunk).fill_time(FillTime::Never).shape((0.., 2)).create("iq")
        }
        let iq = iq_of(info)?;
        write_info(group, info, iq)?;
        put(group, "origin", origin)?;
        Ok(Self {
            format: iq.format,
            iq: with_values!(&Samples::zeroed(iq.format, 0), values => create_iq(group, values))?,
            stored: 0,
            segments: group
                .new_dataset::<StretchRow>()
                .chunk(CHUNK_SEGMENTS)
                .shape(0..)
                .create("segments")?,
            waiting: Vec::new(),
            settled: 0,
        })
    }

    fn write_block(&mut self, block: &Block) -> Result<()> {
        ensure!(block.samples.format() == self.format, "the source changed its sample format");
        let (first, count) = (self.stored, block.samples.count());
        if count == 0 {
            return Ok(());
        }
        self.iq.resize((first + count, 2))?;
        with_values!(&block.samples, values => {
            self.iq.write_slice(ArrayView2::from_shape((count, 2), values)?, s![first..first + count, ..])?;
        });
        self.stored += count;
        self.append(StretchRow {
            position: block.position,
            samples: count as u64,
            first: first as i64,
            center_hz: block.center_hz,
            hop: block.hop.map_or(NONE, |hop| hop as i64),
            reason: FixedUnicode::new(),
        });
        Ok(())
    }

    fn write_loss(&mut self, loss: &Loss) {
        let reason = loss.reason[..loss.reason.floor_char_boundary(REASON_BYTES)].parse().unwrap_or_default();
        let Loss { position, samples, .. } = *loss;
        self.append(StretchRow { position, samples, first: NONE, center_hz: 0.0, hop: NONE, reason });
    }

    /// Lengthens the last segment where it can, so that weeks at one tuning are one row.
    fn append(&mut self, next: StretchRow) {
        let continues = |last: &StretchRow| {
            let kind = |segment: &StretchRow| (segment.first == NONE, segment.center_hz, segment.hop);
            last.end() == next.position
                && kind(last) == kind(&next)
                && next.hop == NONE
                && last.reason == next.reason
        };
        match self.waiting.last_mut() {
            Some(last) if continues(last) => last.samples += next.samples,
            _ => self.waiting.push(next),
        }
    }

    fn write_segments(&mut self) -> hdf5::Result<()> {
        let Some(last) = self.waiting.len().checked_sub(1) else { return Ok(()) };
        let end = self.settled + self.waiting.len();
        self.segments.resize(end)?;
        self.segments.write_slice(&self.waiting, self.settled..end)?;
        self.waiting.drain(..last);
        self.settled += last;
        Ok(())
    }
}
