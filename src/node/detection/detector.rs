//! Tallies to levels: how far each busy channel stands above the floor, zero for a free one, and NaN for the rest.

use std::ops::Range;

use super::arrivals::{BLOCK_CHANNELS, CommonMove, Past, could_be_a_trace, slice_rise};
use super::tally::Tally;
use super::thresholds::{AT_ONE_TUNING, IN_A_SWEEP, ThresholdRule};
use super::wide;
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::report::{MAX_LEVEL_DB, WEAK_DEVIATIONS};
use crate::model::units::{from_db, to_db};
use crate::node::floor::layout::divide;
use crate::node::settings::Settings;
use crate::node::statistics::mean;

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

/// One segment's levels, and how to weigh them.
pub struct Levels {
    /// NaN where the channel was not observed, or is in doubt.
    pub db: Vec<f32>,
    /// Every busy level is at least this.
    pub threshold_db: f32,
    pub scatter_db: f32,
}

/// What a channel did in earlier frames.
#[derive(Clone, Copy, Default)]
struct Memory {
    whole: Past,
    strongest_slice: Past,
    /// Its level in the last frame, if that was high enough to keep it busy. Otherwise zero.
    held_db: f32,
    was_faint: bool,
}

/// What the tests found in one channel.
#[derive(Clone, Copy, Default)]
struct Finding {
    level_db: f32,
    is_busy: bool,
    is_faint: bool,
    /// How near it came to being busy, from 0 to 1.
    nearness: f32,
}

/// The detector for one band.
pub struct Detector {
    rule: ThresholdRule,
    run_cost: f32,
    fixed_db: Option<f32>,
    weak_evidence: bool,
    /// The stretches of channels that lie side by side.
    stretches: Vec<Range<usize>>,
    memories: Vec<Memory>,
    findings: Vec<Finding>,
    /// Room for one block of channels.
    levels_db: Vec<f32>,
    rises_db: Vec<f32>,
}

impl Detector {
    pub fn new(band: &Band, is_swept: bool, settings: &Settings) -> Self {
        let is_apart = |&channel: &usize| {
            let (below, above) = (band.edges_hz(channel - 1), band.edges_hz(channel));
            above.start - below.end > above.end - above.start
        };
        let starts: Vec<usize> =
            [0].into_iter().chain((1..band.count()).filter(is_apart)).chain([band.count()]).collect();
        Self {
            rule: ThresholdRule::new(settings.false_alarm, if is_swept { IN_A_SWEEP } else { AT_ONE_TUNING }),
            // A false run costs several channels, so runs get a twentieth of the odds.
            run_cost: -(settings.false_alarm / 20.0).ln() as f32,
            fixed_db: settings.threshold_db,
            weak_evidence: settings.weak_evidence,
            stretches: starts.windows(2).map(|pair| pair[0]..pair[1]).collect(),
            memories: vec![Memory::default(); band.count()],
            levels_db: Vec::new(),
            rises_db: Vec::new(),
            findings: vec![Finding::default(); band.count()],
        }
    }

    /// Runs the tests on one frame of the band. A fixed threshold is the only test when there is one.
    pub fn examine(&mut self, tallies: &[Tally]) {
        self.compare_with_floor(tallies);
        if self.fixed_db.is_none() {
            for stretch in self.stretches.clone() {
                self.search_runs(tallies, stretch);
            }
            let strongest = tallies.iter().map(|tally| tally.power).fold(0.0, f32::max);
            for block in divide(0..tallies.len(), (tallies.len() / BLOCK_CHANNELS).max(1)) {
                self.compare_with_past(tallies, block, strongest);
            }
        }
    }

    fn compare_with_floor(&mut self, tallies: &[Tally]) {
        for ((tally, memory), finding) in tallies.iter().zip(&mut self.memories).zip(&mut self.findings) {
            *finding = Finding::default();
            if tally.share == 0.0 {
                continue;
            }
            let (thresholds, mean_db) = (self.rule.at(tally.values), to_db(tally.power / tally.high));
            let level_db = if tally.burst > 0.0 { mean_db.max(to_db(tally.burst)) } else { mean_db };
            let busy_db = self.fixed_db.unwrap_or(thresholds.busy_db);
            let was_held = memory.held_db > 0.0 && self.fixed_db.is_none();
            let is_held = mean_db >= if was_held { thresholds.hold_db } else { busy_db };
            let is_fading = was_held
                && memory.held_db < busy_db + 2.0 * thresholds.scatter_db
                && mean_db >= thresholds.fade_db;
            memory.held_db = if is_held { mean_db } else { 0.0 };
            let is_busy = is_held || is_fading || level_db >= busy_db;
            let is_faint = !is_busy && tally.low < tally.high && to_db(tally.power / tally.low) >= busy_db;
            *finding = Finding { level_db, is_busy, is_faint, nearness: level_db / busy_db };
        }
    }

