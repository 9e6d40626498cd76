//! Consecutive frames of one band, as the log stores them.

use std::sync::Arc;

use anyhow::{Result, ensure};
use jiff::Timestamp;

use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, Spectrum, State, Update};
use crate::model::report::Interval;

const FREE: u8 = 0;
const BUSY: u8 = 1;
pub const UNKNOWN: u8 = 2;

/// No frame lasts a year.
const LONGEST_FRAME_S: f64 = 366.0 * 86_400.0;

#[derive(Default)]
pub struct Rows {
    pub time_us: Vec<i64>,
    pub duration_s: Vec<f64>,
    pub continuous: Vec<u8>,
    pub state: Vec<u8>,
    pub snr_db: Vec<u8>,
    /// How far a busy channel's mean over the frame lay below its level. Mostly zero, so it packs away.
    pub dilution_db: Vec<u8>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.time_us.len()
    }

    pub fn push(&mut self, frame: &Frame, verdict: &BandFrame) {
        self.time_us.push(frame.time.as_microsecond());
        self.duration_s.push(frame.interval.duration_s);
        self.continuous.push(frame.continuous.into());
        let whole = |db: f32| (db + 0.5) as u8;
        for (channel, (&state, &snr_db)) in verdict.states.iter().zip(&verdict.snr_db).enumerate() {
            let (state, dilution_db) = match state {
                State::Free => (FREE, 0),
                State::Busy => (BUSY, whole(snr_db) - whole(verdict.mean_db(channel))),
                State::Unknown => (UNKNOWN, 0),
            };
            self.state.push(state);
            self.snr_db.push(whole(snr_db));
            self.dilution_db.push(dilution_db);
        }
    }

    /// Refuses rows that were declared but never written.
    pub fn check(self) -> Result<Self> {
        let lasts = |&duration_s: &f64| duration_s > 0.0 && duration_s < LONGEST_FRAME_S;
        ensure!(self.duration_s.iter().all(lasts), "a frame's length makes no sense");
        Ok(self)
    }

    /// A frame as one node with a floor of zero would give it, at its offset from `start`.
    pub fn frame(&self, row: usize, band: &Arc<Band>, start: Timestamp) -> Result<Frame> {
        let cells = row * band.count()..(row + 1) * band.count();
        let state = |&code: &u8| match code {
            FREE => State::Free,
            BUSY => State::Busy,
            _ => State::Unknown,
        };
        let snr_db: Vec<f32> = self.snr_db[cells.clone()].iter().map(|&db| db.into()).collect();
        let means =
            snr_db.iter().zip(&self.dilution_db[cells.clone()]).map(|(db, &less)| db - f32::from(less));
        let verdict = BandFrame {
            band: Arc::clone(band),
            states: self.state[cells].iter().map(state).collect(),
            spectrum: Some(Spectrum { power_db: means.collect(), floor_db: vec![0.0; band.count()] }),
            snr_db,
            hearings: Vec::new(),
            nodes: 1,
            measurements: 0,
            update: Update::default(),
        };
        let time = Timestamp::from_microsecond(self.time_us[row])?;
        let interval =
            Interval { offset_s: time.duration_since(start).as_secs_f64(), duration_s: self.duration_s[row] };
        Ok(Frame {
            time,
            interval,
            continuous: self.continuous[row] != 0,
            bands: vec![verdict],
            nodes: Vec::new(),
        })
    }
}
