//! The cells' power in recent frames, with the gain taken out.

use std::collections::VecDeque;

use crate::model::units::to_db;
use crate::node::statistics::{mean, noise_reach, quantile};

/// Enough to bring even single FFTs to a scatter under 1 dB.
pub const FRAMES: usize = 32;

/// A cell's noise is sought where this share of its frames lie lower, which normal noise is so many standard
/// deviations below its mean. So a channel that is busy for three quarters of the time still shows its floor.
const QUIET_SHARE: f32 = 0.25;
const QUIET_DEVIATIONS: f32 = -0.674;

/// However well it is averaged, noise moves by this ratio from frame to frame with the gain's jitter.
const JITTER: f32 = 1.15;

/// The values of noise that it takes to tell whether a signal some 6 dB up is on.
const GUIDE_VALUES: f32 = 8.0;

#[derive(Default)]
pub struct History {
    pub frames: VecDeque<Vec<f32>>,
}

impl History {
    pub fn push(&mut self, cell_powers: Vec<f32>) {
        if self.frames.len() == FRAMES {
            self.frames.pop_front();
        }
        self.frames.push_back(cell_powers);
    }

    /// Each cell's mean in dB, over the frames in which it was at its quietest. One frame's cell holds `values`.
    pub fn quiet_db(&self, values: f32) -> Vec<f32> {
        // A cell with little averaging cannot tell by itself whether a signal was on, so its neighbours help.
        let neighbours = (GUIDE_VALUES / values / 2.0) as usize;
        let guide_values = values * (1.0 + 1.5 * neighbours as f32);
        let reach = noise_reach(guide_values, 3.0).max(JITTER);
        // The quantile has few frames behind it, so the first ceiling allows for its own scatter.
        let quantile_error =
            noise_reach(guide_values * (self.frames.len() as f32 * QUIET_SHARE).max(1.0), 2.0);
        let first_reach = reach * quantile_error / noise_reach(guide_values, QUIET_DEVIATIONS);

        let cells = self.frames.front().map_or(0, Vec::len);
        let (mut guides, mut sorted) = (Vec::with_capacity(FRAMES), Vec::with_capacity(FRAMES));
        let quiet = |cell: usize| {
            let near = cell.saturating_sub(neighbours)..(cell + neighbours + 1).min(cells);
            guides.clear();
            guides.extend(self.frames.iter().map(|frame| match neighbours {
                0 => frame[cell],
                _ => mean(frame[near.clone()].iter().copied()),
            }));
            sorted.clone_from(&guides);
            let first_ceiling = first_reach * quantile(&mut sorted, QUIET_SHARE);
            let ceiling = reach * mean(guides.iter().copied().filter(|&guide| guide <= first_ceiling));
            let quiet_frames = self.frames.iter().zip(&guides).filter(|(_, guide)| **guide <= ceiling);
            to_db(mean(quiet_frames.map(|(frame, _)| frame[cell])))
        };
        (0..cells).map(quiet).collect()
    }
}
