//! Scores answers against the truth, as the paper does, with confidence intervals.

use serde::Deserialize;

use crate::recovery::{Recovery, Status};

/// For 95% intervals.
const Z: f64 = 1.96;

/// One trial's outcomes, over all its frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    hits: usize,
    misses: usize,
    false_alarms: usize,
    correctly_free: usize,
    frames: usize,
    exact: usize,
    solved: usize,
    wrongly_solved: usize,
}

impl Counts {
    pub fn add(&mut self, truth: &[usize], channels: usize, recovery: &Recovery) {
        let hits = recovery.busy.iter().filter(|channel| truth.binary_search(channel).is_ok()).count();
        let false_alarms = recovery.busy.len() - hits;
        let (exact, solved) = (recovery.busy == truth, recovery.status == Status::Solved);
        self.hits += hits;
        self.misses += truth.len() - hits;
        self.false_alarms += false_alarms;
        self.correctly_free += channels - truth.len() - false_alarms;
        self.frames += 1;
        self.exact += usize::from(exact);
        self.solved += usize::from(solved);
        self.wrongly_solved += usize::from(solved && !exact);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    Pod,
    Far,
    Mdr,
    Exact,
    Solved,
    Wrong,
}

impl Metric {
    pub const ALL: [Self; 6] = [Self::Pod, Self::Far, Self::Mdr, Self::Exact, Self::Solved, Self::Wrong];

    pub fn title(self) -> &'static str {
        match self {
            Self::Pod => "POD",
            Self::Far => "FAR",
            Self::Mdr => "MDR",
            Self::Exact => "exact",
            Self::Solved => "solved",
            Self::Wrong => "wrong",
        }
    }

    /// The numerator and the denominator.
    fn parts(self, counts: &Counts) -> (f64, f64) {
        let (part, whole) = match self {
            Self::Pod => (counts.hits, counts.hits + counts.misses),
            Self::Far => (counts.false_alarms, counts.false_alarms + counts.hits),
            Self::Mdr => (counts.misses, counts.misses + counts.correctly_free),
            Self::Exact => (counts.exact, counts.frames),
            Self::Solved => (counts.solved, counts.frames),
            Self::Wrong => (counts.wrongly_solved, counts.frames),
        };
        (part as f64, whole as f64)
    }
}

/// A share from 0 to 1, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    pub trials: Vec<Counts>,
}

impl Tally {
    /// The independent cases to assume when all trials agree: as few as if each could fail entirely.
    fn least_cases(&self, metric: Metric, whole: f64) -> f64 {
        let trials = self.trials.iter().filter(|counts| metric.parts(counts).1 > 0.0).count() as f64;
        let busy: f64 = self.trials.iter().map(|counts| Metric::Pod.parts(counts).1).sum();
        // Even then it could miss only its busy channels.
        if metric == Metric::Mdr { trials * (whole / busy).max(1.0) } else { trials }
    }

    /// Nothing if the denominator is zero, as for FAR when no channel was ever called busy.
    pub fn estimate(&self, metric: Metric) -> Option<Estimate> {
        let parts =
            || self.trials.iter().map(|counts| metric.parts(counts)).filter(|&(_, whole)| whole > 0.0);
        let (part, whole) = parts().fold((0.0, 0.0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
        let value = (whole > 0.0).then(|| part / whole)?;
        // A trial's channels fail together, so the scatter between trials says how many independent cases there were.
        let variance = parts().map(|each| ((each.0 - value * each.1) / whole).powi(2)).sum::<f64>();
        let cases =
            if variance > 1e-20 { value * (1.0 - value) / variance } else { self.least_cases(metric, whole) };
        let cases = cases.min(whole);
        // Wilson's interval: its centre is pulled toward a half, the more so the fewer the cases.
        let pull = Z * Z / cases;
        let centre = (value + pull / 2.0) / (1.0 + pull);
        let reach = (pull * (value * (1.0 - value) + pull / 4.0)).sqrt() / (1.0 + pull);
        Some(Estimate {
            value,
            low: (centre - reach).clamp(0.0, value),
            high: (centre + reach).clamp(value, 1.0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recovery::Update;

    fn trial(busy: &[usize]) -> Counts {
        let mut counts = Counts::default();
        let recovery =
            Recovery { nodes: vec![], busy: busy.to_vec(), status: Status::Solved, update: Update::Full };
        counts.add(&[1, 2, 3, 4], 20, &recovery);
        counts
    }

    #[test]
    fn rates_follow_the_papers_definitions() {
        let tally = Tally { trials: vec![trial(&[1, 2, 3, 8, 9])] };
        let values = Metric::ALL.map(|metric| tally.estimate(metric).unwrap().value);
        assert_eq!(values, [3.0 / 4.0, 2.0 / 5.0, 1.0 / 15.0, 0.0, 1.0, 1.0]);
        assert_eq!(Tally { trials: vec![trial(&[])] }.estimate(Metric::Far), None);
    }

    #[test]
    fn channels_that_fail_together_count_as_one_case() {
        let tally = Tally { trials: [vec![trial(&[1, 2, 3, 4]); 90], vec![trial(&[]); 10]].concat() };
        for metric in [Metric::Exact, Metric::Pod] {
            // Wilson's interval for 90 of 100.
            let Estimate { low, high, .. } = tally.estimate(metric).unwrap();
            assert!((low - 0.8256).abs() < 1e-4 && (high - 0.9448).abs() < 1e-4, "{low} {high}");
        }
    }
}
