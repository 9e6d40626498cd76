//! Gathers one segment's frames into a series, and cuts that into packets that follow change.

use super::margin::{Risk, Sizes};
use crate::link::packet::changes::{ChangePacket, LaterFrame, MOST_FRAMES, Notes, Series, value_bits};
use crate::link::packet::{LEVEL_STEP_DB, MOST_PACKETS, SCATTER_STEP_DB};
use crate::model::filter::{FilterBanks, FilterKey};
use crate::model::report::{DIRECT, HELD_ROWS, HELD_STEP_DB, Held, MOST_HELD_ROWS, Report, extend_check};
use crate::node::changes::{Holder, Transition, certain_db};

/// This often, a series opens with rows enough for a centre that has nothing.
const REFRESH_MS: u64 = 1000;

/// Even an unchanged frame brings so many new rows. A centre that missed a change or two collects them, and need
/// not wait for the refresh.
const STEADY_ROWS: usize = 2;

/// A quarter of each packet is kept for the first frame's rows.
const ROWS_SHARE: usize = 4;

/// What the later frames' check and count add to a packet, at most.
const LATER_BITS: usize = 32 + 21;

/// When a frame was, and how its radio fared.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub start_ms: i64,
    pub duration_ms: u32,
    pub clipping: bool,
}

/// What all of a node's segments share.
pub struct Packing {
    pub key: FilterKey,
    pub banks: FilterBanks,
    pub packet_bytes: usize,
    /// A series holds frames that start within this long of its first.
    pub batch_ms: u32,
    pub risk: Risk,
}

/// A series that may still grow.
struct Draft {
    series: Series,
    start_ms: i64,
    end_ms: i64,
    /// The held levels before its first frame, and in it.
    before: Vec<u16>,
    first: Vec<u16>,
    bits: usize,
}

pub struct ChangePacker {
    segment: u32,
    holder: Holder,
    /// The held levels in the last frame that went into a series.
    told: Vec<u16>,
    draft: Option<Draft>,
    next_row: u16,
    refreshed_ms: Option<i64>,
    ready: Vec<ChangePacket>,
}

impl ChangePacker {
    pub fn new(segment: u32, channels: usize) -> Self {
        let (holder, told) = (Holder::new(channels), vec![0; channels]);
        Self { segment, holder, told, draft: None, next_row: 0, refreshed_ms: None, ready: Vec::new() }
    }

    /// Takes a frame's report with every level unmixed, or none if the node was blind. Refuses one whose faint and
    /// unobserved channels would leave a packet no room for rows.
    pub fn push(&mut self, stamp: Stamp, whole: Option<&Report>, packing: &mut Packing) -> bool {
        let notes = self.hold(stamp, whole);
        let room = 8 * (packing.packet_bytes - packing.packet_bytes / ROWS_SHARE);
        if self.extend(stamp, &notes, room, packing).is_none() {
            self.close(packing);
            let (start_ms, segment) = (stamp.start_ms, self.segment);
            let series = Series { start_ms: start_ms as u32, segment, first: notes, ..Series::default() };
            let bits = 8 * series.overhead(MOST_PACKETS as u16);
            if bits > room {
                return false;
            }
            let (before, first) = (self.told.clone(), self.holder.steps().to_vec());
            let end_ms = start_ms + i64::from(stamp.duration_ms);
            self.draft = Some(Draft { series, start_ms, end_ms, before, first, bits: bits + LATER_BITS });
        }
        self.told.copy_from_slice(self.holder.steps());
        true
    }

    /// The packets that are complete.
    pub fn take(&mut self) -> Vec<ChangePacket> {
        std::mem::take(&mut self.ready)
    }

    fn hold(&mut self, Stamp { duration_ms, clipping, .. }: Stamp, whole: Option<&Report>) -> Notes {
        let frame = Notes { duration_ms, clipping, ..Notes::default() };
        let Some(faint) = whole.map(|whole| self.holder.hold(whole)) else {
            return Notes { unobserved: Vec::from_iter(Some(0..self.told.len() as u16)), ..frame };
        };
        let level = |db: f32| (db / LEVEL_STEP_DB).round() as u16;
        let levels = faint.rows.iter().zip(&faint.values);
        Notes {
            threshold: level(faint.threshold_db),
            scatter: (faint.scatter_db / SCATTER_STEP_DB).round() as u32,
            faint: levels.map(|(row, &db)| (row - DIRECT, level(db).max(1))).collect(),
            unobserved: faint.unobserved,
            ..frame
        }
    }

