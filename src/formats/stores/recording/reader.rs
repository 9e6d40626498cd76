//! Reads one node of a recording back as the items that were written.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::{NONE, StretchRow, iq_of, iq_shape, read_info};
use crate::formats::iq::capture::BLOCK_SAMPLES;
use crate::formats::stores::durable::{Damaged, Group, Table};
use crate::model::samples::Samples;
use crate::model::source::{Block, IqInfo, Item, Loss, SourceInfo};

/// A hop is read whole, so its length bounds memory.
const MAX_DWELL: u64 = 64 << 20;

const DAMAGED: &str = "damaged in the recording";

pub struct NodeReader {
    pub info: SourceInfo,
    /// The group's name, which `--dataset` takes as well as the node's.
    pub group: String,
    /// The positions that this file covers.
    pub span: Range<u64>,
    /// Given before the next item.
    pub(super) warning: Option<String>,
    has_met_damage: bool,
    tuning: IqInfo,
    iq: Table,
    segments: Table,
    /// The row of `segments` that is being read.
    row: u64,
    /// Samples before this position have been delivered or are to be skipped.
    position: u64,
    /// Where the last sound row ended, and whether damaged ones have followed it.
    last_end: u64,
    has_skipped_rows: bool,
}

impl NodeReader {
    pub(super) fn open(group: &Group, name: String) -> Result<Self> {
        let info = read_info(group, &name)?;
        let tuning = iq_of(&info)?.clone();
        let origin = group.integer("origin").context("it has no origin")?;
        let mut reader = Self {
            info,
            group: name,
            span: origin..origin,
            warning: None,
            has_met_damage: false,
            iq: group.table(&iq_shape(tuning.format))?,
            segments: group.table(&StretchRow::shape())?,
            tuning,
            row: 0,
            position: origin,
            last_end: origin,
            has_skipped_rows: false,
        };
        let last = (0..reader.segments.rows()).rev().find_map(|row| reader.stretch(row).ok());
        reader.span.end = last.map_or(origin, |last| last.end().max(origin));
        Ok(reader)
    }

    /// A row of `segments`, cut to the samples that are there.
    fn stretch(&mut self, row: u64) -> Result<StretchRow, Damaged> {
        let mut stretch = StretchRow::from_bytes(self.segments.rows_from(row)?);
        if stretch.first == NONE {
            return Ok(stretch);
        }
        stretch.samples = stretch.samples.min(self.iq.rows().saturating_sub(stretch.first as u64));
        let IqInfo { sweep, centers_hz, .. } = &self.tuning;
        let is_tuned = match usize::try_from(stretch.hop) {
            Ok(hop) => sweep.is_some() && hop < centers_hz.len() && stretch.samples <= MAX_DWELL,
            Err(_) => centers_hz.contains(&stretch.center_hz),
        };
        is_tuned.then_some(stretch).ok_or(Damaged { until: row + 1 })
    }

    /// Before the first read, moves to `position`, or to the start of the hop or gap that it lies in.
    pub fn skip_toward(&mut self, position: u64) {
        let mut candidates = 0..self.segments.rows();
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            match self.stretch(middle) {
                Ok(stretch) if stretch.end() <= position => {
                    (candidates.start, self.last_end) = (middle + 1, stretch.end());
                }
                _ => candidates.end = middle,
            }
        }
        (self.row, self.position) = (candidates.start, position);
    }

    /// What is damaged is given as a gap, with one warning.
    pub fn read(&mut self) -> Option<Item> {
        while self.warning.is_none() && self.row < self.segments.rows() {
            match self.stretch(self.row) {
                Ok(stretch) if (self.last_end..=self.span.end).contains(&stretch.position) => {
                    if let Some(item) = self.next_of(&stretch) {
                        return Some(item);
                    }
                }
                damaged => {
                    self.row = damaged.map_or_else(|damaged| damaged.until, |_| self.row + 1);
                    self.has_skipped_rows = true;
                    self.warn_of_damage();
                }
            }
        }
        self.warning.take().map(Item::Warning)
    }

    fn next_of(&mut self, stretch: &StretchRow) -> Option<Item> {
        if std::mem::take(&mut self.has_skipped_rows) && stretch.position > self.last_end {
            return Some(loss(self.last_end..stretch.position, DAMAGED));
        }
        let hop = usize::try_from(stretch.hop).ok();
        let position = if hop.is_some() { stretch.position } else { stretch.position.max(self.position) };
        let left = stretch.end().saturating_sub(position);
        let item = if stretch.first == NONE {
            self.position = self.position.max(stretch.end());
            let reason = String::from_utf8_lossy(&stretch.reason);
            Some(loss(stretch.position..stretch.end(), reason.trim_end_matches('\0')))
        } else {
            (left > 0).then(|| self.read_samples(stretch, position, hop))
        };
        if hop.is_some() || self.position >= stretch.end() || left == 0 {
            (self.row, self.last_end) = (self.row + 1, stretch.end());
        }
        item
    }

    fn read_samples(&mut self, stretch: &StretchRow, position: u64, hop: Option<usize>) -> Item {
        let (first, left) = (stretch.first as u64 + (position - stretch.position), stretch.end() - position);
        let wanted = if hop.is_some() { left } else { left.min(BLOCK_SAMPLES as u64) };
        let mut samples = Samples::zeroed(self.tuning.format, wanted as usize);
        match self.iq.read(first, samples.bytes_mut()) {
            Ok(count) if count == wanted || hop.is_none() => {
                samples.truncate(count as usize);
                self.position = position + count;
                Item::Samples(Arc::new(Block { position, center_hz: stretch.center_hz, hop, samples }))
            }
            read => {
                // Part of a hop is of no use.
                let lost = read.err().filter(|_| hop.is_none()).map_or(left, |damaged| damaged.until - first);
                self.position = position + lost.min(left);
                self.warn_of_damage();
                loss(position..self.position, DAMAGED)
            }
        }
    }

    fn warn_of_damage(&mut self) {
        if !std::mem::replace(&mut self.has_met_damage, true) {
            self.warning = Some("part of the recording is damaged or unfinished, and is left out".to_owned());
        }
    }
}

fn loss(positions: Range<u64>, reason: &str) -> Item {
    Item::Loss(Loss {
        position: positions.start,
        samples: positions.end - positions.start,
        reason: reason.to_owned(),
    })
}
