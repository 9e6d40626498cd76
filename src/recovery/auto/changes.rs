//! Finds levels that are whole numbers, from rounded sums and from other levels that differ in few channels.
//!
//! Filters are linear, so the sums less those of the known levels measure only the difference. That is sparse even
//! where the levels are not. And since the answer is in whole numbers it can be tested exactly, with hardly a row
//! to spare.

use crate::model::vectors::{highest, leading, places_where};
use crate::recovery::observation::ScaledObservation;
use crate::recovery::shared::certificate::explains;
use crate::recovery::shared::fit::Fit;
use crate::recovery::shared::growing::GrowingFit;
use crate::recovery::shared::pursuit::pursue;
use crate::recovery::{Filters, Observation};

/// The standard deviation of the error in rounding to a whole number: one over the root of 12.
const ROUNDING_SIGMA: f64 = 0.288_675;

/// A channel that is active, or beside one that has just changed, is about 20 times as likely to change as another.
/// This is the logarithm of that.
const HINT_NATS: f32 = 3.0;

/// With up to so many rows, a greedy search mostly goes wrong in its first step, and is cheap to start again.
const FEW_ROWS: usize = 24;
const STARTS: usize = 4;

/// A change of fewer standard errors than this only soaks up rounding, and blurs the real ones.
const LEAST_SCORE: f64 = 3.0;

/// What each filter reads, rounded. Both ends of a link get the same numbers, as the order of the sum is fixed.
pub fn measure(filters: &[&[f32]], levels: &[u16]) -> Vec<i32> {
    sums(filters, levels).map(|sum| sum.round() as i32).collect()
}

fn sums(filters: &[&[f32]], levels: &[u16]) -> impl Iterator<Item = f64> {
    let active: Vec<_> =
        places_where(levels, |level| level > 0).map(|channel| (channel, levels[channel])).collect();
    filters.iter().map(move |filter| {
        active.iter().map(|&(channel, level)| f64::from(filter[channel]) * f64::from(level)).sum()
    })
}

/// Levels near `known` that measure as `values` and that are `plausible`, if the search meets any.
pub fn find(
    filters: &[&[f32]],
    values: &[i32],
    known: &[u16],
    plausible: &dyn Fn(&[u16]) -> bool,
) -> Option<Vec<u16>> {
    let differences = values.iter().zip(sums(filters, known)).map(|(&value, sum)| f64::from(value) - sum);
    let search = Search { filters, values, known, plausible, differences: differences.collect() };
    search.test([]).or_else(|| search.greedy()).or_else(|| search.least_change())
}

struct Search<'a> {
    filters: &'a [&'a [f32]],
    values: &'a [i32],
    known: &'a [u16],
    plausible: &'a dyn Fn(&[u16]) -> bool,
    /// What the filters read of the changes alone.
    differences: Vec<f64>,
}