    /// Adds the frame to the draft, if it follows on and the packets then have no more than `room` bits.
    fn extend(&mut self, stamp: Stamp, notes: &Notes, room: usize, packing: &mut Packing) -> Option<()> {
        let draft = self.draft.as_mut().filter(|draft| {
            stamp.start_ms - draft.start_ms < packing.batch_ms.into()
                && draft.series.later.len() + 1 < MOST_FRAMES
        })?;
        let (steps, before) = (self.holder.steps(), draft.series.notes().last()?);
        let mut notes = Notes { pause_ms: (stamp.start_ms - draft.end_ms).try_into().ok()?, ..notes.clone() };
        if notes.faint.is_empty() && would_call_busy(before, steps) {
            // A threshold that decides nothing in this frame is not worth its bits.
            (notes.threshold, notes.scatter) = (before.threshold, before.scatter);
        }
        let change = Transition { key: packing.key, from: &self.told, to: steps };
        let frame = LaterFrame { notes, differences: change.differences(&mut packing.banks)? };
        draft.bits = Some(draft.bits + frame.bits(before)).filter(|&bits| bits <= room)?;
        draft.end_ms = stamp.start_ms + i64::from(stamp.duration_ms);
        draft.series.later_check = extend_check(draft.series.later_check, steps);
        draft.series.later.push(frame);
        Some(())
    }

    /// Makes packets of the frames that it has.
    pub fn close(&mut self, packing: &mut Packing) {
        let Some(Draft { series, start_ms, before, first, .. }) = self.draft.take() else { return };
        let mut change = Transition { key: packing.key, from: &before, to: &first }.or_from_nothing();
        if self.refreshed_ms.is_none_or(|at_ms| start_ms.abs_diff(at_ms) >= REFRESH_MS) {
            (change, self.refreshed_ms) = (change.for_newcomer(), Some(start_ms));
        }
        let overhead = series.overhead(MOST_PACKETS as u16);
        let pieces =
            self.mixed(change, overhead, packing).unwrap_or_else(|| unmixed(change, overhead, packing));
        let series = Series { packets: pieces.len() as u16, ..series };
        let packet = |(index, held)| ChangePacket { series: series.clone(), index, held };
        self.ready.extend((0..).zip(pieces).map(packet));
    }

    /// New rows for each packet, so that any of them can stand in for any other.
    fn mixed(&mut self, change: Transition, overhead: usize, packing: &mut Packing) -> Option<Vec<Held>> {
        let Packing { banks, risk, packet_bytes, .. } = packing;
        let tried = (risk.loss == 0.0).then(|| change.fewest_rows(banks, self.next_row));
        let rows = tried.flatten().or_else(|| change.reliable_rows());
        let rows = rows.filter(|&rows| rows < change.to.len())?.max(STEADY_ROWS);
        let mut held = change.mixed(banks, self.next_row, rows);
        let sizes =
            Sizes { packet: *packet_bytes, overhead, value_bits: value_bits(&held.values).div_ceil(rows) };
        let plan = risk.plan(rows, 0, sizes);
        if risk.loss > 0.0 {
            held = change.mixed(banks, self.next_row, plan.packets * plan.values);
        }
        self.next_row = ((usize::from(self.next_row) + held.values.len()) % usize::from(HELD_ROWS)) as u16;
        Some(cut(&held, plan.values.min(MOST_HELD_ROWS), *packet_bytes - overhead))
    }
}

/// Whether all of these held levels are surely busy by the threshold in `notes`.
fn would_call_busy(notes: &Notes, steps: &[u16]) -> bool {
    let certain_db =
        certain_db(f32::from(notes.threshold) * LEVEL_STEP_DB, notes.scatter as f32 * SCATTER_STEP_DB);
    certain_db > 0.0 && steps.iter().all(|&steps| steps == 0 || f32::from(steps) * HELD_STEP_DB >= certain_db)
}

/// The levels themselves, with each packet repeated against loss.
fn unmixed(change: Transition, overhead: usize, packing: &Packing) -> Vec<Held> {
    let pieces = cut(&change.unmixed(), change.to.len(), packing.packet_bytes - overhead);
    let each = Risk { failure: packing.risk.failure / pieces.len() as f64, ..packing.risk };
    let packets = (each.packets(1) * pieces.len()).min(MOST_PACKETS);
    pieces.into_iter().cycle().take(packets).collect()
}

/// Pieces of at most so many values and so many bytes.
fn cut(held: &Held, most: usize, bytes: usize) -> Vec<Held> {
    let (mut pieces, mut done) = (Vec::new(), 0);
    while done < held.values.len() {
        let rest = &held.values[done..];
        let counts = Vec::from_iter(1..=most.min(rest.len()));
        let count = counts.partition_point(|&count| value_bits(&rest[..count]) <= 8 * bytes).max(1);
        let first_row = held.first_row + done as u16;
        let first_row = if held.first_row < DIRECT { first_row % HELD_ROWS } else { first_row };
        pieces.push(Held { first_row, values: rest[..count].to_vec(), ..*held });
        done += count;
    }
    pieces
}
