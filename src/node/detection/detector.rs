//! Tallies to levels: how far each busy channel stands above the floor, zero for a free one, and NaN for the rest.

use std::ops::Range;
use std::sync::Arc;

use super::arrivals::Arrivals;
use super::findings::{Finding, Findings};
use super::steady::FloorTests;
use super::tally::{Tallies, is_observed};
use super::thresholds::{AT_ONE_TUNING, IN_A_SWEEP, ThresholdRule};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::report::{MAX_LEVEL_DB, WEAK_DEVIATIONS};
use crate::model::vectors::{highest, places_where, row_of};
use crate::node::settings::Settings;

/// One segment's levels, and how to weigh them.
pub struct Levels {
    /// NaN where the channel was not observed, or is in doubt.
    pub db: Vec<f32>,
    /// Every busy level is at least this.
    pub threshold_db: f32,
    pub scatter_db: f32,
}

/// Channels are counted through all bands.
pub struct Detector {
    rule: ThresholdRule,
    fixed_db: Option<f32>,
    weak_evidence: bool,
    bands: Vec<Range<usize>>,
    /// The stretches of channels that lie side by side.
    stretches: Vec<Range<usize>>,
    floor_tests: FloorTests,
    arrivals: Arrivals,
    findings: Findings,
}

impl Detector {
    pub fn new(bands: &[Arc<Band>], is_swept: bool, settings: &Settings) -> Self {
        let (mut ranges, mut starts, mut channels) = (Vec::new(), Vec::new(), 0);
        for band in bands {
            let is_apart = |&channel: &usize| {
                let (below, above) = (band.edges_hz(channel - 1), band.edges_hz(channel));
                above.start - below.end > above.end - above.start
            };
            starts.extend(
                [0].into_iter().chain((1..band.count()).filter(is_apart)).map(|start| channels + start),
            );
            ranges.push(channels..channels + band.count());
            channels += band.count();
        }
        starts.push(channels);
        Self {
            rule: ThresholdRule::new(settings.false_alarm, if is_swept { IN_A_SWEEP } else { AT_ONE_TUNING }),
            fixed_db: settings.threshold_db,
            weak_evidence: settings.weak_evidence,
            bands: ranges,
            stretches: starts.windows(2).map(|pair| pair[0]..pair[1]).collect(),
            floor_tests: FloorTests::new(channels, settings),
            arrivals: Arrivals::new(channels),
            findings: Findings::new(channels),
        }
    }

    /// Runs the tests on one frame. A fixed threshold is the only test when there is one.
    pub fn examine(&mut self, tallies: &Tallies) {
        let Self { rule, findings, .. } = self;
        findings.clear();
        self.floor_tests.test_each(tallies, rule, findings);
        if self.fixed_db.is_none() {
            for stretch in &self.stretches {
                self.floor_tests.test_runs(tallies, stretch.clone(), rule, findings);
            }
            for band in &self.bands {
                self.arrivals.test(tallies, band.clone(), rule, findings);
            }
        }
    }

    /// The levels of one segment of the frame last examined. Raises `doubt` to the chief one among its channels.
    pub fn levels(&mut self, tallies: &Tallies, segment: Range<usize>, doubt: &mut Option<Doubt>) -> Levels {
        let keenest = self.rule.at(highest(&tallies.values[segment.clone()]).max(1.0));
        let threshold_db = self.fixed_db.unwrap_or(keenest.busy_db.min(keenest.arrival_db));
        let scatter_db = if self.fixed_db.is_some() { 0.0 } else { threshold_db / self.rule.deviations };
        let unless_found = |&vouched: &f32| if is_observed(vouched) { 0.0 } else { f32::NAN };
        let mut db = row_of(tallies.vouched[segment.clone()].iter().map(unless_found));
        if self.weak_evidence && self.fixed_db.is_none() {
            for (db, nearness) in db.iter_mut().zip(&self.findings.nearness[segment.clone()]) {
                // Weak evidence is scaled so that the centre can weigh all of it against the one threshold.
                let weak_db = nearness * threshold_db;
                *db += if weak_db >= WEAK_DEVIATIONS * scatter_db { weak_db } else { 0.0 };
            }
        }
        for at in places_where(&self.findings.found[segment.clone()], |found| found != Finding::Nothing) {
            let channel = segment.start + at;
            if self.findings.is_busy(channel) {
                db[at] = self.findings.levels_db[channel].clamp(threshold_db.min(MAX_LEVEL_DB), MAX_LEVEL_DB);
            } else if !db[at].is_nan() {
                *doubt = (*doubt).max(tallies.doubt[channel].or(Some(Doubt::UnevenFloor)));
                db[at] = f32::NAN;
            }
        }
        Levels { db, threshold_db, scatter_db }
    }
}