impl Search<'_> {
    /// The levels after these changes, if they are an answer.
    fn test(&self, changes: impl IntoIterator<Item = (usize, f64)>) -> Option<Vec<u16>> {
        let mut levels = self.known.to_vec();
        for (channel, change) in changes {
            levels[channel] = (f64::from(levels[channel]) + change).round() as u16;
        }
        (measure(self.filters, &levels) == self.values && (self.plausible)(&levels)).then_some(levels)
    }

    fn observe(&self, filters: Filters) -> Observation {
        Observation::new(0, filters, self.differences.clone()).with_noise_sigma(ROUNDING_SIGMA)
    }

    /// Adds the likeliest channel, one at a time. This needs the fewest rows when the changes are few or uneven.
    fn greedy(&self) -> Option<Vec<u16>> {
        let observation = self.observe(Filters::from_rows(self.known.len(), self.filters).ok()?);
        let scaled = ScaledObservation::new(&observation, self.known.len()).ok()?;
        let mut first_steps = Vec::new();
        for _ in 0..if self.values.len() <= FEW_ROWS { STARTS } else { 1 } {
            let mut growing = GrowingFit::new(Fit::new(&scaled, []));
            let mut hinted: Vec<bool> = self.known.iter().map(|&level| level > 0).collect();
            for step in 1..self.values.len() {
                let barred = if step == 1 { &first_steps[..] } else { &[] };
                let Some(channel) = self.likeliest(&mut growing, &hinted, barred) else { break };
                first_steps.extend((step == 1).then_some(channel));
                growing.push(channel);
                hinted[channel.saturating_sub(1)..(channel + 2).min(self.known.len())].fill(true);
                if explains([&growing.fit])
                    && let Some(levels) = self.test(changes_in(&growing.fit))
                {
                    return Some(levels);
                }
            }
        }
        None
    }

    fn likeliest(&self, growing: &mut GrowingFit, hinted: &[bool], barred: &[usize]) -> Option<usize> {
        let mut closeness = growing.cosines();
        for (cosine, &level) in closeness.iter_mut().zip(self.known) {
            // A level at zero can only rise.
            *cosine = if level > 0 { cosine.abs() } else { *cosine };
        }
        barred.iter().for_each(|&channel| closeness[channel] = 0.0);
        // The closest to the residual among the other channels, and among the hinted ones.
        let mut among = Vec::with_capacity(hinted.len());
        let closest = [false, true].map(|is_hinted| {
            among.clear();
            among.extend(
                closeness
                    .iter()
                    .zip(hinted)
                    .map(|(&cosine, &hinted)| if hinted == is_hinted { cosine } else { 0.0 }),
            );
            let cosine = highest(&among);
            (cosine, (cosine > 0.0).then(|| leading(&among, |other| other != cosine)))
        });
        let spare = (growing.fit.spare() - 1) as f32;
        let rounding_share = spare / growing.fit.misfit() as f32;
        // The log-likelihood that a channel adds. Fitting more closely than the rounding allows adds nothing.
        let nats = |cosine: f32| -0.5 * spare * (1.0 - cosine * cosine).max(rounding_share).ln();
        let [(other_cosine, other), (hinted_cosine, hinted)] = closest;
        if nats(hinted_cosine) + HINT_NATS > nats(other_cosine) { hinted.or(other) } else { other }
    }

    /// Minimises the sum of the changes' sizes. This succeeds from as many rows as
    /// [`measurements_needed`](crate::recovery::measurements_needed) says, however even the changes are.
    fn least_change(&self) -> Option<Vec<u16>> {
        if self.values.len() <= FEW_ROWS / 2 {
            return None;
        }
        // The pursuit finds only positive numbers, so each level that can fall gets a second, negated column.
        let channels = self.known.len();
        let can_fall: Vec<usize> = (0..channels).filter(|&channel| self.known[channel] > 0).collect();
        let widened = self.filters.iter().map(|filter| -> Vec<f32> {
            filter.iter().copied().chain(can_fall.iter().map(|&channel| -filter[channel])).collect()
        });
        let columns = channels + can_fall.len();
        let observation = self.observe(Filters::from_rows(columns, widened).ok()?);
        let scaled = ScaledObservation::new(&observation, columns).ok()?;
        let mut fit = Fit::new(&scaled, []);
        pursue(&mut fit, || vec![1.0; columns], &|| false);
        fit.remove_below(LEAST_SCORE);
        self.test(changes_in(&fit).map(|(column, size)| match column.checked_sub(channels) {
            Some(fallen) => (can_fall[fallen], -size),
            None => (column, size),
        }))
    }
}

fn changes_in(fit: &Fit) -> impl Iterator<Item = (usize, f64)> {
    fit.channels().iter().copied().zip(fit.solution().into_iter().map(|size| size * fit.node.unit))
}

#[cfg(test)]
mod tests {
    use rand::seq::index::sample;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::model::filter::{FilterBanks, FilterDesign, FilterKey};
    use crate::model::report::held_rows;
    use crate::recovery::{Method, measurements_needed};

    #[test]
    fn any_rows_find_the_changes_when_there_are_as_many_as_the_budget_says() {
        let (mut rng, mut banks) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), FilterBanks::default());
        for design in [FilterDesign::Gaussian, FilterDesign::Sign, FilterDesign::Dct, FilterDesign::Circulant]
        {
            for (active, changed, sizes) in
                [(10, 1, 1..80), (0, 20, 40..42), (300, 8, 1..3), (30, 40, 1..300), (500, 3, 1..80)]
            {
                for _ in 0..10 {
                    let mut known = vec![0u16; 500];
                    sample(&mut rng, 500, active).iter().for_each(|channel| known[channel] = 80);
                    let mut truth = known.clone();
                    for channel in sample(&mut rng, 500, changed) {
                        let size = rng.random_range(sizes.clone());
                        truth[channel] = known[channel].checked_sub(size).unwrap_or(known[channel] + size);
                    }
                    let rows = held_rows(
                        rng.random_range(0..300),
                        measurements_needed(changed, 500 + active, Method::Auto),
                    );
                    let filters = banks.rows(FilterKey { design, seed: 1, node: 0 }, 500, &rows);
                    let found = find(&filters, &measure(&filters, &truth), &known, &|_| true);
                    assert!(found == Some(truth), "{design:?}: {changed} changes to {active} levels");
                }
            }
        }
    }
}
