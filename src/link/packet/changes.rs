//! Packets of version 2, which follow change. One holds one segment's reports for one or more frames.

use std::ops::Range;

use super::bits::{Reader, Writer};
use super::{Flaw, LEVEL_STEP_DB, LONGEST_FRAME_MS, MOST_PACKETS, checksum};
use crate::link::{CHANGES_VERSION, VERSION};
use crate::model::band::SEGMENT_CHANNELS;
use crate::model::report::{DIRECT, HELD_ROWS, Held, MAX_LEVEL_DB, MOST_HELD_ROWS, MOST_STEPS};

/// A minute of the usual frames.
pub const MOST_FRAMES: usize = 1200;

/// A packet opens like one of version 1, with its own version in flags that those never set, and its checksum is
/// inverted. An old centre takes that for a stale announcement and says so, which tells the node to fall back.
const OPENING: [u8; 2] = [VERSION, CHANGES_VERSION << 4];

const MOST_LEVEL: usize = (MAX_LEVEL_DB / LEVEL_STEP_DB) as usize;

/// The order of each field's code: about the logarithm of its usual size.
mod order {
    pub const COUNT: u32 = 0;
    pub const ACTIVE: u32 = 3;
    pub const CHANNELS_SKIPPED: u32 = 5;
    pub const MILLISECONDS: u32 = 6;
    pub const LEVEL: u32 = 7;
    pub const SCATTER: u32 = 10;
}

/// What a node says of one frame, beside its held levels.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Notes {
    /// Since the end of the packet's frame before.
    pub pause_ms: u32,
    pub duration_ms: u32,
    pub clipping: bool,
    pub threshold: u16,
    pub scatter: u32,
    /// All of the segment, if the node was blind.
    pub unobserved: Vec<Range<u16>>,
    /// Channel and level of those too faint to hold.
    pub faint: Vec<(u16, u16)>,
}

/// A frame after a packet's first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LaterFrame {
    pub notes: Notes,
    /// How far the readings of rows 0, 1, 2... have moved since the frame before.
    pub differences: Vec<i32>,
}

/// What all the packets of one report have in common.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Series {
    /// The low 32 bits of the first frame's start.
    pub start_ms: u32,
    /// Counted through all the node's bands.
    pub segment: u32,
    pub packets: u16,
    pub first: Notes,
    pub later: Vec<LaterFrame>,
    /// Of the held levels in all the later frames.
    pub later_check: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ChangePacket {
    pub series: Series,
    pub index: u16,
    /// The first frame's held levels.
    pub held: Held,
}

/// The runs of channels that lie in one list or the other, but not in both.
fn toggled(a: &[Range<u16>], b: &[Range<u16>]) -> Vec<Range<u16>> {
    let mut edges: Vec<u16> = a.iter().chain(b).flat_map(|run| [run.start, run.end]).collect();
    edges.sort_unstable();
    let lone = edges.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]);
    Vec::from_iter(lone).as_chunks().0.iter().map(|&[start, end]| start..end).collect()
}

impl Notes {
    fn write(&self, before: &Self, out: &mut Writer) {
        if !out.flag(self != before) {
            return;
        }
        out.flag(self.clipping);
        if out.flag((self.pause_ms, self.duration_ms) != (before.pause_ms, before.duration_ms)) {
            out.number(self.pause_ms, order::COUNT);
            out.number(self.duration_ms, order::MILLISECONDS);
        }
        if out.flag((self.threshold, self.scatter) != (before.threshold, before.scatter)) {
            out.number(self.threshold, order::LEVEL);
            out.number(self.scatter, order::SCATTER);
        }
        let changed = toggled(&self.unobserved, &before.unobserved);
        let runs = if out.flag(changed.len() < self.unobserved.len()) { &changed } else { &self.unobserved };
        out.number(runs.len() as u32, order::COUNT);
        let mut at = 0;
        for run in runs {
            out.number(run.start - std::mem::replace(&mut at, run.end), order::CHANNELS_SKIPPED);
            out.number(run.end - run.start - 1, order::COUNT);
        }
        out.number(self.faint.len() as u32, order::COUNT);
        let mut at = 0;
        for &(channel, level) in &self.faint {
            out.number(channel - std::mem::replace(&mut at, channel + 1), order::CHANNELS_SKIPPED);
            out.number(level - 1, order::LEVEL);
        }
    }

