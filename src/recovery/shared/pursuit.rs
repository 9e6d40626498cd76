//! Solves one node alone: non-negative weighted l1, by a dual active-set method.
//!
//! Each channel has a price. The residual pays it off at the rate at which they correlate, and a channel joins the
//! fit when it is paid for. Every step ends on a least-squares fit, so the search starts from the last frame's
//! channels at no cost and stops the moment that only noise is left.

use super::certificate::explains;
use super::fit::Fit;
use crate::recovery::OutOfTime;

/// The search is finite in exact arithmetic and takes about two steps a row at worst; this guards against cycles.
const STEPS_PER_ROW: usize = 4;

/// Adds and removes channels until the fit explains the node's values, and says whether it got there.
///
/// `prices` gives each channel's weight in the l1 norm: one for a channel of which nothing is known, less for a
/// likely one, infinity for one that is barred. Those in the fit already are free.
pub fn pursue(fit: &mut Fit, prices: impl FnOnce() -> Vec<f32>, out_of_time: OutOfTime) -> bool {
    if explains([&*fit]) && fit.solution().iter().all(|&level| level > 0.0) {
        return true;
    }
    let matrix = fit.node.matrix;
    let mut owed = prices();
    for (owed, &norm) in owed.iter_mut().zip(&matrix.norms) {
        *owed = if norm > 0.0 { *owed * norm } else { f32::INFINITY };
    }
    fit.channels().iter().for_each(|&channel| owed[channel] = 0.0);
    let mut levels = fit.solution().iter().map(|level| level.abs()).collect();
    keep_positive(fit, &mut levels);

    for _ in 0..STEPS_PER_ROW * fit.node.rows() {
        if explains([&*fit]) || out_of_time() {
            break;
        }
        let mut rates = matrix.components(fit.residual());
        fit.channels().iter().for_each(|&channel| rates[channel] = 0.0);
        let Some((channel, wait)) = first_paid(&owed, &rates) else { break };
        owed.iter_mut().zip(&rates).for_each(|(owed, rate)| *owed = (*owed - wait * rate).max(0.0));
        if fit.push(channel) {
            levels.push(0.0);
            keep_positive(fit, &mut levels);
        }
        if fit.channels().last() != Some(&channel) {
            // Its correlation was only rounding error, and would bring it straight back.
            owed[channel] = f32::INFINITY;
        }
    }
    explains([&*fit])
}

/// The channel that is paid off soonest, and how soon.
fn first_paid(owed: &[f32], rates: &[f32]) -> Option<(usize, f32)> {
    let (mut first, mut soonest) = (None, f32::MAX);
    for (channel, (&owed, &rate)) in owed.iter().zip(rates).enumerate() {
        if owed < soonest * rate && owed.is_finite() {
            (first, soonest) = (Some(channel), owed / rate);
        }
    }
    first.map(|channel| (channel, soonest))
}

/// Moves `levels` toward the least-squares solution, dropping each channel that reaches zero on the way.
fn keep_positive(fit: &mut Fit, levels: &mut Vec<f64>) {
    loop {
        let target = fit.solution();
        let reach = |position: usize| levels[position] / (levels[position] - target[position]).max(1e-300);
        let blocked = (0..target.len()).filter(|&position| target[position] <= 0.0);
        let Some(position) = blocked.min_by(|&a, &b| reach(a).total_cmp(&reach(b))) else {
            *levels = target;
            return;
        };
        let share = reach(position);
        levels.iter_mut().zip(&target).for_each(|(level, target)| *level += share * (target - *level));
        levels.remove(position);
        fit.remove(position);
    }
}
