//! Finds each open transmission again among a frame's peaks, and starts one for whatever is left.

use std::ops::Range;

use super::peaks::{JUMP_DB, Peak, Peaks, top_of};
use super::transmission::{Sight, Stage, Transmission};
use crate::model::frame::{BandFrame, Frame};
use crate::survey::runs::{gap, hull, overlap};
use crate::survey::stretches::rows_where;

/// Fading lifts a signal this far over its mean in under 1 of 1000 fades, so such a peak is someone else's.
const OVERPOWERED_DB: f32 = 12.0;
/// A peak this far under a transmission's level is a deep fade, or what lay beneath it.
const FADED_DB: f32 = 20.0;
/// A transmission on another's skirt is still heard while its level stays this close to what it was.
const STEADY_DB: f32 = 6.0;
/// A carrier that falls this far as its sides rise is being modulated. A second sender takes nothing from it.
const SPREAD_DB: f32 = 1.5;
/// A transmission this wide is not cut to the channels, so one of them is only partly filled. That holds at
/// most half the power.
const WIDE_CHANNELS: usize = 3;
const EDGE_DB: f32 = 3.0;
/// A core that is wider than its peak's top gives up one in so many of the extra channels each frame.
const SHRINKING: usize = 4;

/// One frame's step. Transmissions are in order of their cores' first channels.
pub struct Step<'a> {
    pub frame: &'a Frame,
    pub verdict: &'a BandFrame,
    pub peaks: &'a Peaks,
    /// The frame before was seen.
    pub unbroken: bool,
    pub transmissions: &'a mut Vec<Transmission>,
}

impl Step<'_> {
    /// `claims` is scratch space.
    pub fn follow(&mut self, claims: &mut Vec<(usize, usize)>) {
        claims.clear();
        for (index, transmission) in self.transmissions.iter_mut().enumerate() {
            if transmission.stage == Stage::Open {
                let (sight, peak) = look(transmission, self.peaks);
                transmission.see(sight, self.frame.interval.offset_s);
                claims.extend(peak.map(|peak| (peak, index)));
            }
        }
        claims.sort_unstable();
        let (mut claims, mut holders) = (claims.iter().peekable(), Vec::new());
        for (number, peak) in self.peaks.list.iter().enumerate() {
            holders.clear();
            while let Some(&(_, index)) = claims.next_if(|claim| claim.0 == number) {
                self.admit(index, &mut holders);
            }
            self.start_arrivals(peak, &mut holders);
            self.cover_top(peak, &mut holders);
            self.share_out(peak, &holders);
        }
    }

    /// Of two transmissions in one place, the one whose level fits is heard.
    fn admit(&mut self, index: usize, holders: &mut Vec<usize>) {
        let all = &mut *self.transmissions;
        let Some(rival) = holders.pop_if(|rival| overlap(&all[*rival].core, &all[index].core)) else {
            return holders.push(index);
        };
        let misfit_db = |index: usize| self.peaks.highest_db(&all[index].core) - all[index].recent_db;
        let (winner, loser) =
            if misfit_db(index).abs() < misfit_db(rival).abs() { (index, rival) } else { (rival, index) };
        let sight = if misfit_db(loser) > STEADY_DB { Sight::Masked } else { Sight::Silent };
        all[loser].see(sight, self.frame.interval.offset_s);
        holders.push(winner);
    }

    /// Starts a transmission wherever channels jump up beside one that goes on undisturbed.
    fn start_arrivals(&mut self, peak: &Peak, holders: &mut Vec<usize>) {
        let (peaks, all) = (self.peaks, &*self.transmissions);
        let undisturbed =
            |&index: &usize| all[index].frames > 1 && peaks.rise_db(&all[index].core) > -SPREAD_DB;
        if !peak.stirred || holders.is_empty() || !holders.iter().all(undisturbed) {
            return;
        }
        let held = hull(&all[holders[0]].core, &all[holders[holders.len() - 1]].core);
        let arrives = |channel: usize| {
            let channel = channel..channel + 1;
            peaks.rise_db(&channel) >= JUMP_DB
                && !holders.iter().any(|&index| overlap(&all[index].core, &channel))
        };
        let mut rows: Vec<_> = rows_where(peak.channels.clone(), arrives, |_| true).collect();
        // Splatter and key clicks rise on both sides at once.
        let both_sides = rows.first().is_some_and(|row| row.start < held.start)
            && rows.last().is_some_and(|row| row.end > held.end);
        let is_edge = |row: &Range<usize>| holders.iter().any(|&index| is_edge_of(row, &all[index], peaks));
        rows.retain(|row| (!both_sides || overlap(row, &peak.top)) && !is_edge(row));
        for row in &rows {
            let core = top_of(peaks.levels_db(), row, peaks.highest_db(row));
            self.start(core, peak, holders);
        }
    }

    /// Fits the cores to the peak's top, or starts a transmission if nobody holds it.
    fn cover_top(&mut self, peak: &Peak, holders: &mut Vec<usize>) {
        let all = &mut *self.transmissions;
        let in_top = |&index: &usize| overlap(&all[index].core, &peak.top);
        let (Some(first), Some(last)) = (holders.iter().position(in_top), holders.iter().rposition(in_top))
        else {
            return self.start(peak.top.clone(), peak, holders);
        };
        let (core, top) = (&mut all[holders[first]].core, &peak.top);
        core.start = top.start.min(core.start + top.start.saturating_sub(core.start).div_ceil(SHRINKING));
        let core = &mut all[holders[last]].core;
        core.end = top.end.max(core.end - core.end.saturating_sub(top.end).div_ceil(SHRINKING));
    }

    fn start(&mut self, core: Range<usize>, peak: &Peak, holders: &mut Vec<usize>) {
        let start_seen = self.unbroken && !self.peaks.was_unknown(&core);
        let jumped = start_seen && self.peaks.rise_db(&core) >= JUMP_DB;
        let place = holders.partition_point(|&index| self.transmissions[index].core.start < core.start);
        holders.insert(place, self.transmissions.len());
        self.transmissions.push(Transmission::new(self.frame, core, peak.run.clone(), start_seen, jumped));
    }

    /// Gives each holder its core, and the skirt between two of them to the stronger.
    fn share_out(&mut self, peak: &Peak, holders: &[usize]) {
        let mut start = peak.channels.start;
        for (place, &index) in holders.iter().enumerate() {
            let own = &self.transmissions[index].core;
            let end = match holders.get(place + 1).map(|&next| &self.transmissions[next].core) {
                None => peak.channels.end,
                Some(next) if self.peaks.highest_db(own) > self.peaks.highest_db(next) => next.start,
                Some(next) => next.start - gap(own, next),
            };
            let end = end.clamp(start, peak.channels.end);
            self.transmissions[index].hear(self.frame, self.verdict, &(start..end));
            start = end;
        }
    }
}

