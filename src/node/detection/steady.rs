//! Compares channels with the floor: each alone, and then runs of them together.

use std::ops::Range;

use super::findings::{Finding, Findings, least_nearness};
use super::tally::{Tallies, Tally};
use super::thresholds::{ThresholdRule, Thresholds};
use super::wide;
use crate::model::units::{from_db, to_db};
use crate::model::vectors::{each_to_db, highest, leading, places_where, row_of, runs_where};
use crate::node::robust::mean;
use crate::node::settings::Settings;

/// Runs of channels are searched when chance alone raises the threshold by this much.
const POORLY_AVERAGED_DB: f32 = 1.0;

/// A busy run stands at one of these ratios to a floor that is raised by its error. The lowest makes 3.3 dB enough.
const RUN_RATIOS: [f32; 5] = [3.0, 12.0, 50.0, 250.0, 1500.0];
const FLOOR_ERROR: f32 = 1.3;

/// A run at this ratio to the lowest floor is not free, which makes 1.1 dB enough. Ripple does not average away, so
/// a channel counts for at most so many values, and the run must be several channels wide to pay for its start.
const FAINT_RUN_RATIO: f32 = 1.7;
const RUN_VALUES: f32 = 14.0;
const FAINT_RUN_COST: f32 = 12.0;

/// A channel that was in such a run counts this much higher in the next frame, so that the run does not flicker.
const FAINT_HOLD: f32 = 1.15;

pub struct FloorTests {
    run_cost: f32,
    fixed_db: Option<f32>,
    /// Each channel's level in the last frame, if that was high enough to keep it busy. Otherwise zero.
    held_db: Vec<f32>,
    was_faint: Vec<bool>,
}

impl FloorTests {
    pub fn new(channels: usize, settings: &Settings) -> Self {
        Self {
            // A false run costs several channels, so runs get a twentieth of the odds.
            run_cost: -(settings.false_alarm / 20.0).ln() as f32,
            fixed_db: settings.threshold_db,
            held_db: vec![0.0; channels],
            was_faint: vec![false; channels],
        }
    }

    pub fn test_each(&mut self, tallies: &Tallies, rule: &mut ThresholdRule, findings: &mut Findings) {
        let mut first = 0;
        while let Some(&values) = tallies.values.get(first) {
            let thresholds = rule.at(values);
            let is_alike = |other: f32| thresholds.suit(other) | (other == 0.0);
            let end = first + 1 + leading(&tallies.values[first + 1..], is_alike);
            let busy_db = self.fixed_db.unwrap_or(thresholds.busy_db);
            let is_plain = self.plain_channels(tallies, first..end, busy_db, rule);
            let raised = places_where(&is_plain, |is_plain| !is_plain).map(|at| first + at);
            let mut channels = Vec::with_capacity(is_plain.len());
            channels.extend(raised.filter(|&channel| tallies.share[channel] > 0.0));
            let mut means_db =
                Vec::from_iter(channels.iter().map(|&at| tallies.power[at] / tallies.high[at]));
            each_to_db(&mut means_db);
            for (channel, mean_db) in channels.into_iter().zip(means_db) {
                self.test_one(tallies, channel, mean_db, &thresholds, findings);
            }
            first = end;
        }
    }

    /// Most channels are far below any threshold, and need no closer look.
    fn plain_channels(
        &self,
        tallies: &Tallies,
        channels: Range<usize>,
        busy_db: f32,
        rule: &ThresholdRule,
    ) -> Vec<bool> {
        let [busy, near] = [busy_db, busy_db.min(least_nearness(rule) * busy_db)].map(from_db);
        let [power, low, high, burst, held_db] =
            [&tallies.power, &tallies.low, &tallies.high, &tallies.burst, &self.held_db]
                .map(|column| column[channels.clone()].iter());
        let is_low = power
            .zip(low)
            .zip(high)
            .map(move |((power, low), high)| (*power < near * high) & (*power < busy * low));
        let is_idle = burst.zip(held_db).map(|(burst, held_db)| (*burst == 0.0) & (*held_db == 0.0));
        row_of(is_low.zip(is_idle).map(|(is_low, is_idle)| is_low & is_idle))
    }

