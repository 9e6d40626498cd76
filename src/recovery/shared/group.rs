//! Fits one set of channels at several nodes, and improves the set by what all their residuals say.

use super::certificate::explains;
use super::fit::{Fit, SIGNIFICANT};
use super::growing::{GrowingFit, ROUNDING_SHARE};
use super::kernels::{add_scaled, dot, energy, worst_few};
use super::noise::within_noise;
use super::prior::{Belief, Reading, kinds, odds};
use crate::recovery::OutOfTime;
use crate::recovery::observation::ScaledObservation;

/// The log-odds that a channel needs to stay in the set.
const KEEP_ODDS: f64 = 1.0;
/// Nodes that share their filters repeat one another's errors, so their joint evidence counts this much more.
const SUBSPACE_WEIGHT: f32 = 4.0;
/// No column counts as explaining more than this share of a residual, which keeps the logarithm of the rest finite.
const MOST_EXPLAINED: f32 = 0.9999;
/// A residual adds a direction to the subspace when its new part has this many times the energy of noise.
const ABOVE_NOISE: f64 = 10.0;

#[derive(Clone)]
pub struct Group<'a> {
    members: Vec<GrowingFit<'a>>,
    support: Vec<usize>,
    channels: usize,
}

impl<'a> Group<'a> {
    /// Fits as many of the first of these channels as leave some node an equation to spare.
    pub fn new(nodes: &[&'a ScaledObservation<'a>], support: impl IntoIterator<Item = usize>) -> Self {
        let support: Vec<_> = support.into_iter().take(capacity(nodes.iter().copied())).collect();
        let member = |&node| GrowingFit::new(Fit::new(node, support.iter().copied()));
        let members = nodes.iter().map(member).collect();
        Self { members, support, channels: nodes.first().map_or(0, |node| node.matrix.channels()) }
    }

    pub fn support(&self) -> &[usize] {
        &self.support
    }

    /// The fits that can tell whether the set is right, with their positions among the nodes.
    pub fn witnesses(&self) -> impl Iterator<Item = (usize, &Fit<'a>)> {
        let fits = self.members.iter().map(|member| &member.fit).enumerate();
        fits.filter(|(_, fit)| fit.spare() > 0 || fit.is_determined())
    }

    pub fn explains(&self) -> bool {
        explains(self.witnesses().map(|(_, fit)| fit))
    }

    fn push(&mut self, channel: usize) {
        self.support.push(channel);
        self.members.iter_mut().for_each(|member| member.push(channel));
    }

    fn remove(&mut self, channel: usize) {
        self.support.retain(|&each| each != channel);
        for member in &mut self.members {
            let was_full = member.fit.spare() == 0;
            member.remove(channel);
            for &other in self.support.iter().filter(|_| was_full) {
                if !member.fit.channels().contains(&other) {
                    member.push(other);
                }
            }
        }
    }

    /// The channel outside the set that would explain the most, at positive levels.
    fn best_candidate(&mut self) -> Option<usize> {
        let mut gains = vec![0.0; self.channels];
        for member in self.members.iter_mut().filter(|member| member.fit.spare() > 0) {
            let spare = member.fit.spare() as f32;
            // The share of the residual that is signal, so that nothing gains by fitting noise exactly.
            let signal = (1.0 / (1.0 + f64::from(spare) / member.fit.misfit())) as f32;
            for (gain, cosine) in gains.iter_mut().zip(member.cosines()) {
                let explained = (signal * cosine * cosine).min(MOST_EXPLAINED);
                // The log-likelihood gained. A column that would need a negative level counts against itself.
                *gain -= spare * if cosine > 0.0 { (1.0 - explained).ln() } else { explained };
            }
        }
        self.add_subspace_gains(&mut gains);
        self.support.iter().for_each(|&channel| gains[channel] = 0.0);
        (0..self.channels)
            .filter(|&channel| gains[channel] > 0.0)
            .max_by(|&a, &b| gains[a].total_cmp(&gains[b]))
    }

