//! What a run adds up to so far.

use std::collections::HashMap;
use std::sync::Arc;

use crate::model::frame::{Frame, State};
use crate::output::Message;

/// Each series costs Prometheus memory, so no more channels than this get their own.
const MOST_CHANNELS: usize = 2000;

pub const STATES: [(State, &str); 3] =
    [(State::Busy, "busy"), (State::Free, "free"), (State::Unknown, "unknown")];

/// Seconds spent in each of [`STATES`].
pub type Seconds = [f64; 3];

#[derive(Clone, Default)]
pub struct Totals {
    pub latest: Option<Arc<Frame>>,
    pub frames: u64,
    pub skipped_frames: u64,
    pub events: u64,
    pub alerts: u64,
    pub gaps: u64,
    /// By band label: the sum over all channels, and each channel's own while there is room.
    pub bands: HashMap<String, (Seconds, Vec<Seconds>)>,
}

impl Totals {
    pub fn add(&mut self, message: &Message) {
        match message {
            Message::Frame(frame) => self.add_frame(frame),
            Message::Skipped { frames } => self.skipped_frames += frames,
            Message::Event(_) => self.events += 1,
            Message::Alert(_) => self.alerts += 1,
            Message::Gap(_) => self.gaps += 1,
            _ => {}
        }
    }

    fn add_frame(&mut self, frame: &Arc<Frame>) {
        let (mut old, mut room) = (std::mem::take(&mut self.bands), MOST_CHANNELS);
        for verdict in &frame.bands {
            let (label, (mut all, mut each)) = (old.remove_entry(verdict.band.label()))
                .unwrap_or_else(|| (verdict.band.label().to_owned(), Default::default()));
            each.resize(if verdict.states.len() <= room { verdict.states.len() } else { 0 }, [0.0; 3]);
            room -= each.len();
            for (index, (state, _)) in STATES.iter().enumerate() {
                all[index] += verdict.count(*state) as f64 * frame.interval.duration_s;
                for (seconds, _) in each.iter_mut().zip(&verdict.states).filter(|pair| pair.1 == state) {
                    seconds[index] += frame.interval.duration_s;
                }
            }
            self.bands.entry(label).or_insert((all, each));
        }
        self.latest = Some(frame.clone());
        self.frames += 1;
    }
}