    /// `mean_db` is the channel's power over its highest floor.
    fn test_one(
        &mut self,
        tallies: &Tallies,
        channel: usize,
        mean_db: f32,
        thresholds: &Thresholds,
        findings: &mut Findings,
    ) {
        let (burst, held_db) = (tallies.burst[channel], &mut self.held_db[channel]);
        let level_db = if burst > 0.0 { mean_db.max(to_db(burst)) } else { mean_db };
        let busy_db = self.fixed_db.unwrap_or(thresholds.busy_db);
        let was_held = *held_db > 0.0 && self.fixed_db.is_none();
        let is_held = mean_db >= if was_held { thresholds.hold_db } else { busy_db };
        let is_fading =
            was_held && *held_db < busy_db + 2.0 * thresholds.scatter_db && mean_db >= thresholds.fade_db;
        *held_db = if is_held { mean_db } else { 0.0 };
        findings.nearness[channel] = level_db / busy_db;
        if is_held || is_fading || level_db >= busy_db {
            return findings.note_busy(channel, level_db);
        }
        let Tally { power, low, high, .. } = tallies.get(channel);
        if low < high && to_db(power / low) >= busy_db {
            findings.note_faint(channel);
        }
    }

    /// `stretch` is channels that lie side by side.
    pub fn test_runs(
        &mut self,
        tallies: &Tallies,
        stretch: Range<usize>,
        rule: &mut ThresholdRule,
        findings: &mut Findings,
    ) {
        let most_values = highest(&tallies.values[stretch.clone()]).max(1.0);
        if rule.at(most_values).busy_db > rule.least_db() + POORLY_AVERAGED_DB {
            self.find_busy_runs(tallies, stretch.clone(), findings);
        }
        self.find_faint_runs(tallies, stretch, findings);
    }

    fn find_busy_runs(&self, tallies: &Tallies, stretch: Range<usize>, findings: &mut Findings) {
        let (power, high) = (&tallies.power[stretch.clone()], &tallies.high[stretch.clone()]);
        let highest = 10.0 * RUN_RATIOS[RUN_RATIOS.len() - 1];
        let ratios: Vec<f32> = power
            .iter()
            .zip(high)
            .map(|(power, high)| (power / (high * FLOOR_ERROR)).clamp(0.0, highest))
            .collect();
        let values = run_values(tallies, &stretch);
        for run in wide::runs(&ratios, &values, RUN_RATIOS, self.run_cost) {
            let run_ratio = mean(run.clone().map(|at| power[at] / high[at]));
            let weigh = |at: usize| (at, ratios[at], values[at]);
            let below = wide::blurred_edge((0..run.start).rev().map(weigh), run_ratio);
            let above = wide::blurred_edge((run.end..ratios.len()).map(weigh), run_ratio);
            below.chain(above).for_each(|at| findings.note_faint(stretch.start + at));
            let run_db = to_db(run_ratio);
            run.for_each(|at| findings.note_busy(stretch.start + at, run_db));
        }
    }

    fn find_faint_runs(&mut self, tallies: &Tallies, stretch: Range<usize>, findings: &mut Findings) {
        let was_faint = &mut self.was_faint[stretch.clone()];
        let (power, low) = (&tallies.power[stretch.clone()], &tallies.low[stretch.clone()]);
        let mut ratios = row_of(power.iter().zip(low).map(|(power, low)| power / low));
        places_where(was_faint, |was_faint| was_faint).for_each(|at| ratios[at] *= FAINT_HOLD);
        was_faint.fill(false);
        // A busy channel counts for nothing here, or its neighbours would never be free.
        let mut values = run_values(tallies, &stretch);
        for run in runs_where(&findings.found[stretch.clone()], |found| found != Finding::Nothing) {
            ratios[run.clone()].fill(FAINT_RUN_RATIO);
            values[run].fill(0.0);
        }
        for at in wide::runs(&ratios, &values, [FAINT_RUN_RATIO], FAINT_RUN_COST).into_iter().flatten() {
            findings.note_faint(stretch.start + at);
            was_faint[at] = true;
        }
    }
}

fn run_values(tallies: &Tallies, stretch: &Range<usize>) -> Vec<f32> {
    row_of(tallies.values[stretch.clone()].iter().map(|values| values.min(RUN_VALUES)))
}
