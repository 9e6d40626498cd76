//! The paper's Joint Detection Algorithm: truncated l1 at each node, and a vote on what to leave out of the next.

use std::collections::BTreeSet;

#[cfg(feature = "cli")]
use rayon::prelude::*;

use super::truncated::minimise;
use crate::recovery::OutOfTime;
use crate::recovery::observation::ScaledObservation;
use crate::recovery::shared::fit::Fit;
use crate::recovery::shared::group::Group;
use crate::recovery::shared::kernels::ranked;
use crate::recovery::shared::progress::Progress;

/// The paper gives no limit. Answers that have not settled by then seldom do.
const ROUNDS: usize = 12;
/// How many rounds pass before T may shrink as far as the nodes allow.
const OPENING_ROUNDS: usize = 5;
/// A solution is trusted if it is at least this compressible, relative to the best.
const TRUSTED: f64 = 0.8;
/// The share of the vote that detects a channel.
const WINNING_VOTE: f64 = 0.15;
/// Outside T a channel costs nothing, so it gathers about this share even if it is free.
const FREE_VOTE: f64 = 0.3;
/// A tail below this is as small as the solvers can make it.
const SMALL_TAIL: f64 = 1e-5;
/// So is a single share below this.
const SMALL_SHARE: f64 = 1e-7;
/// A node's own channels are taken generously, down to this share of its clutter, since the fit prunes them.
const OWN_CLUTTER_SHARE: f64 = 0.1;

/// One node's solution, as shares of the length of its values.
struct Solution {
    shares: Vec<f64>,
    /// The size of the entries that only soak up what the large ones leave, or of the noise.
    clutter: f64,
    /// The part of the total that the largest entries hold, taking half as many as there are rows.
    compressibility: f64,
    /// Rows for each entry that matters.
    relative_sparsity: f64,
}

impl Solution {
    fn new(node: &ScaledObservation, shares: Vec<f64>) -> Self {
        let mut sorted = shares.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let total = sorted.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let half = (node.rows() / 2).min(sorted.len());
        let floor = (node.sigma / node.length()).max(SMALL_SHARE);
        let entries = sorted.iter().filter(|&&share| share > floor).count();
        let sparse = entries < node.rows().saturating_sub(1);
        let middle = sorted.get(half).copied().unwrap_or(0.0);
        Self {
            clutter: if sparse && !node.is_noisy() { floor } else { middle.max(floor) },
            compressibility: if sparse { 1.0 } else { sorted[..half].iter().sum::<f64>() / total },
            relative_sparsity: node.rows() as f64 / entries.max(1) as f64,
            shares,
        }
    }
}

/// The outcome of joint detection.
pub struct Detection {
    /// The channels that won the last vote, the clearest first.
    pub busy: Vec<usize>,
    /// The channels above the clutter in each node's last solution.
    own: Vec<Vec<usize>>,
}

pub fn recover(progress: &mut Progress) {
    let detection = detect(&progress.nodes_at(&progress.pending()), &progress.found, progress.out_of_time);
    confirm(progress, detection);
}

/// Checks a detection over the pending nodes against the values that they really sent.
pub fn confirm(progress: &mut Progress, detection: Detection) {
    let pending = progress.pending();
    let expected = progress.found.clone();
    let mut group = Group::new(&progress.nodes_at(&pending), detection.busy.iter().copied());
    progress.guess = detection.busy;
    if group.explains() {
        group.prune();
        progress.try_group(&pending, &group, &expected);
    }
    for (index, own) in pending.into_iter().zip(detection.own) {
        let node = &progress.nodes[index];
        if progress.solved[index].is_none() && node.stands_alone() {
            progress.try_fit(index, Fit::new(node, own), &expected);
        }
    }
    progress.each_alone(|progress, index| {
        let found = progress.found.clone();
        let (fit, explains) = progress.fit_within(&progress.nodes[index], &found);
        explains && progress.try_fit(index, fit, &found)
    });
}

