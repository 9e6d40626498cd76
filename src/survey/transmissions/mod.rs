//! Joins busy channels, across frequency and time, into transmissions.
//!
//! Each frame is cut into [`peaks`], which [`follow`] carries from frame to frame. What then proves to be a
//! sideband, a click or a piece of something larger is given to it by [`assembly`].

mod assembly;
mod event;
mod follow;
mod listeners;
mod parts;
mod peaks;
mod profile;
#[cfg(test)]
mod tests;
mod transmission;

use assembly::Assembly;
pub use event::Event;
use follow::Step;
pub use listeners::Listeners;
use parts::LINGER_S;
use peaks::Peaks;
pub use profile::Shape;
pub use transmission::Transmission;
use transmission::{Sight, Stage};

use super::runs::Runs;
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
/// What is on the air is reviewed whenever its age has doubled, and at least this often.
const REVIEW_EVERY: (f64, f64) = (10.0, 16.0);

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
                || (0.0..=longer_s(UNKNOWN_BRIDGED, last)).contains(&(now.offset_s - last.end_s()))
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
        self.assembly().settle();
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
                transmission.next_review =
                    (2 * transmission.frames, now.offset_s + longer_s(REVIEW_EVERY, now));
                self.reviewed.push(index);
            }
        }
        if any_ended {
            self.assembly().settle();
        }
        if !self.reviewed.is_empty() {
            let mut due = std::mem::take(&mut self.reviewed);
            self.assembly().review(&mut due);
            self.reviewed = due;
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

    fn assembly(&mut self) -> Assembly<'_> {
        let frame_s = self.last.map_or(0.0, |last| last.duration_s);
        Assembly { all: &mut self.transmissions, frame_s, breaks: &self.breaks }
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
}

/// The longer of so many seconds and so many frames.
fn longer_s((seconds, frames): (f64, f64), frame: Interval) -> f64 {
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
    now.end_s() - transmission.end_s > longer_s(bridged, now)
}

fn is_due(transmission: &Transmission) -> bool {
    let (frames, time_s) = transmission.next_review;
    transmission.is_heard() && (transmission.frames >= frames || transmission.end_s >= time_s)
}
