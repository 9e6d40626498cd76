//! Reports: all that the fusion centre learns from a node.

use std::ops::Range;
use std::sync::Arc;

use super::band::Band;
use super::filter::{FilterKey, mix};
use super::vectors::{places_where, runs_where};

/// Rows from here up are unmixed: row `DIRECT + k` is the level of the segment's channel `k`.
pub const DIRECT: u16 = 0x8000;

/// Levels are in dB above the node's floor, and are capped here.
pub const MAX_LEVEL_DB: f32 = 150.0;

/// Weak evidence starts this many standard deviations above the floor.
pub const WEAK_DEVIATIONS: f32 = 2.0;

/// Held levels are whole numbers of this step.
pub const HELD_STEP_DB: f32 = 0.5;
pub const MOST_STEPS: u16 = (MAX_LEVEL_DB / HELD_STEP_DB) as u16;

/// A held level may be this far from the true one. Both are printed to 0.1 dB, and then still agree within 1 dB.
pub const HOLD_DB: f32 = 0.89;

/// Held levels are measured by so many rows of the shared bank, in turn.
pub const HELD_ROWS: u16 = 1024;

/// No more of those rows are decoded together, which bounds the work at both ends.
pub const MOST_HELD_ROWS: usize = 200;

/// What a node says of itself before its first report.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeInfo {
    /// Users' text.
    pub name: String,
    pub bands: Vec<Arc<Band>>,
    pub filters: FilterKey,
}

/// One node's measurements of one segment in one frame. Any subset of its rows is useful.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// Index into [`NodeInfo::bands`].
    pub band: usize,
    pub segment: usize,
    /// The segment's channels that the node did not observe, in order. Their levels count as zero.
    pub unobserved: Vec<Range<u16>>,
    /// How many levels are not zero.
    pub active: u16,
    /// The level from which this node alone would call a channel busy.
    pub threshold_db: f32,
    /// The scatter of a level where there is only noise; zero when the user fixed the threshold.
    pub scatter_db: f32,
    /// The standard deviation of the rounding error in each mixed value. Unmixed levels count as exact.
    pub rounding: f32,
    /// The filter row behind each value, in rising order.
    pub rows: Vec<u16>,
    pub values: Vec<f32>,
    /// In a report that follows change, the strong levels. The fields above then hold only the faint ones, unmixed.
    pub held: Option<HeldNews>,
    /// How many numbers crossed the link for it.
    pub numbers: usize,
}

/// What a node in the centre's own process says of its held levels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum HeldNews {
    Mixed(Held),
    /// Channel and level of each that changed. This will do only where no report is ever missed.
    Listed(Vec<(u16, u16)>),
}

/// Measurements of the levels that a node holds until they really move.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Held {
    /// Tells these levels from any others, so that no stale or wrong answer is believed.
    pub check: u32,
    /// How many are not zero.
    pub active: u16,
    /// The row of the first value; the others follow on. From [`DIRECT`] up, the values are the levels themselves.
    pub first_row: u16,
    pub values: Vec<i32>,
}

/// So many rows for held levels, from `first_row` on.
pub fn held_rows(first_row: u16, count: usize) -> Vec<u16> {
    (0..HELD_ROWS).cycle().skip(first_row.into()).take(count).collect()
}

/// The check of held levels, which are given in steps.
pub fn check_of(steps: &[u16]) -> u32 {
    let active = places_where(steps, |steps| steps > 0);
    active.fold(0, |state, channel| mix(state, (channel as u64) << 16 | u64::from(steps[channel]))) as u32
}

/// The check of a series of frames, given that of all but the last, and the last one's levels.
pub fn extend_check(so_far: u32, steps: &[u16]) -> u32 {
    mix(so_far.into(), check_of(steps).into()) as u32
}

impl Report {
    /// The runs of channels that it observed, in a segment of so many.
    pub fn observed(&self, channels: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.unobserved.iter().map(|gap| gap.end.into()));
        let ends = self.unobserved.iter().map(|gap| gap.start.into()).chain([channels]);
        starts.zip(ends).map(|(start, end)| start..end)
    }
}

/// The rows and values that give the `wanted` levels of a segment unmixed.
pub fn unmixed(levels_db: &[f32], wanted: impl Fn(f32) -> bool) -> (Vec<u16>, Vec<f32>) {
    let (mut rows, mut values) = (Vec::with_capacity(levels_db.len()), Vec::with_capacity(levels_db.len()));
    for run in runs_where(levels_db, wanted) {
        rows.extend(DIRECT + run.start as u16..DIRECT + run.end as u16);
        values.extend_from_slice(&levels_db[run]);
    }
    (rows, values)
}

/// The runs of channels whose level is NaN.
pub fn unobserved(levels_db: &[f32]) -> Vec<Range<u16>> {
    runs_where(levels_db, f32::is_nan).map(|run| run.start as u16..run.end as u16).collect()
}

/// A stretch of time, in seconds since the run's start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub offset_s: f64,
    pub duration_s: f64,
}

impl Interval {
    pub fn end_s(&self) -> f64 {
        self.offset_s + self.duration_s
    }

    /// Whether this starts where `earlier` ended, give or take less than a frame's jitter.
    pub fn follows(&self, earlier: Self) -> bool {
        (self.offset_s - earlier.end_s()).abs() <= 0.75 * self.duration_s.max(earlier.duration_s)
    }
}
