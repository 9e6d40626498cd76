//! Compares a channel with its own past, which cancels ripple and spurs, and so finds far weaker signals.

use std::ops::Range;

use super::findings::{Finding, Findings, least_nearness};
use super::past::{CommonMove, HOLD_SHARE, Past, Pasts};
use super::tally::{Tallies, Tally, is_observed};
use super::thresholds::ThresholdRule;
use crate::model::units::{from_db, to_db};
use crate::model::vectors::{highest, places_where, row_of, runs_where};
use crate::node::floor::layout::divide;
use crate::node::statistics::noise_reach;

/// What neighbouring channels do together is read from blocks of about so many.
const BLOCK_CHANNELS: usize = 32;

/// What a stronger signal may put into a channel, as shares of its power: its keying or modulation one channel
/// away, falling with the square of the distance; its mirror image; and distortion anywhere.
const SIDEBAND: f32 = 0.02;
const SIDEBAND_CHANNELS: usize = 64;
const IMAGE: f32 = 2e-3;
const DISTORTION: f32 = 3e-6;

/// A narrow signal in a wide channel must raise the strongest slice by this much.
const SLICE_RISE_DB: f32 = 3.0;

/// Each channel's past: as a whole, and that of its strongest slice.
pub struct Arrivals {
    wholes: Pasts,
    slices: Vec<Past>,
}

/// One band in one frame.
struct Surroundings<'a> {
    tallies: &'a Tallies,
    band: Range<usize>,
    strongest: f32,
}

impl Arrivals {
    pub fn new(channels: usize) -> Self {
        Self { wholes: Pasts::new(channels), slices: vec![Past::default(); channels] }
    }

    pub fn test(
        &mut self,
        tallies: &Tallies,
        band: Range<usize>,
        rule: &mut ThresholdRule,
        findings: &mut Findings,
    ) {
        let around =
            Surroundings { tallies, band: band.clone(), strongest: highest(&tallies.power[band.clone()]) };
        let means_db = tallies.mean_db(&tallies.at_unit_gain, band.clone());
        let if_observed =
            |(&db, &vouched)| if is_observed(vouched) & f32::is_finite(db) { db } else { f32::NAN };
        let levels_db = row_of(means_db.iter().zip(&tallies.vouched[band.clone()]).map(if_observed));
        let mut rises_db = self.wholes.rises_db(band.clone(), &levels_db);
        runs_where(&findings.found[band.clone()], |found| found == Finding::Busy)
            .for_each(|run| rises_db[run].fill(f32::NAN));
        let keenest_db = rule.at(highest(&tallies.values[band.clone()])).arrival_db;
        let (mut commons_db, mut scatters_db) = (vec![0.0; band.len()], vec![0.0; band.len()]);
        for block in divide(0..band.len(), (band.len() / BLOCK_CHANNELS).max(1)) {
            let common = CommonMove::of(&rises_db[block.clone()], keenest_db);
            commons_db[block.clone()].fill(common.db);
            scatters_db[block].fill(common.scatter_db);
        }

        let is_idle = self.idle_channels(&around, &rises_db, &commons_db, keenest_db, rule);
        for run in runs_where(&is_idle, |is_idle| is_idle) {
            self.wholes.learn_idle(
                band.start + run.start..band.start + run.end,
                &levels_db[run.clone()],
                &commons_db[run],
            );
        }
        for at in places_where(&is_idle, |is_idle| !is_idle).filter(|&at| levels_db[at].is_finite()) {
            let channel = band.start + at;
            // A station that has always been on has no past to rise from.
            if !findings.is_busy(channel) || self.wholes.frames[channel] > 0.0 {
                let common = CommonMove { db: commons_db[at], scatter_db: scatters_db[at] };
                self.test_one(&around, channel, levels_db[at], common, rule, findings);
            }
        }
    }