    fn search_runs(&mut self, tallies: &[Tally], stretch: Range<usize>) {
        let (tallies, findings) = (&tallies[stretch.clone()], &mut self.findings[stretch.clone()]);
        let memories = &mut self.memories[stretch];
        let values = |tally: &Tally| tally.values.min(RUN_VALUES);
        let most_values = tallies.iter().map(|tally| tally.values).fold(1.0, f32::max);
        if self.rule.at(most_values).busy_db > self.rule.least_db() + POORLY_AVERAGED_DB {
            let highest = 10.0 * RUN_RATIOS[RUN_RATIOS.len() - 1];
            let ratio = |tally: &Tally| (tally.power / (tally.high * FLOOR_ERROR)).clamp(0.0, highest);
            for run in wide::runs(
                tallies.iter().map(|tally| (ratio(tally), values(tally))),
                RUN_RATIOS,
                self.run_cost,
            ) {
                let run_db = to_db(mean(tallies[run.clone()].iter().map(|tally| tally.power / tally.high)));
                let weigh = |channel: usize| (channel, ratio(&tallies[channel]), values(&tallies[channel]));
                let below = wide::blurred_edge((0..run.start).rev().map(weigh), from_db(run_db));
                for channel in
                    below.chain(wide::blurred_edge((run.end..tallies.len()).map(weigh), from_db(run_db)))
                {
                    findings[channel].is_faint = true;
                }
                for finding in findings[run].iter_mut().filter(|finding| !finding.is_busy) {
                    (finding.is_busy, finding.level_db) = (true, run_db);
                }
            }
        }
        // A busy channel counts for nothing here, or its neighbours would never be free.
        let weigh = |((tally, finding), memory): ((&Tally, &Finding), &mut Memory)| {
            let hold = if std::mem::take(&mut memory.was_faint) { FAINT_HOLD } else { 1.0 };
            if finding.is_busy || finding.is_faint {
                (0.0, 0.0)
            } else {
                (hold * tally.power / tally.low, values(tally))
            }
        };
        let channels = tallies.iter().zip(&*findings).zip(&mut *memories).map(weigh);
        for channel in wide::runs(channels, [FAINT_RUN_RATIO], FAINT_RUN_COST).into_iter().flatten() {
            (findings[channel].is_faint, memories[channel].was_faint) = (true, true);
        }
    }

    fn compare_with_past(&mut self, tallies: &[Tally], block: Range<usize>, strongest: f32) {
        let level_db =
            |tally: &Tally| if tally.observed() { to_db(tally.at_unit_gain / tally.share) } else { f32::NAN };
        self.levels_db.clear();
        self.levels_db.extend(tallies[block.clone()].iter().map(level_db));
        let quiet =
            block.clone().zip(&self.levels_db).filter(|(channel, _)| !self.findings[*channel].is_busy);
        self.rises_db.clear();
        self.rises_db.extend(quiet.map(|(channel, &db)| self.memories[channel].whole.rise_db(db)));
        let common = CommonMove::of(&mut self.rises_db, self.rule.arrival_db(0.0));
        for (channel, &db) in block.zip(&self.levels_db).filter(|(_, db)| db.is_finite()) {
            let (tally, memory, finding) =
                (&tallies[channel], &mut self.memories[channel], &mut self.findings[channel]);
            let thresholds = self.rule.at(tally.values);
            let is_own =
                |added: f32| finding.is_busy || !could_be_a_trace(tallies, channel, added, strongest);

            let rise_db = memory.whole.rise_db(db) - common.db;
            let share = memory.whole.share_of_threshold(
                rise_db,
                thresholds.scatter_db.max(common.scatter_db),
                &self.rule,
            );
            // With little averaging a level in dB is too skewed for this test, and the floor's is the keener anyway.
            let is_keener = thresholds.arrival_db < thresholds.busy_db;
            let has_risen = is_keener
                && memory.whole.is_arrival(share)
                && is_own(tally.power * (1.0 - from_db(-rise_db)));

            let slice = (tally.slice > 0.0).then(|| slice_rise(tally, &memory.strongest_slice, &self.rule));
            let slice_added = || (tally.slice - 1.0) * tally.high * tally.slice_values / tally.values;
            let risen_slice =
                slice.filter(|&(_, share)| memory.strongest_slice.is_arrival(share) && is_own(slice_added()));

            if !finding.is_busy && (has_risen || risen_slice.is_some()) {
                (finding.is_busy, finding.level_db) = (true, risen_slice.map_or(rise_db, |(db, _)| db));
            }
            if finding.is_busy {
                memory.whole.wait(common, has_risen);
                memory.strongest_slice.wait(CommonMove::default(), risen_slice.is_some());
                continue;
            }
            if is_keener && share < 1.0 {
                finding.nearness = finding.nearness.max(share);
            }
            memory.whole.learn(db, common, share);
            if let Some((db, share)) = slice {
                memory.strongest_slice.learn(db, CommonMove::default(), share);
            }
        }
    }

    /// The levels of one segment of the frame last examined. Raises `doubt` to the chief one among its channels.
    pub fn levels(&mut self, tallies: &[Tally], segment: Range<usize>, doubt: &mut Option<Doubt>) -> Levels {
        let (tallies, findings) = (&tallies[segment.clone()], &self.findings[segment]);
        let keenest = self.rule.at(tallies.iter().map(|tally| tally.values).fold(1.0, f32::max));
        let threshold_db = self.fixed_db.unwrap_or(keenest.busy_db.min(keenest.arrival_db));
        let scatter_db = if self.fixed_db.is_some() { 0.0 } else { threshold_db / self.rule.deviations };
        let sends_weak = self.weak_evidence && self.fixed_db.is_none();
        let level = |(tally, finding): (&Tally, &Finding)| {
            // Weak evidence is scaled so that the centre can weigh all of it against the one threshold.
            let weak_db = finding.nearness * threshold_db;
            match () {
                _ if finding.is_busy => finding.level_db.clamp(threshold_db.min(MAX_LEVEL_DB), MAX_LEVEL_DB),
                _ if !tally.observed() => f32::NAN,
                _ if finding.is_faint => {
                    *doubt = (*doubt).max(tally.doubt.or(Some(Doubt::UnevenFloor)));
                    f32::NAN
                }
                _ if sends_weak && weak_db >= WEAK_DEVIATIONS * scatter_db => weak_db,
                _ => 0.0,
            }
        };
        Levels { db: tallies.iter().zip(findings).map(level).collect(), threshold_db, scatter_db }
    }
}
