//! The cells' power in recent frames, with the gain taken out.

use std::collections::VecDeque;

use multiversion::multiversion;

use crate::model::vectors::each_to_db;
use crate::node::robust::{column_quantiles, running_means};
use crate::node::statistics::noise_reach;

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

        let smoothed = (neighbours > 0)
            .then(|| self.frames.iter().map(|frame| running_means(frame, neighbours)).collect());
        let [powers, guides] = [&self.frames, smoothed.as_ref().unwrap_or(&self.frames)]
            .map(|frames| Vec::from_iter(frames.iter().map(Vec::as_slice)));
        let usual = means_up_to(&guides, &guides, &column_quantiles(&guides, QUIET_SHARE), first_reach);
        let mut quiet = means_up_to(&powers, &guides, &usual, reach);
        each_to_db(&mut quiet);
        quiet
    }
}

/// Each cell's mean power, over the frames in which its guide is within `reach` of its level.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2+fma"))]
fn means_up_to(powers: &[&[f32]], guides: &[&[f32]], levels: &[f32], reach: f32) -> Vec<f32> {
    let (mut sums, mut counts) = (vec![0.0; levels.len()], vec![0.0; levels.len()]);
    for (powers, guides) in powers.iter().zip(guides) {
        for ((sum, count), ((power, guide), level)) in
            sums.iter_mut().zip(&mut counts).zip(powers.iter().zip(*guides).zip(levels))
        {
            let is_quiet = (*guide <= reach * level) & power.is_finite();
            *sum += if is_quiet { *power } else { 0.0 };
            *count += if is_quiet { 1.0 } else { 0.0 };
        }
    }
    sums.iter().zip(counts).map(|(sum, count)| sum / count).collect()
}
