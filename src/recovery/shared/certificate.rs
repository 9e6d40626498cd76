//! Decides whether a fit is the answer, or could be a coincidence.
//!
//! Any p columns explain p values, and among the many ways to choose a few less, some come close by luck. So a
//! fit counts only if it leaves no more than noise, no other column could stand in for one of its own, and luck
//! is ruled out both for the whole and for every group of its weakest channels.

use std::collections::BTreeSet;

use super::fit::Fit;
use super::noise::within_noise;

/// The odds against luck that an answer needs: a million to one. In noise no answer is that sure of its weakest
/// channel, and it need only beat chance.
const EXACT_NATS: f64 = 14.0;
const NOISY_NATS: f64 = 0.0;
/// Channels that were certain before, with this many equations to spare, are not searched for stand-ins again.
const AMPLE_SPARE: usize = 12;
/// A fit that leaves less than this share of the expected noise is no further evidence.
const LEAST_MISFIT: f64 = 0.01;
/// A column with more than this share of its length along a direction outside the fit is outside the fit. It is
/// well above the rounding of single precision.
const CLEARLY_OUTSIDE: f32 = 1e-5;

/// Whether these fits leave only noise, one by one and together.
pub fn explains<'a>(fits: impl IntoIterator<Item = &'a Fit<'a>>) -> bool {
    let (mut misfit, mut spare) = (0.0, 0);
    let each = fits.into_iter().all(|fit| {
        misfit += fit.misfit();
        spare += fit.spare();
        within_noise(fit.misfit(), fit.spare())
    });
    each && within_noise(misfit, spare)
}

/// Whether these fits, taken together, are the answer. Channels that were `expected` before the values were seen
/// need less evidence.
pub fn certifies(fits: &[Fit], expected: &BTreeSet<usize>) -> bool {
    if !explains(fits) {
        return false;
    }
    let silent = |fit: &Fit| fit.channels().is_empty() && (fit.spare() > 0 || fit.node.active == Some(0));
    if fits.iter().all(|fit| fit.is_determined() || silent(fit)) {
        return !fits.is_empty();
    }
    let exact = fits.iter().all(|fit| fit.node.stands_alone());
    let routine =
        |fit: &Fit| fit.spare() >= AMPLE_SPARE && fit.channels().iter().all(|each| expected.contains(each));
    odds_against_luck(fits, expected) > if exact { EXACT_NATS } else { NOISY_NATS }
        && (fits.iter().all(routine) || !has_stand_in(fits))
}

/// The log-odds against a chance fit, for the least convincing set of weakest channels.
fn odds_against_luck(fits: &[Fit], expected: &BTreeSet<usize>) -> f64 {
    // Each channel, a node that hears it, and the energy that it explains there.
    let mut hearings = Vec::with_capacity(fits.iter().map(|fit| fit.channels().len()).sum());
    for (index, fit) in fits.iter().enumerate() {
        let energies = fit.channels().iter().zip(fit.scores());
        hearings.extend(energies.map(|(&channel, score)| (channel, index, score.max(0.0).powi(2))));
    }
    hearings.sort_unstable_by_key(|&(channel, index, _)| (channel, index));
    let mut order: Vec<_> = (hearings.chunk_by(|a, b| a.0 == b.0))
        .map(|heard| (heard.iter().map(|&(.., energy)| (1.0 + energy).ln()).sum::<f64>(), heard))
        .collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));

    let observed = fits.iter().map(|fit| fit.node.matrix.observed).max().unwrap_or(0);
    // How many channels could have taken the place of one that was not expected, and of one that was.
    let met = order.iter().filter(|(_, heard)| expected.contains(&heard[0].0)).count();
    let rivals = [observed.saturating_sub(order.len()), expected.len() - met];
    let mut taken = [0.0; 2];
    let mut choices = 0.0;
    let mut tails: Vec<_> = fits.iter().map(Tail::new).collect();
    let mut least = f64::INFINITY;
    for (_, heard) in order {
        let kind = usize::from(expected.contains(&heard[0].0));
        taken[kind] += 1.0;
        // The logarithm of a binomial coefficient, one factor at a time.
        choices += (rivals[kind] as f64 / taken[kind]).ln_1p();
        for &(_, index, energy) in heard {
            tails[index].channels += 1.0;
            tails[index].explained += energy;
        }
        // A union bound: the chance of one lucky choice, times the number of choices, in logarithms.
        let surprise = pooled(tails.iter().map(Tail::surprise).sum(), tails.len());
        least = least.min(surprise - choices);
    }
    least
}

/// What some of the weakest channels do for one node's fit.
struct Tail {
    channels: f64,
    explained: f64,
    spare: f64,
    misfit: f64,
}

impl Tail {
    fn new(fit: &Fit) -> Self {
        let spare = fit.spare() as f64;
        Self { channels: 0.0, explained: 0.0, spare, misfit: fit.misfit().max(LEAST_MISFIT * spare) }
    }

    /// Minus the log of the chance that as many random columns would explain as much: a bound on a beta tail.
    fn surprise(&self) -> f64 {
        let (total, dimensions) = (self.explained + self.misfit, self.channels + self.spare);
        if self.explained * self.spare <= self.misfit * self.channels {
            return 0.0;
        }
        // Chernoff's bound: half the divergence of the split of the energy from that of the dimensions.
        let term = |count: f64, energy: f64| 0.5 * count * (count * total / (dimensions * energy)).ln();
        term(self.spare, self.misfit) + term(self.channels, self.explained)
    }
}

/// Discounts a sum of surprises by what that many nodes would gather by chance: Chernoff's bound on a gamma
/// variable, to which each node adds a half on average.
fn pooled(surprise: f64, nodes: usize) -> f64 {
    let chance = 0.5 * nodes as f64;
    if surprise > chance { surprise - chance * (1.0 + (surprise / chance).ln()) } else { 0.0 }
}

/// Whether some other channel's column lies in the span of the fitted ones at every node that observes it, as
/// happens with few rows of +1 and -1. The values then cannot tell them apart.
fn has_stand_in(fits: &[Fit]) -> bool {
    let channels = fits.first().map_or(0, |fit| fit.node.matrix.channels());
    let mut cleared = vec![false; channels];
    fits.iter().flat_map(Fit::channels).for_each(|&channel| cleared[channel] = true);
    for fit in fits.iter().filter(|fit| fit.spare() > 0) {
        // One direction outside the span clears nearly every column; only the rest get the full test.
        let mut probe: Vec<_> = (1..=fit.node.rows()).map(|row| ((row * row) as f64).sin()).collect();
        fit.project_out(&mut probe);
        let matrix = fit.node.matrix;
        for (channel, (along, norm)) in matrix.components(&probe).iter().zip(&matrix.norms).enumerate() {
            cleared[channel] = cleared[channel]
                || along.abs() > CLEARLY_OUTSIDE * norm
                || (*norm > 0.0 && !fit.spans(channel));
        }
        if !cleared.contains(&false) {
            return false;
        }
    }
    (0..channels)
        .any(|channel| !cleared[channel] && fits.iter().any(|fit| fit.node.matrix.norms[channel] > 0.0))
}
