//! A picture's worth of sums over time and frequency. Rows merge in pairs as the run outgrows it.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;

use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, time_at};
use crate::model::report::Interval;
use crate::output::web::page::cells;
use crate::output::web::page::columns::Columns;
use crate::survey::Runs;

/// The cells of all waterfalls together. At two bytes each before compression, a page stays under 10 MB.
const MOST_CELLS: usize = 2_000_000;
/// A band gets this many however many others there are.
const LEAST_CELLS: usize = 880_000;
/// A wide band leaves room for this many rows, and a narrow one takes no more than that many.
const ROWS: Range<usize> = 800..4096;
/// The glow of free channels is only texture, so a row takes it from its first frames alone.
const GLOW_FRAMES: u32 = 32;

/// What the colour of a busy cell stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Shade {
    Peak,
    Duty,
}

/// One group of channels in one row. All but the peak are sums over the channels.
#[derive(Clone, Copy, Default)]
struct Patch {
    unknown_s: f32,
    busy_s: f32,
    peak_db: f32,
    /// How far the power stood above the floor, summed over the frames that count toward the glow.
    excess_db: f32,
}

struct Row {
    watched_s: f32,
    glow_frames: u32,
    patches: Vec<Patch>,
}

impl Row {
    fn new(groups: usize) -> Self {
        Self { watched_s: 0.0, glow_frames: 0, patches: vec![Patch::default(); groups] }
    }

    /// A week has millions of frames, so free channels cost next to nothing here.
    fn add(&mut self, verdict: &BandFrame, runs: &Runs, seconds: f32, columns: &Columns) {
        self.watched_s += seconds;
        for channel in runs.busy.iter().cloned().flatten() {
            let patch = &mut self.patches[columns.group_of(channel)];
            patch.busy_s += seconds;
            patch.peak_db = patch.peak_db.max(verdict.snr_db[channel]);
        }
        for channel in runs.unknown.iter().cloned().flatten() {
            self.patches[columns.group_of(channel)].unknown_s += seconds;
        }
        if let Some(seen) = verdict.spectrum.as_ref().filter(|_| self.glow_frames < GLOW_FRAMES) {
            self.glow_frames += 1;
            for (channel, (power_db, floor_db)) in seen.power_db.iter().zip(&seen.floor_db).enumerate() {
                self.patches[columns.group_of(channel)].excess_db += (power_db - floor_db).max(0.0);
            }
        }
    }

    fn absorb(&mut self, other: Self) {
        self.watched_s += other.watched_s;
        self.glow_frames += other.glow_frames;
        for (sum, patch) in self.patches.iter_mut().zip(other.patches) {
            sum.unknown_s += patch.unknown_s;
            sum.busy_s += patch.busy_s;
            sum.peak_db = sum.peak_db.max(patch.peak_db);
            sum.excess_db += patch.excess_db;
        }
    }

    /// A patch that was never busy shows as free only if it was known for most of the time.
    fn cell(&self, patch: &Patch, channels: usize, shade: Shade) -> u8 {
        let known_s = self.watched_s * channels as f32 - patch.unknown_s;
        match shade {
            Shade::Peak if patch.busy_s > 0.0 => cells::busy(patch.peak_db),
            Shade::Duty if patch.busy_s > 0.0 => {
                cells::busy(100.0 * patch.busy_s / known_s.max(patch.busy_s))
            }
            _ if known_s <= patch.unknown_s => cells::UNKNOWN,
            _ => cells::free(patch.excess_db / (self.glow_frames.max(1) as usize * channels) as f32),
        }
    }
}

pub struct Waterfall {
    pub columns: Columns,
    channels: usize,
    /// The time and the offset at which row zero starts.
    origin: (Timestamp, f64),
    pub row_s: f64,
    rows: BTreeMap<i64, Row>,
    most_rows: i64,
    /// From the first row that holds a frame to the last.
    filled: Range<i64>,
    last: Interval,
    runs: Runs,
}