    fn read(before: &Self, from: &mut Reader) -> Option<Self> {
        if !from.flag()? {
            return Some(before.clone()).filter(|notes| notes.duration_ms > 0);
        }
        let mut notes = Self { clipping: from.flag()?, unobserved: Vec::new(), faint: Vec::new(), ..*before };
        if from.flag()? {
            notes.pause_ms = from.number(order::COUNT, LONGEST_FRAME_MS as usize)?;
            notes.duration_ms = from.number(order::MILLISECONDS, LONGEST_FRAME_MS as usize)?;
        }
        if from.flag()? {
            notes.threshold = from.number(order::LEVEL, usize::MAX)?;
            notes.scatter = from.number(order::SCATTER, usize::MAX)?;
        }
        let base = if from.flag()? { &before.unobserved[..] } else { &[] };
        let room = |at: u16| (SEGMENT_CHANNELS - 1).checked_sub(at.into());
        let (mut runs, mut at) = (Vec::new(), 0);
        for _ in 0..from.number::<usize>(order::COUNT, SEGMENT_CHANNELS)? {
            let start = at + from.number::<u16>(order::CHANNELS_SKIPPED, room(at)?)?;
            at = start + 1 + from.number::<u16>(order::COUNT, room(start)?)?;
            runs.push(start..at);
        }
        notes.unobserved = toggled(&runs, base);
        let mut at = 0;
        for _ in 0..from.number::<usize>(order::COUNT, SEGMENT_CHANNELS)? {
            let channel = at + from.number::<u16>(order::CHANNELS_SKIPPED, room(at)?)?;
            notes.faint.push((channel, 1 + from.number::<u16>(order::LEVEL, MOST_LEVEL - 1)?));
            at = channel + 1;
        }
        (notes.duration_ms > 0).then_some(notes)
    }
}

impl LaterFrame {
    fn write(&self, before: &Notes, out: &mut Writer) {
        self.notes.write(before, out);
        out.values(&self.differences);
    }

    /// What it adds to a packet.
    pub fn bits(&self, before: &Notes) -> usize {
        Writer::count(|out| self.write(before, out))
    }
}

/// What these add to a packet.
pub fn value_bits(values: &[i32]) -> usize {
    Writer::count(|out| out.values(values))
}

impl Series {
    pub fn notes(&self) -> impl Iterator<Item = &Notes> {
        std::iter::once(&self.first).chain(self.later.iter().map(|frame| &frame.notes))
    }

    /// Each frame's start and end, given the first one's start.
    pub fn times_ms(&self, start_ms: i64) -> impl Iterator<Item = Range<i64>> {
        self.notes().scan(start_ms - i64::from(self.first.pause_ms), |end_ms, notes| {
            let start_ms = *end_ms + i64::from(notes.pause_ms);
            *end_ms = start_ms + i64::from(notes.duration_ms);
            Some(start_ms..*end_ms)
        })
    }

    /// The most bytes that one of so many packets takes beside its values.
    pub fn overhead(&self, packets: u16) -> usize {
        let held = Held { active: SEGMENT_CHANNELS as u16, ..Held::default() };
        let series = Self { packets, ..self.clone() };
        ChangePacket { series, index: packets - 1, held }.encode(0).len()
    }
}

impl ChangePacket {
    /// Whether these bytes claim to be of this version, or of a later one in the same wrapping.
    pub fn is_meant(bytes: &[u8]) -> bool {
        matches!(bytes, [VERSION, flags, ..] if *flags >= OPENING[1])
    }

