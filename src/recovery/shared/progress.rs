//! One frame's work in hand: which nodes are solved so far, and what they tell the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use super::certificate::certifies;
use super::fit::Fit;
use super::group::Group;
use super::pursuit::pursue;
use crate::recovery::observation::ScaledObservation;
use crate::recovery::{Level, OutOfTime};

/// The price of a channel that other nodes hear, when there is room to try all such channels.
const HINT_PRICE: f32 = 1e-3;
/// When there is not: of one that most nodes hear, and of one that few do.
const COMMON_HINT_PRICE: f32 = 0.03;
const RARE_HINT_PRICE: f32 = 0.6;
/// How often a joint fit may trade its weakest channels for others.
pub const TRADES: usize = 2;
/// How often each node is tried alone. Further rounds seldom help, and many nodes could each add a channel to every
/// round.
const LONE_ROUNDS: usize = 3;

pub struct Progress<'a> {
    pub nodes: &'a [ScaledObservation<'a>],
    /// The levels of each node that is solved.
    pub solved: Vec<Option<Vec<Level>>>,
    /// The channels that solved nodes hear.
    pub found: BTreeSet<usize>,
    /// The likeliest channels of the other nodes.
    pub guess: Vec<usize>,
    pub out_of_time: OutOfTime<'a>,
    /// How many solved nodes hear each channel found.
    hearers: BTreeMap<usize, usize>,
    patient: bool,
}