impl Waterfall {
    /// It is one of so many `bands`.
    pub fn new(band: &Band, first: &Frame, bands: usize) -> Self {
        let cells = (MOST_CELLS / bands).max(LEAST_CELLS);
        let columns = Columns::new(band, cells / ROWS.start);
        let Interval { offset_s, duration_s } = first.interval;
        Self {
            most_rows: (cells / columns.count().max(columns.groups)).min(ROWS.end) as i64,
            columns,
            channels: band.count(),
            origin: (first.time, offset_s),
            row_s: duration_s.max(1e-6),
            rows: BTreeMap::new(),
            filled: 0..1,
            runs: Runs::default(),
            last: Interval { offset_s, duration_s: 0.0 },
        }
    }

    pub fn add(&mut self, verdict: &BandFrame, interval: Interval) {
        // Jitter between frames would otherwise show as stripes.
        let start_s = if interval.follows(self.last) {
            self.last.end_s().min(interval.offset_s)
        } else {
            interval.offset_s
        };
        let time_s = start_s - self.origin.1..interval.end_s() - self.origin.1;
        self.last = interval;
        self.runs.find(&verdict.states);
        for index in self.make_room(&time_s) {
            let top_s = index as f64 * self.row_s;
            let within_s = time_s.end.min(top_s + self.row_s) - time_s.start.max(top_s);
            let row = self.rows.entry(index).or_insert_with(|| Row::new(self.columns.groups));
            row.add(verdict, &self.runs, within_s as f32, &self.columns);
        }
    }

    /// Merges rows until a stretch of time fits in too, and returns the rows that it falls in.
    fn make_room(&mut self, time_s: &Range<f64>) -> Range<i64> {
        // A sliver does not count, since a log rounds its times.
        let sliver_s = (time_s.end - time_s.start) / 100.0;
        loop {
            let row = |time_s: f64| (time_s / self.row_s).floor() as i64;
            let rows = row(time_s.start + sliver_s)..row(time_s.end - sliver_s) + 1;
            let filled = self.filled.start.min(rows.start)..self.filled.end.max(rows.end);
            if filled.end - filled.start <= self.most_rows {
                self.filled = filled;
                return rows;
            }
            self.merge_rows();
        }
    }

    fn merge_rows(&mut self) {
        self.row_s *= 2.0;
        self.filled = self.filled.start.div_euclid(2)..(self.filled.end + 1).div_euclid(2);
        for (index, row) in std::mem::take(&mut self.rows) {
            self.rows.entry(index.div_euclid(2)).or_insert_with(|| Row::new(row.patches.len())).absorb(row);
        }
    }

    /// From the top row's start to the bottom row's end.
    pub fn times(&self) -> Range<Timestamp> {
        let time = |row: i64| time_at(self.origin.0, row as f64 * self.row_s);
        time(self.filled.start)..time(self.filled.end)
    }

    /// The code of each cell, in lines from the earliest on. A line in which no frame fell is unknown.
    pub fn lines(&self, shade: Shade) -> Vec<Vec<u8>> {
        let size = self.columns.group_size();
        let channels_in = |group: usize| size.min(self.channels - group * size);
        let line = |row: &Row| {
            let groups = row.patches.iter().enumerate();
            let codes: Vec<_> =
                groups.map(|(group, patch)| row.cell(patch, channels_in(group), shade)).collect();
            self.columns.spread(&codes, u8::max, cells::UNKNOWN)
        };
        let unknown = || vec![cells::UNKNOWN; self.columns.count()];
        self.filled.clone().map(|index| self.rows.get(&index).map_or_else(unknown, line)).collect()
    }

    /// A round value that no cell exceeds, for the top of the colour scale: in dB, or in percent.
    pub fn hottest(&self, shade: Shade) -> f32 {
        let peaks_db = self.rows.values().flat_map(|row| &row.patches).map(|patch| patch.peak_db);
        match shade {
            Shade::Peak => (peaks_db.fold(20.0, f32::max) / 10.0).ceil() * 10.0,
            Shade::Duty => 100.0,
        }
    }
}
