//! The last rows of one band's waterfall, ready to be sent.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;

use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, State};
use crate::model::report::Interval;
use crate::output::web::page::cells;
use crate::output::web::page::columns::Columns;
use crate::output::web::page::scope::Layout;
use crate::output::words::is_dated;

/// `MOST_ROWS` in `live.js`: half a minute of the shortest rows.
const MOST_ROWS: usize = 600;
const MOST_COLUMNS: usize = 4096;
/// Shorter frames share a row, so there are at most about 20 rows a second.
const SHORTEST_ROW_MS: f64 = 45.0;
/// The latest row counts as the present for so many of its own lengths, and so much longer.
const FRESH_ROWS: f64 = 1.5;
const FRESH_FOR: Duration = Duration::from_secs(2);
/// In tenths of a dB, a column that was not observed.
const UNOBSERVED: i16 = i16::MIN;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Row<Cells> {
    number: u64,
    start_ms: f64,
    end_ms: f64,
    cells: Cells,
}

/// Each column's tenths of a dB, as little-endian 16-bit numbers in base64.
#[derive(Serialize)]
struct Spectrum {
    power: String,
    floor: String,
}

/// `BandNews` in `live.js`.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct BandNews<'a> {
    key: u32,
    layout: Option<&'a Layout>,
    fresh_ms: f64,
    rows: Vec<&'a Row<String>>,
    spectrum: Option<&'a Spectrum>,
}

pub struct History {
    pub band: Arc<Band>,
    /// Follows from the band alone, so a viewer keeps its band when sparsense is started again.
    pub key: u32,
    columns: Columns,
    layout: Layout,
    /// Rows count up from here. A viewer whose last row has a number outside them saw another history.
    first_number: u64,
    next_number: u64,
    rows: VecDeque<Row<String>>,
    /// The row that short frames are still being added to.
    open: Option<Row<Vec<u8>>>,
    last: Option<Interval>,
    spectrum: Option<Spectrum>,
    pub fresh_until: Instant,
    /// Made when a viewer first asks, and then shared by all until the signals change.
    pub signals_table: OnceCell<String>,
}

impl History {
    pub fn new(band: &Arc<Band>, first: &Frame) -> Self {
        let columns = Columns::new(band, MOST_COLUMNS);
        // Well within the whole numbers that a script can hold exactly.
        let first_number = 1 + (rand::random::<u64>() >> 12);
        Self {
            band: Arc::clone(band),
            key: crc32fast::hash(&serde_json::to_vec(band).unwrap_or_default()),
            layout: Layout::new(band, &columns, is_dated(first.time)),
            columns,
            first_number,
            next_number: first_number,
            rows: VecDeque::new(),
            open: None,
            last: None,
            spectrum: None,
            fresh_until: Instant::now(),
            signals_table: OnceCell::new(),
        }
    }

    pub fn is_of(&self, band: &Arc<Band>) -> bool {
        Arc::ptr_eq(&self.band, band) || self.band == *band
    }

    pub fn add(&mut self, frame: &Frame, verdict: &BandFrame) {
        let cells = self.cells_of(verdict);
        let start_ms = frame.time.as_microsecond() as f64 / 1e3;
        let end_ms = start_ms + 1e3 * frame.interval.duration_s;
        let follows = self.last.replace(frame.interval).is_some_and(|last| frame.interval.follows(last));
        if !follows {
            self.close_row(verdict);
        }
        // Jitter between frames would otherwise show as stripes.
        let start_ms =
            self.rows.back().filter(|_| follows).map_or(start_ms, |last| last.end_ms.min(start_ms));
        let number = self.next_number;
        let row =
            self.open.get_or_insert_with(|| Row { number, start_ms, end_ms, cells: vec![0; cells.len()] });
        row.end_ms = end_ms;
        row.cells.iter_mut().zip(cells).for_each(|(highest, cell)| *highest = cell.max(*highest));
        if row.end_ms - row.start_ms >= SHORTEST_ROW_MS {
            self.close_row(verdict);
        }
        let lasts = Duration::try_from_secs_f64(FRESH_ROWS * frame.interval.duration_s).unwrap_or_default();
        self.fresh_until = Instant::now() + lasts + FRESH_FOR;
    }

