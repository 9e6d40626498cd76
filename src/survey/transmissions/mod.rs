//! Joins busy channels, across frequency and time, into transmissions.
//!
//! Each frame is cut into [`peaks`], which [`follow`] carries from frame to frame. What then proves to be a
//! sideband, a click or a piece of something larger is given to it by [`parts`].

mod event;
mod follow;
mod listeners;
mod parts;
mod peaks;
mod profile;
#[cfg(test)]
mod tests;
mod transmission;

pub use event::Event;
use follow::Step;
pub use listeners::Listeners;
use parts::{LINGER_S, Neighbourhood, Part};
use peaks::Peaks;
pub use profile::Shape;
pub use transmission::Transmission;
use transmission::{Sight, Stage};

use super::runs::{Runs, gap, overlap};
use super::stretches::adjacent;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame};
use crate::model::report::Interval;

/// A transmission outlasts unknown time of this many seconds or frames, whichever is longer.
const UNKNOWN_BRIDGED: (f64, f64) = (1.0, 2.0);
/// The same for a fade. Only a transmission under [`FADING_DB`] can fade out of sight altogether.
const FADE_BRIDGED: (f64, f64) = (0.5, 3.0);
const FADING_DB: f32 = 6.0;
/// And for the time under a stronger transmission.
const MASK_BRIDGED: (f64, f64) = (60.0, 3.0);
/// A transmission's parts are sought among so many others on each side, which keeps the work linear.
const NEIGHBOURS: usize = 48;
/// What is on the air is reviewed whenever its age has doubled, and at least this often.
const REVIEW_EVERY_S: f64 = 10.0;
/// A piece may be given to a transmission that goes on, even if that is this much weaker.
const HEIR_DB: f32 = 6.0;

/// Follows one band's transmissions.
pub struct Tracker {
    /// The channels that follow a gap in a plan.
    breaks: Vec<usize>,
    peaks: Peaks,
    /// In order of their cores' first channels.
    transmissions: Vec<Transmission>,
    claims: Vec<(usize, usize)>,
    /// Those that have just been reviewed, and stand on their own.
    reviewed: Vec<usize>,
    /// The last frame that held the band.
    last: Option<Interval>,
}

impl Tracker {
    pub fn new(band: &Band) -> Self {
        Self {
            breaks: (1..band.count()).filter(|&channel| !adjacent(band, channel - 1, channel)).collect(),
            peaks: Peaks::new(band.count()),
            transmissions: Vec::new(),
            claims: Vec::new(),
            reviewed: Vec::new(),
            last: None,
        }
    }

    /// Whether the band has been out of sight for too long by `now`. Without a time, it is so for good.
    pub fn is_lost_by(&self, now: Option<Interval>) -> bool {
        let bridged = |last: Interval, now: Interval| {
            now.follows(last)
                || (0.0..=bridged_s(UNKNOWN_BRIDGED, last)).contains(&(now.offset_s - last.end_s()))
        };
        self.last.is_some_and(|last| !now.is_some_and(|now| bridged(last, now)))
    }

    /// Ends everything, as sight of the band is lost.
    pub fn cut(&mut self) {
        self.tidy(f64::INFINITY);
        for transmission in &mut self.transmissions {
            transmission.see(Sight::Unknown, transmission.end_s);
            transmission.stage = Stage::Ended;
        }
        self.settle();
        self.last = None;
    }

    pub fn observe(&mut self, frame: &Frame, verdict: &BandFrame, runs: &Runs) {
        let now = frame.interval;
        self.tidy(if self.last.is_some() {
            now.offset_s - LINGER_S.max(2.0 * now.duration_s)
        } else {
            f64::INFINITY
        });
        let unbroken = self.last.replace(now).is_some_and(|last| now.follows(last));
        self.peaks.find(&verdict.snr_db, runs, &self.breaks);
        let transmissions = &mut self.transmissions;
        Step { frame, verdict, peaks: &self.peaks, unbroken, transmissions }.follow(&mut self.claims);
        if !transmissions.is_sorted_by_key(|transmission| transmission.core.start) {
            transmissions.sort_by_key(|transmission| transmission.core.start);
        }
        let mut any_ended = false;
        for (index, transmission) in transmissions.iter_mut().enumerate() {
            if transmission.stage != Stage::Open {
                continue;
            }
            if is_over(transmission, now) {
                transmission.cut_short |= !unbroken;
                (transmission.stage, any_ended) = (Stage::Ended, true);
            } else if is_due(transmission) {
                transmission.next_review = (2 * transmission.frames, now.end_s() + REVIEW_EVERY_S);
                self.reviewed.push(index);
            }
        }
        if any_ended {
            self.settle();
        }
        if !self.reviewed.is_empty() {
            self.review();
        }
    }