    /// Nearly every rise is too small a share of even the lowest threshold to matter, and needs no closer look.
    fn idle_channels(
        &self,
        around: &Surroundings,
        rises_db: &[f32],
        commons_db: &[f32],
        keenest_db: f32,
        rule: &ThresholdRule,
    ) -> Vec<bool> {
        let Surroundings { tallies, band, .. } = around;
        let idle_db = least_nearness(rule).min(HOLD_SHARE) * keenest_db;
        let own_rises_db = rises_db.iter().zip(commons_db).map(|(rise_db, common_db)| rise_db - common_db);
        let is_level = own_rises_db.map(move |db| (db > -keenest_db) & (db < idle_db));
        let pasts = self.wholes.has_risen[band.clone()].iter().zip(&self.wholes.suspect_db[band.clone()]);
        let was_level = pasts.map(|(has_risen, suspect_db)| !has_risen & (*suspect_db == 0.0));
        let each = is_level.zip(was_level).zip(&tallies.slice[band.clone()]);
        row_of(each.map(|((is_level, was_level), slice)| is_level & was_level & (*slice == 0.0)))
    }

    fn test_one(
        &mut self,
        around: &Surroundings,
        channel: usize,
        db: f32,
        common: CommonMove,
        rule: &mut ThresholdRule,
        findings: &mut Findings,
    ) {
        let (tally, mut whole, strongest_slice) =
            (around.tallies.get(channel), self.wholes.get(channel), &mut self.slices[channel]);
        let thresholds = rule.at(tally.values);
        let is_own = |added: f32| findings.is_busy(channel) || !around.could_be_a_trace(channel, added);

        let rise_db = whole.rise_db(db) - common.db;
        let share = whole.share_of_threshold(rise_db, thresholds.scatter_db.max(common.scatter_db), rule);
        // With little averaging a level in dB is too skewed for this test, and the floor's is the keener anyway.
        let is_keener = thresholds.arrival_db < thresholds.busy_db;
        let has_risen =
            is_keener && whole.is_arrival(share) && is_own(tally.power * (1.0 - from_db(-rise_db)));

        let slice = (tally.slice > 0.0).then(|| slice_rise(&tally, strongest_slice, rule));
        let slice_added = || (tally.slice - 1.0) * tally.high * tally.slice_values / tally.values;
        let risen_slice =
            slice.filter(|&(_, share)| strongest_slice.is_arrival(share) && is_own(slice_added()));

        if has_risen || risen_slice.is_some() {
            findings.note_busy(channel, risen_slice.map_or(rise_db, |(db, _)| db));
        }
        if findings.is_busy(channel) {
            whole.wait(common, has_risen);
            strongest_slice.wait(CommonMove::default(), risen_slice.is_some());
            return self.wholes.set(channel, whole);
        }
        if is_keener && share < 1.0 {
            findings.nearness[channel] = findings.nearness[channel].max(share);
        }
        whole.learn(db, common, share);
        self.wholes.set(channel, whole);
        if let Some((db, share)) = slice {
            strongest_slice.learn(db, CommonMove::default(), share);
        }
    }
}

/// The level of a channel's strongest slice in dB, and its rise over its `past` as a share of the threshold.
fn slice_rise(tally: &Tally, past: &Past, rule: &ThresholdRule) -> (f32, f32) {
    // The strongest of many slices lies a deviation or more up, and rises from there.
    let reach = |deviations: f32| noise_reach(tally.slice_values, deviations);
    let chance_db = to_db(reach(rule.deviations + 1.0) / reach(1.0));
    let needed_db = SLICE_RISE_DB.max(chance_db).max(rule.arrival_db(past.scatter_db(0.0)));
    let db = to_db(tally.slice);
    (db, past.rise_db(db) / needed_db)
}

impl Surroundings<'_> {
    /// Whether so much added power in a channel could be the trace of a stronger signal.
    fn could_be_a_trace(&self, channel: usize, added: f32) -> bool {
        let Self { tallies, band, strongest } = self;
        let sideband = |other: usize| {
            SIDEBAND * (tallies.power[other] - tallies.high[other]) / (other.abs_diff(channel) as f32).powi(2)
        };
        let mut near = channel.saturating_sub(SIDEBAND_CHANNELS).max(band.start)
            ..(channel + SIDEBAND_CHANNELS + 1).min(band.end);
        added < IMAGE * tallies.mirror[channel] + DISTORTION * strongest
            || near.any(|other| other != channel && sideband(other) > added)
    }
}
