//! Tells a node that sends nonsense from one that merely hears what the others do not.

use std::ops::RangeInclusive;

use super::heard::{Heard, Offence};
use crate::model::report::{MAX_LEVEL_DB, Report};

/// What a node's options allow, and a little more for rounding.
const THRESHOLDS_DB: RangeInclusive<f32> = 0.09..=MAX_LEVEL_DB;
const DEVIATIONS: RangeInclusive<f32> = 0.8..=8.1;

/// A node fills the picture when it alone calls this share of all its channels busy.
const FILLED: f32 = 0.85;
const FEWEST_FILLED: usize = 8;

/// With one witness there is no telling which of the two lies.
const WITNESSES: usize = 2;

/// A garbler's reports cost the decoder its utmost, so only one in so many is tried.
const RETRY_EVERY: u32 = 16;

/// How fast a record moves toward each report's verdict, and the share of offences at which it is flagged.
#[derive(Clone, Copy)]
struct Strictness {
    step: f32,
    limit: f32,
}

/// For what an honest node all but never does: seven reports in a row are enough.
const BLATANT: Strictness = Strictness { step: 0.1, limit: 0.5 };

/// For what a poor link does too: it takes 80 in a row, or four in five for longer.
const EXCUSABLE: Strictness = Strictness { step: 0.02, limit: 0.8 };

/// The recent share of reports with one offence, and a flag that does not flicker.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    share: f32,
    flagged: bool,
}

impl Record {
    fn note(&mut self, offended: bool, weight: f32, Strictness { step, limit }: Strictness) {
        self.share += (f32::from(offended) - self.share) * (step * weight).min(1.0);
        self.flagged = self.share > if self.flagged { limit / 2.0 } else { limit };
    }

    pub fn note_blatant(&mut self, offended: bool, weight: f32) {
        self.note(offended, weight, BLATANT);
    }

    pub fn is_flagged(self) -> bool {
        self.flagged
    }
}

/// One node's conduct on one segment.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conduct {
    garbling: Record,
    withholding: Record,
    /// Reports to pass over before the next is tried.
    rest: u32,
}

impl Conduct {
    /// Whether to decode this frame's report.
    pub fn deserves_effort(&mut self) -> bool {
        self.rest = self.rest.saturating_sub(1);
        self.rest == 0
    }

    /// `witnessed` is whether another node's report was decoded: withholding blanks nothing otherwise.
    pub fn note(&mut self, heard: &Heard, witnessed: bool, weight: f32) {
        if heard.complete || heard.garbled {
            self.garbling.note_blatant(heard.garbled, weight);
        }
        if heard.garbled && self.garbling.flagged {
            self.rest = RETRY_EVERY;
        }
        if witnessed || heard.complete {
            self.withholding.note(!heard.complete, weight, EXCUSABLE);
        }
    }

    pub fn offence(&self) -> Option<Offence> {
        let withholding = self.withholding.flagged.then_some(Offence::Withholding);
        self.garbling.flagged.then_some(Offence::Garbling).or(withholding)
    }
}

/// Whether a node could have been set up to judge by these figures.
pub fn is_plausible(report: &Report) -> bool {
    THRESHOLDS_DB.contains(&report.threshold_db)
        && (report.scatter_db == 0.0 || DEVIATIONS.contains(&(report.threshold_db / report.scatter_db)))
}

/// How much of the spectrum one node alone calls busy, over all its segments: one wide transmitter may well
/// cover a whole segment.
#[derive(Clone, Copy, Default)]
pub struct Dissent {
    channels: usize,
    alone: usize,
}

impl Dissent {
    /// Adds one segment to the count of each report's sender.
    pub fn count(all: &mut [Self], channels: usize, opinions: &[(usize, &Report, &Heard)]) {
        fn busy(report: &Report, heard: &Heard) -> impl Iterator<Item = usize> {
            heard.levels.iter().filter(|level| level.1 >= report.threshold_db).map(|level| level.0)
        }
        let mut votes = vec![0u32; channels];
        let mut observers = vec![0; channels];
        for (_, report, heard) in opinions.iter().filter(|opinion| opinion.2.complete) {
            busy(report, heard).for_each(|channel| votes[channel] += 1);
            report.observed(channels).for_each(|run| observers[run].iter_mut().for_each(|count| *count += 1));
        }
        for &(sender, report, heard) in opinions {
            let own = usize::from(heard.complete);
            let is_alone =
                |&channel: &usize| votes[channel] as usize == own && observers[channel] >= WITNESSES + own;
            all[sender].channels += report.observed(channels).map(|run| run.len()).sum::<usize>();
            all[sender].alone += busy(report, heard).filter(is_alone).count();
        }
    }

    /// `None` when the node gave no opinion.
    pub fn fills(self) -> Option<bool> {
        (self.channels > 0)
            .then_some(self.alone >= FEWEST_FILLED && self.alone as f32 >= FILLED * self.channels as f32)
    }
}
