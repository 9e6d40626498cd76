//! The dynamic update: explains a frame by the least change to the last one.

use std::collections::{BTreeMap, BTreeSet};

use super::progress::Progress;
use crate::recovery::observation::ScaledObservation;
use crate::recovery::{Level, Update};

/// A node's last answer is forgotten after this many frames without a new one.
const MEMORY_FRAMES: u64 = 64;
const RETRY_FRAMES: u64 = 32;
/// More new channels than this, with most of the old ones gone, is a new scene and not a change.
const FEW_NEW_CHANNELS: usize = 2;

/// A node's last certain answer.
#[derive(Clone, Debug)]
struct Track {
    levels: Vec<Level>,
    frame: u64,
}

/// What is kept from frame to frame. It holds no guesses, since a guess would vouch for itself in the next frame.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    frame: u64,
    tracks: BTreeMap<u64, Track>,
    busy: BTreeSet<usize>,
    /// Frames in a row that left some node pending.
    failures: u64,
}

impl Memory {
    /// Solves what it can from the last frame, and names the step that it took. `names` are the nodes' numbers.
    pub fn update(&self, progress: &mut Progress, names: &[u64]) -> Update {
        if self.tracks.is_empty() {
            return Update::Full;
        }
        let last = |index: usize| self.tracks.get(&names[index]).map(|track| track.levels.as_slice());
        for (index, node) in progress.nodes.iter().enumerate() {
            if let Some(levels) =
                last(index).filter(|_| node.stands_alone() && progress.solved[index].is_none())
            {
                progress.try_levels(index, levels);
            }
        }
        progress.each_alone(|progress, index| {
            let start: Vec<_> = last(index).unwrap_or_default().iter().map(|level| level.channel).collect();
            progress.try_alone(index, &start)
        });
        let testable = |index: &usize| progress.nodes[*index].rows() > self.busy.len();
        if progress.pending().iter().any(testable) && progress.needs_pooling() {
            progress.try_together(&self.busy);
        }
        if !progress.is_complete() {
            return Update::Full;
        }

        let kept = progress.found.intersection(&self.busy).count();
        let appeared = progress.found.len() - kept;
        let predicted = |(index, node): (usize, &ScaledObservation)| {
            last(index).is_none_or(|levels| node.is_predicted_by(levels))
        };
        if appeared > FEW_NEW_CHANNELS && 2 * kept < self.busy.len() {
            Update::Full
        } else if appeared > 0 {
            Update::Appeared
        } else if kept < self.busy.len() {
            Update::Released
        } else if progress.nodes.iter().enumerate().all(predicted) {
            Update::Unchanged
        } else {
            Update::Gains
        }
    }

    /// Whether a costly search is worth trying. What failed on the last frames mostly fails again, so it is tried
    /// ever more rarely.
    pub fn is_patient(&self) -> bool {
        self.failures.is_power_of_two() || self.failures.is_multiple_of(RETRY_FRAMES)
    }

    pub fn remember(&mut self, progress: &Progress, names: &[u64]) {
        self.frame += 1;
        self.failures = if progress.pending().is_empty() { 0 } else { self.failures + 1 };
        for (&name, levels) in names.iter().zip(&progress.solved) {
            if let Some(levels) = levels {
                self.tracks.insert(name, Track { levels: levels.clone(), frame: self.frame });
            }
        }
        self.tracks.retain(|_, track| self.frame - track.frame < MEMORY_FRAMES);
        if progress.solved.iter().any(Option::is_some) {
            self.busy.clone_from(&progress.found);
        }
    }
}