    /// `session` is from the node's announcement.
    pub fn encode(&self, session: u32) -> Vec<u8> {
        let (Self { series, held, .. }, mut out) = (self, Writer::default());
        OPENING.into_iter().for_each(|byte| out.fixed(byte.into(), 8));
        out.fixed(series.start_ms, 32);
        out.number(series.segment, order::COUNT);
        out.number(series.packets - 1, order::COUNT);
        out.number(self.index, order::COUNT);
        out.fixed(held.check, 32);
        out.number(held.active, order::ACTIVE);
        out.flag(held.first_row >= DIRECT);
        out.fixed((held.first_row % DIRECT).into(), HELD_ROWS.ilog2());
        out.values(&held.values);
        series.first.write(&Notes::default(), &mut out);
        out.number(series.later.len() as u32, order::COUNT);
        series.later.iter().zip(series.notes()).for_each(|(frame, before)| frame.write(before, &mut out));
        if !series.later.is_empty() {
            out.fixed(series.later_check, 32);
        }
        let check = checksum(session, &out.bytes).map(|byte| !byte);
        [&out.bytes[..], &check].concat()
    }

    /// Checks all that can be checked without the node's bands; [`Self::fits`] does the rest.
    pub fn decode(bytes: &[u8], session: u32) -> Result<Self, Flaw> {
        let (body, check) = bytes.split_last_chunk().ok_or(Flaw::Malformed)?;
        let rest = body.strip_prefix(&OPENING).ok_or(Flaw::Newer)?;
        if check.map(|byte: u8| !byte) != checksum(session, body) {
            return Err(Flaw::Checksum);
        }
        Self::read(&mut Reader::new(rest)).ok_or(Flaw::Malformed)
    }

    fn read(from: &mut Reader) -> Option<Self> {
        let (start_ms, segment) = (from.fixed(32)?, from.number(order::COUNT, usize::MAX)?);
        let last_index: u16 = from.number(order::COUNT, MOST_PACKETS - 1)?;
        let index = from.number(order::COUNT, last_index.into())?;
        let (check, active) = (from.fixed(32)?, from.number(order::ACTIVE, SEGMENT_CHANNELS)?);
        let (base, most) = if from.flag()? { (DIRECT, SEGMENT_CHANNELS) } else { (0, MOST_HELD_ROWS) };
        let first_row = base + from.fixed(HELD_ROWS.ilog2())? as u16;
        let held = Held { check, active, first_row, values: from.values(most)? };
        let first = Notes::read(&Notes::default(), from)?;
        let mut later: Vec<LaterFrame> = Vec::new();
        for _ in 0..from.number::<usize>(order::COUNT, MOST_FRAMES - 1)? {
            let notes = Notes::read(later.last().map_or(&first, |frame| &frame.notes), from)?;
            later.push(LaterFrame { notes, differences: from.values(MOST_HELD_ROWS)? });
        }
        let later_check = if later.is_empty() { 0 } else { from.fixed(32)? };
        let series = Series { start_ms, segment, packets: last_index + 1, first, later, later_check };
        from.is_done().then_some(Self { series, index, held })
    }

    /// Whether it makes sense for a segment of so many channels.
    pub fn fits(&self, channels: usize) -> bool {
        let Held { first_row, values, .. } = &self.held;
        let levels_fit = |first: u16| {
            usize::from(first) + values.len() <= channels
                && values.iter().all(|steps| (0..=MOST_STEPS.into()).contains(steps))
        };
        let notes_fit = |notes: &Notes| {
            notes.unobserved.last().is_none_or(|run| usize::from(run.end) <= channels)
                && notes.faint.last().is_none_or(|level| usize::from(level.0) < channels)
        };
        first_row.checked_sub(DIRECT).is_none_or(levels_fit) && self.series.notes().all(notes_fit)
    }
}