    pub fn on_air(&self) -> impl Iterator<Item = &Transmission> {
        self.transmissions.iter().filter(|transmission| transmission.stage == Stage::Open)
    }

    /// Hands over each transmission that has just ended (`true`), or was just reviewed and found to be no part
    /// of another (`false`). `file` returns the id of its signal.
    pub fn file_each(&mut self, mut file: impl FnMut(&Transmission, bool) -> Option<u64>) {
        for transmission in
            self.transmissions.iter().filter(|transmission| transmission.stage == Stage::Ended)
        {
            file(transmission, true);
        }
        for index in self.reviewed.drain(..) {
            self.transmissions[index].signal = file(&self.transmissions[index], false);
        }
    }

    /// Forgets what was absorbed, and what was reported and ended before `horizon_s`.
    fn tidy(&mut self, horizon_s: f64) {
        self.reviewed.clear();
        self.transmissions.retain_mut(|transmission| match transmission.stage {
            Stage::Open => true,
            Stage::Absorbed => false,
            Stage::Ended | Stage::Reported => {
                transmission.stage = Stage::Reported;
                transmission.end_s >= horizon_s
            }
        });
    }

    /// Gives each transmission that has ended to the one that it is part of, if any. One that is not clearly
    /// heard goes with its transmission too.
    fn settle(&mut self) {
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

    /// Joins the pieces of what is still on the air, and holds back what may yet prove to be a sideband.
    fn review(&mut self) {
        let mut due = std::mem::take(&mut self.reviewed);
        let eligible =
            |minor: &Transmission, major: &Transmission| [minor.stage, major.stage] == [Stage::Open; 2];
        let pieces = self.weakest_first(|one| {
            let first = due.partition_point(|&index| self.transmissions[index].core.start < one.core.start);
            let around = &due[first.saturating_sub(1)..due.len().min(first + 1)];
            one.stage == Stage::Open
                && around.iter().any(|&index| overlap(&self.transmissions[index].run, &one.run))
        });
        self.join_pieces(&pieces, eligible);
        due.retain(|&index| {
            self.transmissions[index].stage == Stage::Open && self.whole_of(index, eligible).is_none()
        });
        self.reviewed = due;
    }

    fn weakest_first(&self, wanted: impl Fn(&Transmission) -> bool) -> Vec<usize> {
        let all = &self.transmissions;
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
        let all = &self.transmissions;
        if all[minor].stage == Stage::Absorbed {
            return None;
        }
        let near = minor.saturating_sub(NEIGHBOURS)..all.len().min(minor + NEIGHBOURS + 1);
        let frame_s = self.last.map_or(0.0, |last| last.duration_s);
        let neighbourhood = Neighbourhood { all: &all[near.clone()], frame_s, breaks: &self.breaks };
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
        let Ok([major, minor]) = self.transmissions.get_disjoint_mut([major, minor]) else { return };
        match part {
            Part::Piece | Part::Lobe => major.join(minor),
            Part::Sideband => major.add_sideband(minor),
            Part::Flicker => {}
        }
        minor.stage = Stage::Absorbed;
    }
}

fn bridged_s((seconds, frames): (f64, f64), frame: Interval) -> f64 {
    // The half frame allows for uneven frames.
    seconds.max(frames * frame.duration_s) + frame.duration_s / 2.0
}

fn is_over(transmission: &Transmission, now: Interval) -> bool {
    let bridged = match transmission.sight {
        Sight::Clear | Sight::Beside => return false,
        Sight::Silent if transmission.recent_db >= FADING_DB => return true,
        Sight::Silent | Sight::Faded => FADE_BRIDGED,
        Sight::Unknown => UNKNOWN_BRIDGED,
        Sight::Masked => MASK_BRIDGED,
    };
    now.end_s() - transmission.end_s > bridged_s(bridged, now)
}

fn is_due(transmission: &Transmission) -> bool {
    let (frames, time_s) = transmission.next_review;
    transmission.is_heard() && (transmission.frames >= frames || transmission.end_s >= time_s)
}