    /// Nodes that share their filters also share their misleading correlations, but their residuals span a space
    /// that the missing channels' columns lie in or near. Rewards each column for its part in that space.
    fn add_subspace_gains(&self, gains: &mut [f32]) {
        let Some(lead) = self.members.iter().max_by_key(|member| member.fit.spare()) else { return };
        let (matrix, spare) = (lead.fit.node.matrix, lead.fit.spare());
        let mut basis = Vec::<Vec<f64>>::new();
        for GrowingFit { fit, .. } in
            self.members.iter().filter(|member| member.fit.node.matrix.matches(matrix))
        {
            let mut new = fit.residual().to_vec();
            for direction in &basis {
                let along = dot(direction, &new);
                add_scaled(&mut new, -along, direction);
            }
            let left = energy(&new);
            if left > ABOVE_NOISE * spare as f64 * fit.node.sigma.powi(2) {
                basis.push(new.iter().map(|value| value / left.sqrt()).collect());
            }
        }
        if basis.len() < 2 || basis.len() >= spare {
            return;
        }
        let mut inside = vec![0.0; gains.len()];
        for direction in &basis {
            inside
                .iter_mut()
                .zip(matrix.components(direction))
                .for_each(|(sum, along)| *sum += along * along);
        }
        for (channel, gain) in gains.iter_mut().enumerate().filter(|&(channel, _)| lead.is_outside(channel)) {
            let share_beyond = (1.0 - inside[channel] / lead.outside[channel]).max(ROUNDING_SHARE);
            *gain -= SUBSPACE_WEIGHT * spare as f32 * share_beyond.ln();
        }
    }

    /// The log-odds that each channel of the set is occupied, taking what the set leaves over for noise.
    fn odds(&self) -> Vec<f64> {
        let occupancy = self.support.len() as f64 / self.channels as f64;
        let mut chances = vec![kinds(occupancy); self.support.len()];
        let mut plain = vec![false; self.support.len()];
        for (_, fit) in self.witnesses() {
            let inflation = if within_noise(fit.misfit(), fit.spare()) {
                1.0
            } else {
                (fit.misfit() / fit.spare() as f64).sqrt()
            };
            for ((channel, level), error) in fit.channels().iter().zip(fit.solution()).zip(fit.errors()) {
                let Some(position) = self.support.iter().position(|each| each == channel) else { continue };
                let share = f64::from(fit.node.matrix.norms[*channel]) / fit.node.length();
                let belief = Belief { mean: level * share, variance: (inflation * error * share).powi(2) };
                Reading::new(belief).inform(&mut chances[position]);
                plain[position] |= inflation == 1.0 && level > SIGNIFICANT * error;
            }
        }
        // The prior knows nothing of levels far below its smallest size, which exact values can still show.
        chances
            .iter()
            .zip(plain)
            .map(|(chances, plain)| odds(chances).max(if plain { KEEP_ODDS } else { f64::MIN }))
            .collect()
    }

    fn weakest(&self) -> Option<(usize, f64)> {
        self.support.iter().copied().zip(self.odds()).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Removes, weakest first, the channels that are probably free.
    pub fn prune(&mut self) {
        loop {
            let worst = worst_few(&self.odds(), KEEP_ODDS);
            if worst.is_empty() {
                return;
            }
            worst.into_iter().for_each(|position| self.remove(self.support[position]));
        }
    }

    /// Adds channels until the set explains all values, then tidies it. When it is full and still does not, trades
    /// its weakest channels for others, up to `trades` times. Says whether it ends up explaining the values.
    pub fn refine(&mut self, mut trades: usize, out_of_time: OutOfTime) -> bool {
        let capacity = capacity(self.members.iter().map(|member| member.fit.node));
        let mut depth = 1;
        while !self.explains() {
            if out_of_time() {
                return false;
            }
            if let Some(channel) = (self.support.len() < capacity).then(|| self.best_candidate()).flatten() {
                self.push(channel);
                continue;
            }
            if trades == 0 {
                return false;
            }
            trades -= 1;
            depth += 2;
            for _ in (0..depth).take_while(|_| !out_of_time()) {
                if let Some((channel, _)) = self.weakest() {
                    self.remove(channel);
                }
            }
        }
        self.prune();
        // A channel can be too weak to spoil the fit, and still be more likely there than not.
        while self.members.iter().any(|member| !member.fit.node.stands_alone()) && !out_of_time() {
            let before = self.support.len();
            let Some(channel) = self.best_candidate().filter(|_| before < capacity) else { break };
            self.push(channel);
            self.prune();
            if self.support.len() <= before {
                break;
            }
        }
        self.explains()
    }
}

/// The most channels that these nodes can test.
fn capacity<'a>(nodes: impl Iterator<Item = &'a ScaledObservation<'a>>) -> usize {
    nodes
        .map(|node| node.rows().saturating_sub(usize::from(node.rows() < node.matrix.observed)))
        .max()
        .unwrap_or(0)
}