/// Runs the algorithm, starting with the `known` channels outside T.
pub fn detect(nodes: &[&ScaledObservation], known: &BTreeSet<usize>, out_of_time: OutOfTime) -> Detection {
    let mut detection = Detection { busy: Vec::new(), own: vec![Vec::new(); nodes.len()] };
    // A node qualifies while it has more than twice as many values as there are channels outside T.
    let room = nodes.iter().map(|node| node.rows().saturating_sub(1) / 2).max().unwrap_or(0);
    let mut excluded = if known.len() <= room { known.clone() } else { BTreeSet::new() };
    let mut tried = BTreeSet::new();
    let mut extra = 0;
    for round in 0..ROUNDS {
        let solve = |node: &&ScaledObservation| {
            let qualified = node.rows() > 2 * excluded.len() && !out_of_time();
            Some(Solution::new(node, qualified.then(|| minimise(node, &excluded))??))
        };
        #[cfg(feature = "cli")]
        let solutions: Vec<_> = nodes.par_iter().map(solve).collect();
        #[cfg(not(feature = "cli"))]
        let solutions: Vec<_> = nodes.iter().map(solve).collect();
        for (own, solution) in detection.own.iter_mut().zip(&solutions) {
            if let Some(Solution { shares, clutter, .. }) = solution {
                *own = ranked(shares, OWN_CLUTTER_SHARE * clutter);
            }
        }
        let solutions: Vec<_> = solutions.into_iter().flatten().collect();
        let Some(first) = solutions.first() else { break };
        let channels = first.shares.len();
        let mut votes = votes(&solutions, channels);
        excluded
            .iter()
            .for_each(|&channel| votes[channel] = (votes[channel] - FREE_VOTE) / (1.0 - FREE_VOTE));
        let busy = ranked(&votes, WINNING_VOTE);
        let stalled = busy.iter().all(|channel| excluded.contains(channel));
        detection.busy = busy;

        let strengths: Vec<_> = (0..channels)
            .map(|channel| solutions.iter().map(|each| each.shares[channel].powi(2)).sum::<f64>().sqrt())
            .collect();
        let used: f64 = detection.busy.iter().map(|&channel| strengths[channel]).sum();
        let noise = nodes.iter().map(|node| node.sigma).fold(0.0, f64::max);
        let tail = strengths.iter().sum::<f64>() - used;
        let negligible_share = SMALL_TAIL.max(0.5 * noise);
        if tail <= used * negligible_share {
            break;
        }
        tried.insert(excluded);
        extra += usize::from(stalled);
        // A wrong channel outside T tends to confirm itself, so only the clearest leave at first.
        let opened = (room * (round + 1)).div_ceil(OPENING_ROUNDS);
        let others = ranked(&strengths, 0.0).into_iter().filter(|channel| !detection.busy.contains(channel));
        let order: Vec<_> = detection.busy.iter().copied().chain(others).take(room).collect();
        // The same T would give the same solutions, so ever more of the strongest channels leave it.
        let untried = (0..=room).find_map(|more| {
            let next: BTreeSet<_> =
                order.iter().copied().take(opened.min(detection.busy.len() + extra) + more).collect();
            (!tried.contains(&next)).then_some(next)
        });
        let Some(next) = untried else { break };
        excluded = next;
    }
    detection
}

/// Each channel's percentage, from 0 to 1. Larger entries in sparser solutions have more say.
fn votes(solutions: &[Solution], channels: usize) -> Vec<f64> {
    let best = solutions.iter().map(|solution| solution.compressibility).fold(0.0, f64::max);
    let trusted = || solutions.iter().filter(|solution| solution.compressibility >= TRUSTED * best);
    let say = |solution: &Solution| solution.relative_sparsity.powi(2);
    let total: f64 = trusted().map(say).sum();
    let mut votes = vec![0.0; channels];
    for solution in trusted() {
        for (vote, share) in votes.iter_mut().zip(&solution.shares) {
            *vote += say(solution) / total * share / (share + solution.clutter);
        }
    }
    votes
}
