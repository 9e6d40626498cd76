//! Consecutive frames of one band, as the log stores them.

use std::sync::Arc;

use bytemuck::pod_read_unaligned;
use jiff::Timestamp;

use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, Spectrum, State, Update};
use crate::model::report::Interval;

const FREE: u8 = 0;
const BUSY: u8 = 1;
const UNKNOWN: u8 = 2;

/// One frame's row for each table.
pub fn encode(frame: &Frame, verdict: &BandFrame) -> [Vec<u8>; 6] {
    let whole = |db: f32| (db + 0.5) as u8;
    let [mut states, mut levels_db, mut dilutions_db] =
        [FREE, 0, 0].map(|fill| vec![fill; verdict.states.len()]);
    for (channel, state) in verdict.states.iter().enumerate() {
        match state {
            State::Free => {}
            State::Unknown => states[channel] = UNKNOWN,
            State::Busy => {
                (states[channel], levels_db[channel]) = (BUSY, whole(verdict.snr_db[channel]));
                dilutions_db[channel] = levels_db[channel].saturating_sub(whole(verdict.mean_db(channel)));
            }
        }
    }
    let (time_us, duration_s) = (frame.time.as_microsecond(), frame.interval.duration_s);
    let continuous = vec![frame.continuous.into()];
    [
        time_us.to_le_bytes().into(),
        duration_s.to_le_bytes().into(),
        continuous,
        states,
        levels_db,
        dilutions_db,
    ]
}

/// A frame of one node with a floor of zero, for [`Rows::decode`] to fill.
pub fn blank_frame(band: &Arc<Band>) -> Frame {
    let zeros = || vec![0.0; band.count()];
    let verdict = BandFrame {
        band: Arc::clone(band),
        states: vec![State::Unknown; band.count()],
        spectrum: Some(Spectrum { power_db: zeros(), floor_db: zeros() }),
        snr_db: zeros(),
        hearings: Vec::new(),
        nodes: 1,
        measurements: 0,
        update: Update::default(),
    };
    let (time, interval, nodes) = Default::default();
    Frame { time, interval, continuous: true, bands: vec![verdict], nodes }
}

/// The bytes of `time_us`, `duration_s`, `continuous`, `state`, `snr_db` and `dilution_db`.
///
/// The last is how far a busy channel's mean over the frame lay below its level. Mostly zero, so it packs away.
pub struct Rows<'a> {
    tables: [&'a [u8]; 6],
    row_bytes: [usize; 6],
}

impl<'a> Rows<'a> {
    /// As many rows as all the tables have, up to `most`.
    pub fn new(tables: [&'a [u8]; 6], channels: usize, most: u64) -> Self {
        let row_bytes = [size_of::<i64>(), size_of::<f64>(), 1, channels, channels, channels];
        let counts = tables.iter().zip(row_bytes).map(|(bytes, row_bytes)| (bytes.len() / row_bytes) as u64);
        let count = counts.fold(most, u64::min) as usize;
        Self { tables: std::array::from_fn(|index| &tables[index][..count * row_bytes[index]]), row_bytes }
    }

    pub fn count(&self) -> usize {
        self.tables[0].len() / self.row_bytes[0]
    }

    pub fn tables(&self) -> [&'a [u8]; 6] {
        self.tables
    }

    /// After a version 1 kill, a table's index could point at a sound chunk of another.
    pub fn make_sense(&self) -> bool {
        let [_, _, continuous, states, levels_db, dilutions_db] = self.tables;
        let cells = states.iter().zip(levels_db).zip(dilutions_db);
        // Without a branch, this is vectorised.
        let all_agree = cells.fold(true, |agree, ((&state, &level_db), &dilution_db)| {
            agree & (state <= UNKNOWN) & ((state != FREE) | (level_db == 0)) & (dilution_db <= level_db)
        });
        all_agree && continuous.iter().all(|&flag| flag <= 1)
    }

    /// Fills a [`blank_frame`], with its offset from `start_us`.
    pub fn decode(&self, row: usize, start_us: i64, frame: &mut Frame) {
        let [time_us, duration_s, continuous, states, levels_db, dilutions_db] =
            std::array::from_fn(|index| {
                &self.tables[index][row * self.row_bytes[index]..][..self.row_bytes[index]]
            });
        let time_us: i64 = pod_read_unaligned(time_us);
        frame.time = Timestamp::from_microsecond(time_us).unwrap_or_default();
        frame.interval = Interval {
            offset_s: (time_us - start_us) as f64 / 1e6,
            duration_s: pod_read_unaligned(duration_s),
        };
        frame.continuous = continuous[0] != 0;
        let verdict = &mut frame.bands[0];
        for (state, &code) in verdict.states.iter_mut().zip(states) {
            *state = match code.min(UNKNOWN) {
                FREE => State::Free,
                BUSY => State::Busy,
                _ => State::Unknown,
            };
        }
        verdict.snr_db.iter_mut().zip(levels_db).for_each(|(snr_db, &level_db)| *snr_db = level_db.into());
        if let Some(Spectrum { power_db, .. }) = &mut verdict.spectrum {
            for (mean_db, (level_db, &dilution_db)) in
                power_db.iter_mut().zip(levels_db.iter().zip(dilutions_db))
            {
                *mean_db = level_db.saturating_sub(dilution_db).into();
            }
        }
    }
}