/// How a transmission shows, and the peak in which it is heard.
fn look(transmission: &Transmission, peaks: &Peaks) -> (Sight, Option<usize>) {
    let Transmission { core, recent_db, .. } = transmission;
    let first = peaks.list.partition_point(|peak| peak.channels.end <= core.start);
    let under = (first..).zip(&peaks.list[first..]).take_while(|(_, peak)| peak.channels.start < core.end);
    let merit = |peak: &Peak| (overlap(&peak.top, core), peak.level_db);
    let Some((number, peak)) =
        under.reduce(|best, next| if merit(next.1) > merit(best.1) { next } else { best })
    else {
        return (if peaks.is_unknown(core) { Sight::Unknown } else { Sight::Silent }, None);
    };
    // A first frame may be barely filled, so any rise can follow it.
    let may_rise = transmission.frames == 1 && transmission.is_heard();
    let sight = if overlap(&peak.top, core) {
        match peak.level_db {
            db if db > recent_db.max(transmission.level_db()) + OVERPOWERED_DB && !may_rise => Sight::Masked,
            db if db < recent_db - FADED_DB => Sight::Faded,
            _ => Sight::Clear,
        }
    } else {
        match peaks.highest_db(core) - recent_db {
            db if db > STEADY_DB && !may_rise => Sight::Masked,
            db if db < -STEADY_DB => Sight::Silent,
            _ => Sight::Beside,
        }
    };
    (sight, matches!(sight, Sight::Clear | Sight::Beside).then_some(number))
}

/// Whether `row` is just the channel in which a transmission's edge lies, which comes and goes.
fn is_edge_of(row: &Range<usize>, transmission: &Transmission, peaks: &Peaks) -> bool {
    let weaker = peaks.highest_db(row) < transmission.recent_db - EDGE_DB;
    let likely = transmission.core.len() >= WIDE_CHANNELS
        || (weaker && transmission.profile.body().contains(&row.start));
    row.len() == 1 && gap(row, &transmission.core) == 0 && likely
}