impl<'a> Progress<'a> {
    /// Unless it is `patient`, live nodes are only tried alone.
    pub fn new(nodes: &'a [ScaledObservation<'a>], patient: bool, out_of_time: OutOfTime<'a>) -> Self {
        Self {
            nodes,
            solved: vec![None; nodes.len()],
            found: BTreeSet::new(),
            guess: Vec::new(),
            out_of_time,
            hearers: BTreeMap::new(),
            patient,
        }
    }

    fn unsolved(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&index| self.solved[index].is_none())
    }

    /// The nodes that are not solved and might yet be.
    pub fn pending(&self) -> Vec<usize> {
        self.unsolved()
            .filter(|&index| self.nodes[index].rows() > 0 && !self.nodes[index].is_hopeless())
            .collect()
    }

    pub fn nodes_at(&self, indices: &[usize]) -> Vec<&'a ScaledObservation<'a>> {
        indices.iter().map(|&index| &self.nodes[index]).collect()
    }

    /// Whether the busy set is certain: some nodes are solved, and the rest have nothing to say against them.
    pub fn is_complete(&self) -> bool {
        let agrees = |node: &ScaledObservation| node.active.is_none() && self.fit_within(node, &self.found).1;
        self.solved.iter().any(Option::is_some) && self.unsolved().all(|index| agrees(&self.nodes[index]))
    }

    /// Whether a search over all pending nodes is both called for and promising. Where the nodes give counts, they
    /// must hold enough values between them to name that many channels.
    pub fn needs_pooling(&self) -> bool {
        let nodes = self.nodes_at(&self.pending());
        if nodes.is_empty() || self.is_complete() || (self.out_of_time)() {
            return false;
        }
        let Some(counts) = nodes.iter().map(|node| node.active).collect::<Option<Vec<_>>>() else {
            return true;
        };
        let most = counts.iter().fold(1, |most, &count| count.max(most)) as f64;
        // A lenient count, since it only rules out the hopeless: half a row goes to each level, and naming k
        // channels of n takes half of k ln(n / k) more.
        let rows_left: f64 =
            nodes.iter().zip(counts).map(|(node, count)| node.rows() as f64 - 0.5 * count as f64).sum();
        let rows_to_name = 0.5 * most * (nodes[0].matrix.channels() as f64 / most).ln();
        self.patient && rows_left >= rows_to_name
    }

    /// The best non-negative fit on these channels only, and whether it explains the node's values.
    pub fn fit_within(&self, node: &'a ScaledObservation<'a>, channels: &BTreeSet<usize>) -> (Fit<'a>, bool) {
        let mut fit = Fit::new(node, []);
        let explains = pursue(&mut fit, || prices(node, channels, 1.0, f32::INFINITY), self.out_of_time);
        (fit, explains)
    }

    fn accept(&mut self, index: usize, levels: Vec<Level>) {
        for level in &levels {
            self.found.insert(level.channel);
            *self.hearers.entry(level.channel).or_default() += 1;
        }
        self.solved[index] = Some(levels);
    }

    /// Accepts these levels if they predict the node's values as they stand.
    pub fn try_levels(&mut self, index: usize, levels: &[Level]) {
        let node = &self.nodes[index];
        let enough = node.rows() > levels.len() || node.active == Some(0);
        let observed = levels.iter().all(|level| node.matrix.norms[level.channel] > 0.0);
        if enough && observed && node.allows(levels.len()) && node.is_predicted_by(levels) {
            self.accept(index, levels.to_vec());
        }
    }

    /// Accepts a node's fit if it stands up without help from other nodes' values.
    pub fn try_fit(&mut self, index: usize, mut fit: Fit, expected: &BTreeSet<usize>) -> bool {
        fit.prune();
        let certain = fit.node.allows(fit.channels().len()) && certifies(slice::from_ref(&fit), expected);
        if certain {
            self.accept(index, fit.levels());
        }
        certain
    }

    /// Solves a node alone, starting from the channels in `start` and favouring those that others hear.
    pub fn try_alone(&mut self, index: usize, start: &[usize]) -> bool {
        let node = &self.nodes[index];
        let mut expected = self.found.clone();
        expected.extend(start);
        let hinted = || {
            if expected.len() < node.rows() {
                return prices(node, &expected, HINT_PRICE, 1.0);
            }
            let mut prices = prices(node, &expected, RARE_HINT_PRICE, 1.0);
            let solved = self.solved.iter().flatten().count();
            let common = self.hearers.iter().filter(|&(_, &hearers)| 2 * hearers > solved.max(2));
            common.for_each(|(&channel, _)| prices[channel] = COMMON_HINT_PRICE);
            prices
        };
        let mut fit = Fit::new(node, start.iter().copied());
        pursue(&mut fit, hinted, self.out_of_time) && self.try_fit(index, fit, &expected)
    }

    /// Solves a node alone, from nothing but each channel's price.
    pub fn try_priced(&mut self, index: usize, prices: Vec<f32>) -> bool {
        let mut fit = Fit::new(&self.nodes[index], []);
        pursue(&mut fit, || prices, self.out_of_time) && self.try_fit(index, fit, &self.found.clone())
    }

    /// Tries `attempt` on each pending node that stands alone, and again whenever others have found more since.
    pub fn each_alone(&mut self, mut attempt: impl FnMut(&mut Self, usize) -> bool) {
        let mut tried_with = vec![None; self.nodes.len()];
        for _ in 0..LONE_ROUNDS {
            for index in self.pending() {
                let hints = Some(self.found.len());
                if self.nodes[index].stands_alone() && tried_with[index] != hints && !(self.out_of_time)() {
                    tried_with[index] = hints;
                    attempt(self, index);
                }
            }
        }
    }

    /// Accepts the nodes that bear out a joint fit of the nodes at `indices`.
    pub fn try_group(&mut self, indices: &[usize], group: &Group, expected: &BTreeSet<usize>) {
        self.guess = group.support().to_vec();
        let (mut accepted, mut fits) = (Vec::new(), Vec::new());
        for (position, fit) in group.witnesses() {
            let mut fit = fit.clone();
            if fit.node.stands_alone() {
                fit.prune()
            } else {
                fit.remove_below(0.0)
            }
            if fit.node.allows(fit.channels().len()) {
                accepted.push(indices[position]);
                fits.push(fit);
            }
        }
        if certifies(&fits, expected) {
            accepted.into_iter().zip(fits).for_each(|(index, fit)| self.accept(index, fit.levels()));
        }
    }

    /// Solves the pending nodes on one set of channels, grown from those found and those in `start`.
    pub fn try_together(&mut self, start: &BTreeSet<usize>) {
        let pending = self.pending();
        let expected = &self.found | start;
        let mut group = Group::new(&self.nodes_at(&pending), expected.iter().copied());
        if group.refine(TRADES, self.out_of_time) {
            return self.try_group(&pending, &group, &expected);
        }
        if (self.out_of_time)() {
            return;
        }
        // Each node may have a few channels of its own besides those that they share.
        group.prune();
        let common = group.support().iter().copied().collect();
        self.each_alone(|progress, index| {
            let prices = prices(&progress.nodes[index], &common, COMMON_HINT_PRICE, 1.0);
            progress.try_priced(index, prices)
                || (!progress.found.is_empty() && progress.try_alone(index, &[]))
        });
    }
}

fn prices(
    node: &ScaledObservation,
    listed: &BTreeSet<usize>,
    listed_price: f32,
    other_price: f32,
) -> Vec<f32> {
    let mut prices = vec![other_price; node.matrix.channels()];
    listed.iter().for_each(|&channel| prices[channel] = listed_price);
    prices
}
