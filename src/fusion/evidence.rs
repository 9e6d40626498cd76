//! Weighs several nodes' levels on one channel, at a false-alarm rate that does not grow with their number.
//!
//! A channel is busy if one level is too high for any of the nodes to reach by chance, or if the squares of
//! all the levels add up to more than chance allows. The first test is the OR of the nodes at the same overall rate,
//! so fusion never misses what that finds. The bound behind the second is so loose that it adds under a tenth
//! to the false alarms.

use crate::model::normal::{deviations, tail};
use crate::model::report::{Report, WEAK_DEVIATIONS};

/// A node's odds of a false alarm are taken to lie between these, whatever its threshold implies.
const LEAST_FALSE_ALARM: f64 = 1e-30;
const MOST_FALSE_ALARM: f64 = 0.4;

/// Recovery may round a level that the node found just at its threshold down to this share of it.
const ROUNDING_SLACK: f32 = 0.999;

/// Chernoff's bound holds for any tilt between 0 and 1/2. The best of so many, this far apart, is taken.
const TILTS: u32 = 12;
const TILT_STEP: f64 = 0.04;

/// The tests for one segment in one frame.
pub struct Scales {
    /// For each report, the level that is busy by itself.
    alone_db: Vec<f32>,
    /// For each report, what a squared level counts for in the sum.
    weights: Vec<f32>,
    enough: f32,
}

impl Scales {
    pub fn new(reports: &[&Report]) -> Self {
        let is_soft = |report: &Report| report.scatter_db > 0.0;
        let nodes = reports.iter().filter(|report| is_soft(report)).count() as f64;
        let false_alarm = |report: &Report| {
            tail((report.threshold_db / report.scatter_db).into()).clamp(LEAST_FALSE_ALARM, MOST_FALSE_ALARM)
        };
        let alone_db = |report: &&Report| match nodes > 1.0 && is_soft(report) {
            true => deviations(false_alarm(report) / nodes) as f32 * report.scatter_db,
            false => report.threshold_db,
        };
        let weight = |report: &&Report| if is_soft(report) { report.scatter_db.powi(-2) } else { 0.0 };
        // The middle one, so that no single node sets the rate for all.
        let mut rates: Vec<f64> =
            reports.iter().filter(|report| is_soft(report)).map(|report| false_alarm(report)).collect();
        rates.sort_by(f64::total_cmp);
        let enough =
            if nodes > 1.0 { chance_sum(nodes, rates[(rates.len() - 1) / 2]) } else { f32::INFINITY };
        Self {
            alone_db: reports.iter().map(alone_db).collect(),
            weights: reports.iter().map(weight).collect(),
            enough,
        }
    }

    /// `levels` holds a report's index and its level, for each level that is not zero.
    pub fn is_busy(&self, mut levels: impl Iterator<Item = (usize, f32)>) -> bool {
        let mut sum = 0.0;
        levels.any(|(report, level_db)| {
            sum += level_db * level_db * self.weights[report];
            level_db >= ROUNDING_SLACK * self.alone_db[report] || sum >= self.enough
        })
    }
}

/// Chernoff's bound on what the squares of so many nodes' censored noise add up to, at these odds.
fn chance_sum(nodes: f64, false_alarm: f64) -> f32 {
    let censor = f64::from(WEAK_DEVIATIONS);
    let bound = |step: u32| {
        let tilt = f64::from(step) * TILT_STEP;
        // The mean of exp(tilt z²) for one node: its level is zero below the censor, and Gaussian above it.
        let root = (1.0 - 2.0 * tilt).sqrt();
        let (censored, reported) = (1.0 - tail(censor), tail(censor * root) / root);
        (nodes * (censored + reported).ln() - false_alarm.ln()) / tilt
    };
    (1..=TILTS).map(bound).fold(f64::INFINITY, f64::min) as f32
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;

    use super::*;

    /// The share of trials called busy when every node's level is normal noise about `mean`.
    fn busy_share(nodes: usize, mean: f32) -> f64 {
        let report = Report { threshold_db: 2.326, scatter_db: 1.0, ..Report::default() };
        let scales = Scales::new(&vec![&report; nodes]);
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut trial = || {
            let levels = (0..nodes).map(|node| (node, mean + rng.sample::<f32, _>(StandardNormal)));
            scales.is_busy(levels.filter(|(_, level)| *level >= WEAK_DEVIATIONS))
        };
        (0..40_000).filter(|_| trial()).count() as f64 / 40_000.0
    }

    #[test]
    fn false_alarms_stay_at_one_nodes_rate_however_many_there_are() {
        for nodes in [1, 2, 10, 100] {
            let share = busy_share(nodes, 0.0);
            assert!((0.008..0.0112).contains(&share), "{nodes} nodes: {share}");
        }
    }

    #[test]
    fn levels_too_weak_for_any_node_add_up() {
        // An OR of 30 nodes at the same overall rate would find 58%.
        assert!(busy_share(30, 1.5) > 0.9);
    }
}
