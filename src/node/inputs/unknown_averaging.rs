//! Measures how much a sweep log was averaged, which it does not say, from how its noise scatters.
//!
//! The difference between two bins of one hop cancels the hop's gain. Taking that from the same difference in the
//! last pass, or in the last hop, cancels the receiver's shape too. Signals only add to what is left, so the
//! stretches where it is least are noise.

use crate::node::floor::layout::Hop;
use crate::node::robust::{mean, median, quantile};
use crate::node::statistics::{Averaging, values_behind};

/// A little on the safe side for a Hann window, and more so for none.
const BINS_PER_VALUE: f32 = 2.236;

/// rtl_power gives one value a hop, from thousands of samples, when its bins are 1 MHz or wider. Its hops are never
/// wider than this. Nothing within a hop is left to compare then, and it is taken to scatter by the second figure.
const WIDEST_RTL_HOP_HZ: f64 = 3.3e6;
const WHOLE_HOP_SCATTER_DB: f32 = 0.2;

/// The scatter is read from stretches of so many differences, and from so many stretches at most.
const STRETCH: usize = 32;
const MOST_STRETCHES: usize = 64;

/// The stretch that this share lie below is taken for noise. By chance it reads low, by the second figure.
const QUIET_SHARE: f32 = 0.2;
const QUIET_BIAS: f32 = 0.83;

/// The same for the short gaps between signals, by their mean. They count only where they read under a share
/// of what the stretches do, since they are the rougher estimate.
const GAP: usize = 4;
const GAP_SHARE: f32 = 0.05;
const GAP_BIAS: f32 = 0.27;
const CROWDED: f32 = 0.45;

/// The median size of normal noise, in standard deviations.
const MEDIAN_DEVIATIONS: f32 = 0.6745;

/// The scatter is averaged over about this many passes, and from then on measured in one pass of so many.
const PASSES: usize = 16;

pub struct AveragingEstimate {
    /// The pairs of bins to compare, stretch after stretch, each with the same pair in the hop before.
    pairs: Vec<([usize; 2], Option<[usize; 2]>)>,
    /// The scatter where there are no pairs to measure it on.
    assumed_db: Option<f32>,
    previous_db: Vec<f32>,
    scatter_db: f32,
    measured: usize,
    passes: usize,
    previewed: usize,
}

impl AveragingEstimate {
    pub fn new(hops: &[Hop]) -> Self {
        let mut pairs = Vec::new();
        for (index, hop) in hops.iter().enumerate() {
            // Next neighbours share their noise through the window.
            let apart = if hop.bins.len() > 2 { 2 } else { 1 };
            let before = hops[..index].last().filter(|before| before.bins.len() == hop.bins.len());
            let pair = |hop: &Hop, bin: usize| [hop.bins.start + bin, hop.bins.start + bin + apart];
            pairs.extend(
                (0..hop.bins.len() - apart)
                    .map(|bin| (pair(hop, bin), before.map(|before| pair(before, bin)))),
            );
        }
        let assumed_db =
            (pairs.is_empty() && hops[0].bin_hz < WIDEST_RTL_HOP_HZ).then_some(WHOLE_HOP_SCATTER_DB);
        if pairs.is_empty() {
            pairs = (1..hops.len()).map(|bin| ([bin - 1, bin], None)).collect();
        }
        let pairs = pairs
            .chunks(STRETCH)
            .step_by(pairs.len() / STRETCH / MOST_STRETCHES + 1)
            .flatten()
            .copied()
            .collect();
        Self {
            pairs,
            assumed_db,
            previous_db: Vec::new(),
            scatter_db: 0.0,
            measured: 0,
            passes: 0,
            previewed: 0,
        }
    }

    pub fn preview(&mut self, db: &[f32]) {
        self.measure(db);
        self.previewed += 1;
    }

    pub fn update(&mut self, db: &[f32]) -> Averaging {
        self.passes += 1;
        if self.passes > self.previewed {
            match self.passes % PASSES {
                _ if self.measured < PASSES => self.measure(db),
                0 => self.previous_db = db.to_vec(),
                1 => self.measure(db),
                _ => {}
            }
        }
        // Two standard errors of the estimate, so that a short log errs toward a higher threshold.
        let margin = 1.0 + 2.0 / ((self.pairs.len() * self.measured).max(1) as f32).sqrt();
        let scatter_db =
            self.assumed_db.unwrap_or(if self.measured > 0 { self.scatter_db * margin } else { f32::MAX });
        Averaging { per_bin: values_behind(scatter_db.min(10.0)), bins_per_value: BINS_PER_VALUE }
    }

    fn measure(&mut self, db: &[f32]) {
        let step =
            |db: &[f32], [low, high]: [usize; 2]| db.get(high).map_or(f32::NAN, |above| above - db[low]);
        // A sum of n independent values scatters by the root of n.
        let within = self.quiet_scatter_db(|pair, _| step(db, pair)) / 2f32.sqrt();
        let since = self.quiet_scatter_db(|pair, _| step(db, pair) - step(&self.previous_db, pair)) / 2.0;
        let across = self.quiet_scatter_db(|pair, before| {
            step(db, pair) - before.map_or(f32::NAN, |before| step(db, before))
        }) / 2.0;
        let alone = within.min(across);
        let between_signals = self.smoothest_scatter_db(db);
        let scatter_db = match () {
            _ if since > 0.0 => since,
            _ if between_signals < CROWDED * alone => between_signals,
            _ => alone,
        };
        if scatter_db.is_finite() {
            // The first pass has no other to cancel its signals, so the second replaces it.
            self.measured = (self.measured + 1).min(PASSES);
            self.scatter_db += (scatter_db - self.scatter_db) / (self.measured - 1).max(1) as f32;
        }
        self.previous_db = db.to_vec();
    }

    /// For one pass over a band so crowded that no whole stretch is noise. A second difference cancels the
    /// slope of a signal's skirt, and scatters by the root of 1 + 4 + 1.
    fn smoothest_scatter_db(&self, db: &[f32]) -> f32 {
        let bend = |&([low, high], _): &([usize; 2], _)| {
            if high == low + 2 { (db[low] - 2.0 * db[low + 1] + db[high]).abs() } else { f32::NAN }
        };
        let gaps = self.pairs.windows(GAP).map(|gap| mean(gap.iter().map(bend)));
        quantile(gaps, GAP_SHARE) / GAP_BIAS / 6f32.sqrt()
    }

    fn quiet_scatter_db(&self, difference: impl Fn([usize; 2], Option<[usize; 2]>) -> f32) -> f32 {
        let stretches =
            self.pairs.chunks(STRETCH).filter(|stretch| 2 * stretch.len() >= STRETCH.min(self.pairs.len()));
        let sizes: Vec<f32> = stretches
            .map(|stretch| median(stretch.iter().map(|&(pair, before)| difference(pair, before).abs())))
            .collect();
        // The lowest of few stretches is less of a selection.
        let bias = 1.0 - (1.0 - QUIET_BIAS) * (1.0 - 1.0 / sizes.len() as f32);
        quantile(sizes, QUIET_SHARE) / bias / MEDIAN_DEVIATIONS
    }
}