    fn cells_of(&self, verdict: &BandFrame) -> Vec<u8> {
        let excess_db = |channel: usize| {
            verdict.spectrum.as_ref().map_or(0.0, |seen| seen.power_db[channel] - seen.floor_db[channel])
        };
        let cell = |(channel, state): (usize, &State)| match state {
            State::Free => cells::free(excess_db(channel)),
            State::Busy => cells::busy(verdict.snr_db[channel]),
            State::Unknown => cells::UNKNOWN,
        };
        let by_channel: Vec<_> = verdict.states.iter().enumerate().map(cell).collect();
        self.columns.gather(&by_channel, u8::max, cells::UNKNOWN)
    }

    fn close_row(&mut self, latest: &BandFrame) {
        let Some(Row { number, start_ms, end_ms, cells }) = self.open.take() else { return };
        if self.rows.len() == MOST_ROWS {
            self.rows.pop_front();
        }
        self.rows.push_back(Row { number, start_ms, end_ms, cells: BASE64_STANDARD.encode(cells) });
        self.next_number += 1;
        let pack = |by_channel: &[f32]| {
            let tenths = |db: f32| if db.is_finite() { (10.0 * db) as i16 } else { UNOBSERVED };
            let columns = self.columns.gather(by_channel, f32::max, f32::NAN).into_iter();
            BASE64_STANDARD.encode(columns.flat_map(|db| tenths(db).to_le_bytes()).collect::<Vec<_>>())
        };
        self.spectrum = latest
            .spectrum
            .as_ref()
            .map(|seen| Spectrum { power: pack(&seen.power_db), floor: pack(&seen.floor_db) });
    }

    /// The rows that follow the one numbered `after`. Of more than `most`, the viewer loses the earlier ones.
    pub fn news(&self, after: u64, most: usize) -> BandNews<'_> {
        let continues = (self.first_number..self.next_number).contains(&after);
        let missed = if continues { (self.next_number - 1 - after) as usize } else { MOST_ROWS };
        let rows: Vec<_> = self.rows.iter().skip(self.rows.len().saturating_sub(missed.min(most))).collect();
        let now = Instant::now();
        let fresh_s = (self.fresh_until - now).as_secs_f64() - (now - self.fresh_until).as_secs_f64();
        BandNews {
            key: self.key,
            layout: (!continues).then_some(&self.layout),
            fresh_ms: (1e3 * fresh_s).round(),
            spectrum: self.spectrum.as_ref().filter(|_| !rows.is_empty()),
            rows,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::survey::synthetic::frame;

    fn history(frame_s: f64, pictures: &[&str]) -> History {
        let frames =
            (0..).zip(pictures).map(|(index, picture)| frame(f64::from(index) * frame_s, frame_s, picture));
        let frames: Vec<_> = frames.collect();
        let mut history = History::new(&frames[0].bands[0].band, &frames[0]);
        frames.iter().for_each(|frame| history.add(frame, &frame.bands[0]));
        history
    }

    #[test]
    fn short_frames_share_a_row_that_hides_neither_a_burst_nor_a_doubt() {
        let history = history(0.01, &["...", "#?.", "?..", "...", "..."]);
        let [row] = history.news(0, 10).rows[..] else { panic!("not one row") };
        assert_eq!(BASE64_STANDARD.decode(&row.cells).unwrap(), [cells::busy(30.0), cells::UNKNOWN, 0]);
    }

    #[test]
    fn a_slow_viewer_gets_the_latest_rows_and_one_from_another_run_starts_afresh() {
        let history = history(0.05, &["#."; 1000]);
        let latest = history.next_number - 1;
        let told = |after, most| {
            let news = history.news(after, most);
            (news.rows.len(), news.rows.last().map(|row| row.number), news.layout.is_some())
        };
        assert_eq!(told(latest, 600), (0, None, false));
        assert_eq!(told(latest - 3, 600), (3, Some(latest), false));
        assert_eq!(told(latest - 900, 5), (5, Some(latest), false));
        assert_eq!(told(latest + 1, usize::MAX), (MOST_ROWS, Some(latest), true));
    }
}
