//! Puts the parts of transmissions together.

use super::parts::{Neighbourhood, Part};
use super::transmission::{Sight, Stage, Transmission};
use crate::survey::runs::{gap, overlap};

/// A transmission's parts are sought among so many others on each side, which keeps the work linear.
const NEIGHBOURS: usize = 48;
/// A piece may be given to a transmission that goes on, even if that is this much weaker.
const HEIR_DB: f32 = 6.0;

pub struct Assembly<'a> {
    /// In order of their cores' first channels.
    pub all: &'a mut [Transmission],
    pub frame_s: f64,
    /// The channels that follow a gap in a plan.
    pub breaks: &'a [usize],
}

impl Assembly<'_> {
    /// Gives each transmission that has ended to the one that it is part of, if any. One that is not clearly
    /// heard goes with its transmission too.
    pub fn settle(&mut self) {
        let minors = self.weakest_first(|one| {
            one.stage == Stage::Ended || (one.stage == Stage::Open && one.sight != Sight::Clear)
        });
        let eligible =
            |minor: &Transmission, major: &Transmission| [minor.stage, major.stage].contains(&Stage::Ended);
        self.join_pieces(&minors, eligible);
        // The strongest first, so that a transmission has its inner sidebands when the outer ones are judged.
        for &minor in minors.iter().rev() {
            if let Some((major, part)) = self.whole_of(minor, eligible) {
                self.absorb(major, minor, part);
            }
        }
    }

    /// Joins the pieces of what is still on the air, and takes from `due` what may yet prove to be a sideband.
    pub fn review(&mut self, due: &mut Vec<usize>) {
        let eligible =
            |minor: &Transmission, major: &Transmission| [minor.stage, major.stage] == [Stage::Open; 2];
        let pieces = self.weakest_first(|one| {
            let first = due.partition_point(|&index| self.all[index].core.start < one.core.start);
            let around = &due[first.saturating_sub(1)..due.len().min(first + 1)];
            one.stage == Stage::Open && around.iter().any(|&index| overlap(&self.all[index].run, &one.run))
        });
        self.join_pieces(&pieces, eligible);
        due.retain(|&index| self.all[index].stage == Stage::Open && self.whole_of(index, eligible).is_none());
    }

    fn weakest_first(&self, wanted: impl Fn(&Transmission) -> bool) -> Vec<usize> {
        let all = &*self.all;
        let mut indices: Vec<usize> = (0..all.len()).filter(|&index| wanted(&all[index])).collect();
        indices.sort_by(|&a, &b| all[a].level_db().total_cmp(&all[b].level_db()));
        indices
    }

    /// Taking the weakest first lets them link the stronger pieces on their two sides.
    fn join_pieces(
        &mut self,
        weakest_first: &[usize],
        eligible: impl Fn(&Transmission, &Transmission) -> bool,
    ) {
        for &minor in weakest_first {
            let touching = |minor: &Transmission, major: &Transmission| {
                gap(&minor.extent, &major.extent) == 0 && eligible(minor, major)
            };
            if let Some((major, Part::Piece)) = self.whole_of(minor, touching) {
                self.absorb(major, minor, Part::Piece);
            }
        }
    }

    /// The `eligible` transmission that `minor` is most closely a part of, and of those the strongest.
    fn whole_of(
        &self,
        minor: usize,
        eligible: impl Fn(&Transmission, &Transmission) -> bool,
    ) -> Option<(usize, Part)> {
        let all = &*self.all;
        if all[minor].stage == Stage::Absorbed {
            return None;
        }
        let near = minor.saturating_sub(NEIGHBOURS)..all.len().min(minor + NEIGHBOURS + 1);
        let neighbourhood =
            Neighbourhood { all: &all[near.clone()], frame_s: self.frame_s, breaks: self.breaks };
        let outranks = |&major: &usize| {
            let goes_on = all[major].stage == Stage::Open && all[minor].stage == Stage::Ended;
            let least_db = all[minor].level_db() - if goes_on { HEIR_DB } else { 0.0 };
            (all[major].level_db(), minor) > (least_db, major)
        };
        near.filter(|&major| {
            major != minor && all[major].stage != Stage::Absorbed && eligible(&all[minor], &all[major])
        })
        .filter(outranks)
        .filter_map(|major| Some((major, neighbourhood.part(&all[minor], &all[major])?)))
        .max_by(|a, b| b.1.cmp(&a.1).then(all[a.0].level_db().total_cmp(&all[b.0].level_db())))
    }

    fn absorb(&mut self, major: usize, minor: usize, part: Part) {
        let Ok([major, minor]) = self.all.get_disjoint_mut([major, minor]) else { return };
        match part {
            Part::Piece | Part::Lobe => major.join(minor),
            Part::Sideband => major.add_sideband(minor),
            Part::Flicker => {}
        }
        minor.stage = Stage::Absorbed;
    }
}
