//! Reads one node of a recording back as the items that were written.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use hdf5::{Dataset, Group};

use super::{NONE, StretchRow, iq_of, read_info};
use crate::formats::h5::attributes::value;
use crate::formats::h5::column::check_size;
use crate::formats::iq::capture::{BLOCK_SAMPLES, SampleReader};
use crate::formats::iq::dataset::IqDataset;
use crate::formats::iq::encoding::Precision;
use crate::model::signal::{Block, Item, Loss, SourceInfo};

const SEGMENTS_AT_ONCE: usize = 1024;
const READS_BETWEEN_TOUCHES: u32 = 64;

/// A hop is read whole, so its length bounds memory.
const MAX_DWELL: u64 = 64 << 20;

pub struct NodeReader {
    pub info: SourceInfo,
    /// The group's name, which `--dataset` takes as well as the node's.
    pub group: String,
    /// The positions that this file covers.
    pub span: Range<u64>,
    iq: IqDataset,
    segments: Dataset,
    /// The rows of `segments` that have not been fetched.
    unread: Range<usize>,
    fetched: VecDeque<StretchRow>,
    /// Samples before this position have been delivered or are to be skipped.
    position: u64,
    last_end: u64,
    reads: u32,
}

impl NodeReader {
    pub(super) fn open(group: &Group) -> Result<Self> {
        let info = read_info(group)?;
        let iq = IqDataset::all_in(&group.dataset("iq")?).pop().context("iq is not of shape (n, 2)")?;
        ensure!(iq.format() == iq_of(&info)?.format, "iq does not have the type that sample_format says");
        let segments = group.dataset("segments")?;
        check_size(&segments)?;
        let origin = value(group, "origin").context("it has no origin")?;
        let mut reader = Self {
            info,
            group: group.name(),
            span: origin..origin,
            iq: iq.checked(Precision::Round)?,
            unread: 0..segments.size(),
            segments,
            fetched: VecDeque::new(),
            position: origin,
            last_end: origin,
            reads: 0,
        };
        if let Some(last) = reader.unread.end.checked_sub(1) {
            reader.span.end = reader.fetch(last..last + 1)?[0].end().max(origin);
        }
        Ok(reader)
    }

    /// Reads the first and last rows, which keeps the index of the last in the library's cache.
    ///
    /// A recorder rewrites only that part of the index, so the cached copy is a sound view of a growing file.
    pub(super) fn touch_ends(&self) -> Result<()> {
        let ends = |length: u64| length.checked_sub(1).into_iter().flat_map(|last| [0, last]);
        ends(self.iq.length()).try_for_each(|row| self.iq.read_at(row, 1).map(drop))?;
        ends(self.unread.end as u64).try_for_each(|row| self.fetch(row as usize..row as usize + 1).map(drop))
    }

    /// Rows of `segments`, cut to the samples that were there when the file was opened.
    fn fetch(&self, rows: Range<usize>) -> Result<Vec<StretchRow>> {
        let mut segments = self.segments.read_slice_1d::<StretchRow, _>(rows)?.to_vec();
        for segment in segments.iter_mut().filter(|segment| segment.first != NONE) {
            segment.samples = segment.samples.min(self.iq.length().saturating_sub(segment.first as u64));
        }
        Ok(segments)
    }

    /// Before the first read, moves to `position`, or to the start of the hop or gap that it lies in.
    pub fn skip_toward(&mut self, position: u64) -> Result<()> {
        let mut candidates = self.unread.clone();
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            if self.fetch(middle..middle + 1)?[0].end() <= position {
                candidates.start = middle + 1;
            } else {
                candidates.end = middle;
            }
        }
        (self.unread.start, self.position) = (candidates.start, position);
        Ok(())
    }

    pub fn read(&mut self) -> Result<Option<Item>> {
        self.reads = (self.reads + 1) % READS_BETWEEN_TOUCHES;
        if self.reads == 0 {
            // A damaged end is reported when it is reached.
            self.touch_ends().ok();
        }
        match self.next_item() {
            Err(_) if self.touch_ends().is_err() => {
                (self.unread.start, self.fetched) = (self.unread.end, VecDeque::new());
                Ok(Some(Item::Warning("its end was left unfinished, so it is read up to there".to_owned())))
            }
            result => result,
        }
    }

    fn next_item(&mut self) -> Result<Option<Item>> {
        while let Some(segment) = self.current()? {
            if segment.first == NONE {
                self.fetched.pop_front();
                let reason = String::from_utf8_lossy(segment.reason.as_bytes()).into_owned();
                // A gap that is still being recorded may have grown since the file was opened.
                let samples = segment.samples.min(self.span.end.saturating_sub(segment.position));
                return Ok(Some(Item::Loss(Loss { position: segment.position, samples, reason })));
            }
            let hop = usize::try_from(segment.hop).ok();
            let position = if hop.is_some() { segment.position } else { segment.position.max(self.position) };
            let left = segment.end().saturating_sub(position);
            let count = if hop.is_some() { left } else { left.min(BLOCK_SAMPLES as u64) };
            if count == left {
                self.fetched.pop_front();
            }
            if count > 0 {
                self.position = position + count;
                let samples =
                    self.iq.read_at(segment.first as u64 + (position - segment.position), count as usize)?;
                return Ok(Some(Item::Samples(Arc::new(Block {
                    position,
                    center_hz: segment.center_hz,
                    hop,
                    samples,
                }))));
            }
        }
        Ok(None)
    }

    fn current(&mut self) -> Result<Option<StretchRow>> {
        if self.fetched.is_empty() && !self.unread.is_empty() {
            let rows = self.unread.start..self.unread.end.min(self.unread.start + SEGMENTS_AT_ONCE);
            self.unread.start = rows.end;
            let iq = iq_of(&self.info)?;
            for (row, segment) in rows.clone().zip(self.fetch(rows)?) {
                let tuned = match usize::try_from(segment.hop) {
                    _ if segment.first == NONE => true,
                    Ok(hop) => {
                        iq.sweep.is_some() && hop < iq.centers_hz.len() && segment.samples <= MAX_DWELL
                    }
                    Err(_) => iq.centers_hz.contains(&segment.center_hz),
                };
                ensure!(
                    tuned && (self.last_end..=self.span.end).contains(&segment.position),
                    "row {row} of {}/segments is damaged: copy the recording again",
                    self.group
                );
                self.last_end = segment.end();
                self.fetched.push_back(segment);
            }
        }
        Ok(self.fetched.front().cloned())
    }
}
