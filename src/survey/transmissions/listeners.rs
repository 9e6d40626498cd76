//! The nodes that hear something.

use crate::model::frame::{BandFrame, Frame};

const MOST_LISTED: usize = 16;

/// The nodes that heard it best, each with its highest level, best first.
#[derive(Clone, Debug, Default)]
pub struct Listeners(Vec<(String, f32)>);

impl Listeners {
    pub fn note(&mut self, frame: &Frame, verdict: &BandFrame, channel: usize) {
        for hearing in verdict.hearings_of(channel) {
            frame.nodes.get(hearing.node).into_iter().for_each(|node| self.add(&node.name, hearing.snr_db));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, snr_db)| self.add(name, *snr_db));
    }

    fn add(&mut self, name: &str, snr_db: f32) {
        match self.0.iter().position(|(listed, _)| listed == name) {
            Some(index) if self.0[index].1 < snr_db => self.0[index].1 = snr_db,
            None if self.0.get(MOST_LISTED - 1).is_none_or(|last| last.1 < snr_db) => {
                self.0.push((name.to_owned(), snr_db))
            }
            _ => return,
        }
        self.0.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.0.truncate(MOST_LISTED);
    }

    /// Users' text.
    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }
}
