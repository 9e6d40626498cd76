//! Decides whether one transmission is only a part of another.

use std::ops::Range;

use super::peaks::are_parted;
use super::transmission::{Stage, Transmission};
use crate::model::units::from_db;
use crate::survey::runs::{gap, hull, overlap};

/// Starts or ends that are at most one frame apart are together; the half allows for uneven frames.
const TOGETHER_FRAMES: f64 = 1.5;
/// A faint sideband may take this long to be detected, and as long to be released.
pub const LINGER_S: f64 = 1.0;
/// Below this level a sideband comes and goes with the noise.
const FAINT_DB: f32 = 10.0;
/// A sideband or a skirt lies at least this far under its transmission. A carrier's first lines do.
const SIDEBAND_DB: f32 = 3.0;
/// Transmitters and receivers leak this far down into the next channel.
const LEAKAGE_DB: f32 = 25.0;
/// Ripple stands less than this above a transmission's usual level in the same channel.
const RIPPLE_DB: f32 = 6.0;
/// The main lobe of a keyed carrier is up to this many times as wide as its top.
const MAIN_LOBE_CORES: f32 = 3.0;
/// A key click lasts at most this many frames, and a flicker this many.
const CLICK_FRAMES: u64 = 2;
const FLICKER_FRAMES: u64 = 20;

/// From the closest to the loosest. The first two count toward a transmission's width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// More of the same peak.
    Piece,
    /// Another peak in the same row of busy channels, keyed with it.
    Lobe,
    /// Apart from it, but keyed with it.
    Sideband,
    /// A moment's trace of its skirt.
    Flicker,
}

/// The transmissions near one, itself included, in order of channel.
pub struct Neighbourhood<'a> {
    pub all: &'a [Transmission],
    pub frame_s: f64,
    /// The channels that follow a gap in a plan.
    pub breaks: &'a [usize],
}

