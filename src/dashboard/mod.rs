//! The terminal dashboard: a sink that folds messages into shared data, and a screen that draws it.

mod driver_log;
mod history;
mod keys;
mod layout;
mod live;
mod panels;
mod ranking;
mod screen;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod view;
mod viewport;

use anyhow::Result;
use live::Shared;
pub use screen::Screen;

use crate::model::frame::RunInfo;
use crate::output::{Message, Sink};

/// A recording this short gets a waterfall row for each frame.
const BRIEF_S: f64 = 4.0;

/// What the user asks of playback.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Pause(bool),
    /// Seconds of signal for each second of real time.
    Speed(f64),
    /// An offset from the run's start, in seconds.
    Seek(f64),
}

/// The dashboard's two halves. Nothing touches the terminal before [`Screen::run`].
pub fn open(run: &RunInfo) -> (impl Sink + use<>, Screen) {
    let shared = Shared::default();
    if run.length_s.is_some_and(|length_s| length_s < BRIEF_S) {
        shared.lock().pace = history::ROW_SECONDS.len() - 1;
    }
    (shared.clone(), Screen::new(run, shared))
}

impl Sink for Shared {
    fn write(&mut self, message: &Message) -> Result<()> {
        self.lock().fold(message);
        Ok(())
    }
}
