//! Finds runs of channels that are proof together, though no one of them is.
//!
//! Noise power averaged over N values has a gamma distribution. So a channel at the ratio r to the floor has the
//! log-likelihood ratio `N (r (1 - 1/s) - ln s)` for a signal at the ratio s. Viterbi's algorithm finds the runs,
//! of any width and each at one s, whose sum is greatest when every run must pay for its start.

use std::ops::Range;

use crate::model::vectors::leading;

/// A run has surely ended when noise is likelier by this log of the odds, 20 to 1, or after so many channels.
const EDGE_EVIDENCE: f32 = 3.0;
const MOST_BLURRED: usize = 8;

/// The runs, in falling order. Each channel has its ratio to the floor and its values of noise, or NaN
/// for a ratio where a run cannot go on. `start_cost` is minus the log of the odds that noise starts a run.
pub fn runs<const LEVELS: usize>(
    ratios: &[f32],
    values: &[f32],
    signal_ratios: [f32; LEVELS],
    start_cost: f32,
) -> Vec<Range<usize>> {
    let (slopes, offsets) = (signal_ratios.map(|s| 1.0 - 1.0 / s), signal_ratios.map(f32::ln));
    // For each level: how far the best path that is in such a run lies above the best path of all, and its start.
    let (mut leads, mut starts) = ([f32::NEG_INFINITY; LEVELS], [0; LEVELS]);
    let mut ending_here: Vec<Range<usize>> = Vec::new();
    let least_for_a_run = (0..LEVELS).map(|level| offsets[level] / slopes[level]).fold(f32::MAX, f32::min);
    let mut next = 0;
    loop {
        // Where no run is under way, none starts at a channel that speaks against it.
        if leads.iter().all(|&lead| lead < -start_cost) {
            next += leading(&ratios[next..], |ratio| ratio < least_for_a_run);
        }
        let Some(&ratio) = ratios.get(next) else { break };
        let (channel, weight) = (next, values[next]);
        next += 1;
        if ratio.is_nan() {
            leads.fill(f32::NEG_INFINITY);
            continue;
        }
        let (mut best, mut best_start) = (0.0, None);
        for level in 0..LEVELS {
            if leads[level] < -start_cost {
                (leads[level], starts[level]) = (-start_cost, channel);
            }
            leads[level] += weight * (ratio * slopes[level] - offsets[level]);
            if leads[level] > best {
                (best, best_start) = (leads[level], Some(starts[level]));
            }
        }
        if let Some(start) = best_start {
            ending_here.push(start..channel + 1);
            leads.iter_mut().for_each(|lead| *lead -= best);
        }
        if weight == 0.0 {
            // More channels that count for nothing would change nothing.
            let after = values[next..].iter().zip(&ratios[next..]);
            next += after.take_while(|(weight, ratio)| **weight == 0.0 && !ratio.is_nan()).count();
        }
    }
    // The best path ends in the last run that led, and before that run's start in the last that led there.
    let mut limit = usize::MAX;
    ending_here.reverse();
    ending_here.retain(|run| {
        let is_on_path = run.end <= limit;
        limit = if is_on_path { run.start } else { limit };
        is_on_path
    });
    ending_here
}

/// The channels beyond a run's end that could still be its faded part. `outward` gives each one's index, ratio and values.
pub fn blurred_edge(
    outward: impl Iterator<Item = (usize, f32, f32)>,
    signal_ratio: f32,
) -> impl Iterator<Item = usize> {
    outward.take(MOST_BLURRED).scan(0.0, move |for_noise, (channel, ratio, values)| {
        *for_noise -= values * (ratio * (1.0 - 1.0 / signal_ratio) - signal_ratio.ln());
        (*for_noise < EDGE_EVIDENCE).then_some(channel)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const LEVELS: [f32; 2] = [3.0, 30.0];
    const COST: f32 = 4.0;

    /// Each channel is its ratio and its values.
    fn worth(run: &[(f32, f32)]) -> f32 {
        let at = |s: f32| {
            run.iter().map(|(ratio, values)| values * (ratio * (1.0 - 1.0 / s) - s.ln())).sum::<f32>()
        };
        at(LEVELS[0]).max(at(LEVELS[1])) - COST
    }

    /// Tries every way to place runs.
    fn best_worth(channels: &[(f32, f32)]) -> f32 {
        let with_run = (1..=channels.len()).map(|end| worth(&channels[..end]) + best_worth(&channels[end..]));
        with_run.fold(channels.get(1..).map_or(0.0, best_worth), f32::max)
    }

    proptest! {
        #![proptest_config(crate::model::seeded())]

        #[test]
        fn no_other_runs_are_worth_more(
            channels in prop::collection::vec((prop_oneof![0.0f32..2.0, 0.0f32..20.0], prop_oneof![Just(0.0), Just(1.0)]), 0..10),
        ) {
            let (ratios, values): (Vec<f32>, Vec<f32>) = channels.iter().copied().unzip();
            let total: f32 = runs(&ratios, &values, LEVELS, COST).into_iter().map(|run| worth(&channels[run])).sum();
            prop_assert!((total - best_worth(&channels)).abs() < 1e-3);
        }
    }
}