impl Neighbourhood<'_> {
    pub fn part(&self, minor: &Transmission, major: &Transmission) -> Option<Part> {
        let linger_s = self.slack_s(minor);
        if minor.start_s > major.end_s + linger_s || major.start_s > minor.end_s + self.together_s() {
            return None;
        }
        // What has been reported can take in only its own afterglow, and never the transmission after it.
        let afterglow =
            minor.start_s < major.end_s + self.frame_s / 2.0 && minor.peak_db() < major.peak_db() - RIPPLE_DB;
        if major.stage == Stage::Reported && !afterglow {
            return None;
        }
        let both = hull(&minor.core, &major.core);
        if self
            .breaks
            .get(self.breaks.partition_point(|&at| at <= both.start))
            .is_some_and(|&at| at < both.end)
        {
            return None;
        }
        let touching = gap(&minor.extent, &major.extent) == 0;
        if touching && !self.arrived_apart(minor, major) && is_one_peak(minor, major) {
            return Some(Part::Piece);
        }
        if minor.start_s < major.start_s - self.together_s() || minor.end_s > major.end_s + linger_s {
            return None;
        }
        let keyed_together = self.began_together(minor, major) && self.ended_together(minor, major);
        // A line that was there all along may stand out as a peak of its own only later.
        let emerged = !minor.jumped
            && major.start_seen
            && self.ended_together(minor, major)
            && minor.level_db() < major.level_db() - SIDEBAND_DB;
        if (keyed_together || emerged) && overlap(&minor.run, &major.run) {
            return Some(Part::Lobe);
        }
        if minor.peak_db() > major.peak_db() {
            return None;
        }
        let fleeting = minor.frames < FLICKER_FRAMES;
        if fleeting && touching && is_ripple(minor, major) {
            return Some(Part::Flicker);
        }
        if minor.level_db() > major.level_db() - SIDEBAND_DB {
            return None;
        }
        let faint = minor.level_db() < FAINT_DB;
        let at_an_end = self.began_together(minor, major) || self.ended_together(minor, major);
        let click = minor.frames <= CLICK_FRAMES && at_an_end;
        if (keyed_together || click) && self.is_mirrored(minor, major) {
            return Some(Part::Sideband);
        }
        if !(faint && (fleeting || at_an_end) || click) || !is_under_envelope(minor, major) {
            return None;
        }
        // Skirts go on below the threshold about as far again as they show above it.
        let spread = self.spread(major);
        let in_reach = gap(&minor.core, &spread) <= reach(major, &spread);
        in_reach.then_some(if at_an_end { Part::Sideband } else { Part::Flicker })
    }

    fn together_s(&self) -> f64 {
        TOGETHER_FRAMES * self.frame_s
    }

    /// How far a part's start and end may trail those of the whole.
    fn slack_s(&self, minor: &Transmission) -> f64 {
        self.together_s().max(if minor.level_db() < FAINT_DB { LINGER_S } else { 0.0 })
    }

    fn began_together(&self, minor: &Transmission, major: &Transmission) -> bool {
        major.start_seen
            && (-self.together_s()..=self.slack_s(minor)).contains(&(minor.start_s - major.start_s))
    }

    /// Two that are both still heard count as ending together, until one of them stops.
    fn ended_together(&self, minor: &Transmission, major: &Transmission) -> bool {
        let major_goes_on = major.stage == Stage::Open && major.is_heard();
        match minor.stage {
            Stage::Open if major_goes_on => major.start_seen,
            _ => !major_goes_on && (minor.end_s - major.end_s).abs() <= self.slack_s(minor),
        }
    }

    /// Whether one was keyed on while the other was on the air, and is more than the other's splatter.
    fn arrived_apart(&self, minor: &Transmission, major: &Transmission) -> bool {
        if major.start_s > minor.start_s + self.together_s() {
            return major.jumped;
        }
        let under_db = major.level_db() - minor.level_db();
        let click =
            minor.frames <= CLICK_FRAMES && under_db > if minor.core.len() == 1 { 0.0 } else { RIPPLE_DB };
        let splatter = click || under_db >= LEAKAGE_DB;
        minor.jumped
            && minor.start_s > major.start_s + self.together_s()
            && !splatter
            && !is_ripple(minor, major)
    }

    /// Modulation puts sidebands on both sides alike, which a neighbour keyed by chance does not.
    fn is_mirrored(&self, minor: &Transmission, major: &Transmission) -> bool {
        let twice_center = major.core.start + major.core.end;
        let mirror =
            twice_center.saturating_sub(minor.core.end)..twice_center.saturating_sub(minor.core.start);
        let is_twin = |other: &Transmission| {
            !std::ptr::eq(other, minor)
                && gap(&other.core, &mirror) == 0
                && (other.start_s - minor.start_s).abs() <= self.slack_s(minor)
                && (other.level_db() - minor.level_db()).abs() <= RIPPLE_DB
        };
        self.all.iter().any(is_twin) || (overlap(&major.extent, &mirror) && !overlap(&major.core, &mirror))
    }

    /// The channels over which a transmission and the sidebands that began with it lie.
    fn spread(&self, major: &Transmission) -> Range<usize> {
        let mut spread = major.profile.body();
        let weaker = |other: &&Transmission| {
            other.level_db() <= major.level_db() - SIDEBAND_DB && self.began_together(other, major)
        };
        let mut sidebands: Vec<_> = self.all.iter().filter(weaker).collect();
        sidebands.sort_by_key(|other| gap(&other.core, &major.core));
        for other in sidebands {
            if gap(&other.core, &spread) <= reach(major, &spread) || self.is_mirrored(other, major) {
                spread = hull(&spread, &other.extent);
            }
        }
        hull(&spread, &major.sidebands)
    }
}

/// How many channels beyond its `spread` a transmission may still light: none if it has no skirts.
fn reach(major: &Transmission, spread: &Range<usize>) -> usize {
    let skirts = spread.len().saturating_sub(major.core.len());
    // The lines of a keyed carrier are further apart than the ripples of a steady one.
    if major.start_seen { skirts } else { skirts / 2 }
}

/// Whether their mean spectra touch, with no valley between.
fn is_one_peak(one: &Transmission, other: &Transmission) -> bool {
    let (from, to) = (one.profile.highest_channel(), other.profile.highest_channel());
    let level_db = |channel| one.mean_db(channel) + other.mean_db(channel);
    let valley_db = (from.min(to)..=from.max(to)).map(level_db).fold(f32::MAX, f32::min);
    gap(&one.profile.body(), &other.profile.body()) == 0
        && !are_parted(one.mean_db(from), valley_db, other.mean_db(to))
}

fn is_ripple(minor: &Transmission, major: &Transmission) -> bool {
    let channel = minor.profile.highest_channel();
    major.profile.body().contains(&channel) && minor.level_db() < major.mean_db(channel) + RIPPLE_DB
}

/// Keying makes sidebands whose amplitude falls at least in proportion to their distance.
fn is_under_envelope(minor: &Transmission, major: &Transmission) -> bool {
    let widths = gap(&minor.core, &major.core) as f32 / (MAIN_LOBE_CORES * major.core.len() as f32);
    widths * widths <= from_db(major.level_db() - minor.level_db())
}
