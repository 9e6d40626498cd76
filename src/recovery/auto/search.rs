//! The `auto` method's recovery from nothing: nodes alone, then together, the cheapest way first.

use std::collections::BTreeSet;

use super::propagation::Propagation;
use crate::recovery::shared::fit::Fit;
use crate::recovery::shared::group::Group;
use crate::recovery::shared::kernels::ranked;
use crate::recovery::shared::progress::{Progress, TRADES};

/// Runs of expectation propagation: the step of each, and the occupied channels it expects as a share of the rows.
/// They settle in different places, so one often succeeds where another failed.
const RUNS: [(f64, f64); 6] = [(0.4, 0.4), (0.2, 0.2), (0.15, 0.7), (0.3, 0.08), (0.5, 1.0), (0.1, 0.3)];
const ITERATIONS: usize = 96;
/// Nodes that count their own levels are live, and their next frame is worth more than a long search of this one.
const LIVE_ITERATIONS: usize = 30;
/// The multiplications that one frame may spend on propagation: some seconds' worth.
const WORK: f64 = 3e10;
/// What weighing one channel at one node against the prior costs, in multiplications.
const PRIOR_WORK: usize = 1000;
/// The odds are tested against the values this often, since they point to the answer long before they settle.
const CHECK_EVERY: usize = 6;
/// A search of one node is cheap, so it may trade its weakest channels more often than a joint one.
const LONE_TRADES: usize = 8;
/// A run ends when no channel's chance changes by more than this.
const SETTLED: f64 = 1e-3;
/// The chance that a channel which a solved node hears is occupied at the others.
const HINTED: f64 = 0.8;
/// Failing all else, the guess is the channels that seemed occupied at this share of the checks.
const GUESS_SHARE: f64 = 0.25;

pub fn recover(progress: &mut Progress) {
    if progress.is_complete() {
        return;
    }
    progress.each_alone(|progress, index| {
        let unhinted = vec![1.0; progress.nodes[index].matrix.channels()];
        progress.try_alone(index, &[]) || (!progress.found.is_empty() && progress.try_priced(index, unhinted))
    });
    if progress.needs_pooling() {
        progress.try_together(&BTreeSet::new());
    }
    if !progress.needs_pooling() {
        return;
    }
    let pending = progress.pending();
    let live = pending.iter().all(|&index| progress.nodes[index].active.is_some());
    // If the nodes hear different channels, no one set fits them all.
    let apart = pending.len() > 1;
    if apart {
        progress.each_alone(search_alone);
    }
    if progress.needs_pooling()
        && !propagate(progress, if live { LIVE_ITERATIONS } else { RUNS.len() * ITERATIONS })
        && apart
    {
        for index in progress.pending() {
            if !progress.nodes[index].stands_alone() && !progress.try_alone(index, &[]) {
                search_alone(progress, index);
            }
        }
    }
}

/// A greedy search of one node, which finds a few uneven levels from fewer values than l1 needs.
fn search_alone(progress: &mut Progress, index: usize) -> bool {
    let node = &progress.nodes[index];
    let mut group = Group::new(&[node], []);
    group.refine(LONE_TRADES, progress.out_of_time)
        && progress.try_fit(index, Fit::new(node, group.support().iter().copied()), &progress.found.clone())
}

/// Runs expectation propagation on the pending nodes, and says whether it explained their values.
fn propagate(progress: &mut Progress, iterations: usize) -> bool {
    let pending = &progress.pending();
    let nodes = progress.nodes_at(pending);
    let channels = nodes[0].matrix.channels();
    let work: f64 = nodes.iter().map(|node| (channels * (2 * node.rows().pow(2) + PRIOR_WORK)) as f64).sum();
    let mut left = iterations.min((WORK / work) as usize);
    if left < CHECK_EVERY {
        return false;
    }
    let rows = nodes.iter().map(|node| node.rows()).max().unwrap_or(0) as f64;
    let counted = nodes.iter().filter_map(|node| node.active).max();
    let hints = (0..channels).map(|channel| progress.found.contains(&channel).then_some(HINTED)).collect();
    let mut propagation = Propagation::new(&nodes, hints);
    let noisy = nodes.iter().any(|node| !node.stands_alone());
    let mut checked = BTreeSet::new();
    let mut votes = vec![0.0; channels];
    let mut checks = 0.0;

    for (step, expected) in RUNS {
        propagation.restart(counted.map_or(expected * rows, |count| count as f64));
        let allowed = left.min(ITERATIONS);
        for iteration in 1..=allowed {
            left -= 1;
            let Some(change) = propagation.iterate(step, progress.out_of_time) else { break };
            let last = change < SETTLED && iteration >= CHECK_EVERY || iteration == allowed;
            if !last && iteration % CHECK_EVERY != 0 {
                continue;
            }
            let likely = ranked(propagation.odds(), 0.0);
            likely.iter().take(rows as usize).for_each(|&channel| votes[channel] += 1.0);
            checks += 1.0;
            if checked.insert(BTreeSet::from_iter(likely.iter().copied())) || last {
                let mut group = Group::new(&nodes, likely);
                if group.refine(TRADES, progress.out_of_time) {
                    progress.try_group(pending, &group, &progress.found.clone());
                    // In noise, a set that fits and is still in doubt will stay so.
                    if progress.is_complete() || (noisy && last) {
                        return true;
                    }
                }
            }
            if last {
                break;
            }
        }
        if allowed == 0 || (progress.out_of_time)() {
            break;
        }
        // Nodes that hear different channels fit no common set, but each can follow its own beliefs.
        progress.each_alone(|progress, index| {
            let site = pending.partition_point(|&other| other < index);
            progress.try_priced(index, propagation.prices(site)) || progress.try_alone(index, &[])
        });
        if progress.is_complete() {
            return true;
        }
    }
    if noisy || progress.guess.is_empty() {
        progress.guess = ranked(&votes, GUESS_SHARE * checks);
    }
    false
}
