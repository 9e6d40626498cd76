//! What the tests found in each channel in one frame.

use crate::model::report::WEAK_DEVIATIONS;

use super::thresholds::ThresholdRule;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    Nothing,
    /// It is not busy, but may hold too much to be free.
    Faint,
    Busy,
}

pub struct Findings {
    pub found: Vec<Finding>,
    /// Only of busy channels.
    pub levels_db: Vec<f32>,
    /// How near each came to being busy, from 0 to 1. It may be left at zero where it is under [`least_nearness`].
    pub nearness: Vec<f32>,
}

/// A channel that comes less near than this is no evidence, even beside other nodes'.
pub fn least_nearness(rule: &ThresholdRule) -> f32 {
    WEAK_DEVIATIONS / rule.deviations
}

impl Findings {
    pub fn new(channels: usize) -> Self {
        Self {
            found: vec![Finding::Nothing; channels],
            levels_db: vec![0.0; channels],
            nearness: vec![0.0; channels],
        }
    }

    pub fn clear(&mut self) {
        self.found.fill(Finding::Nothing);
        self.nearness.fill(0.0);
    }

    pub fn is_busy(&self, channel: usize) -> bool {
        self.found[channel] == Finding::Busy
    }

    /// The first test that finds a channel busy gives its level.
    pub fn note_busy(&mut self, channel: usize, level_db: f32) {
        if !self.is_busy(channel) {
            (self.found[channel], self.levels_db[channel]) = (Finding::Busy, level_db);
        }
    }

    pub fn note_faint(&mut self, channel: usize) {
        self.found[channel] = self.found[channel].max(Finding::Faint);
    }
}
