//! What a viewer and a running replay tell each other: pause, speed, seek and progress.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::threads::{POLL, Threads};

/// At normal speed no frame stays longer than this, or a log of ten-second sweeps would crawl.
const LONGEST_FRAME_S: f64 = 0.25;

#[derive(Default)]
struct State {
    paused: bool,
    /// `None` is flat out.
    speed: Option<f64>,
    seek_s: Option<f64>,
    due: Option<Instant>,
    progress: f64,
}

#[derive(Default)]
pub struct Playback(Mutex<State>);

impl Playback {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn pause(&self, paused: bool) {
        self.state().paused = paused;
    }

    pub fn set_speed(&self, speed: f64) {
        let mut state = self.state();
        (state.speed, state.due) = (Some(speed.clamp(1e-3, 1e9)), None);
    }

    /// Whether frames are shown at a set speed, and not flat out.
    pub fn is_paced(&self) -> bool {
        self.state().speed.is_some()
    }

    pub fn seek(&self, offset_s: f64) {
        self.state().seek_s = Some(offset_s.max(0.0));
    }

    pub fn take_seek(&self) -> Option<f64> {
        self.state().seek_s.take()
    }

    pub fn wants_seek(&self) -> bool {
        self.state().seek_s.is_some()
    }

    pub fn note_progress(&self, share: f64) {
        self.state().progress = share;
    }

    /// The share of the input read so far, as a source last told it.
    pub fn progress(&self) -> f64 {
        self.state().progress
    }

    /// Waits out a frame that has just been shown, and any pause.
    pub fn dwell(&self, frame_s: f64, threads: &Threads) {
        {
            let mut state = self.state();
            let Some(speed) = state.speed else { return };
            let from = state.due.filter(|due| due.elapsed() < 5 * POLL).unwrap_or_else(Instant::now);
            state.due = Some(from + Duration::from_secs_f64(frame_s.min(LONGEST_FRAME_S) / speed));
        }
        while !threads.is_stopping() {
            let state = self.state();
            let left = if state.paused {
                POLL
            } else {
                state.due.map_or(Duration::ZERO, |due| due - Instant::now())
            };
            if left.is_zero() || state.seek_s.is_some() {
                return;
            }
            drop(state);
            std::thread::sleep(left.min(POLL));
        }
    }
}
