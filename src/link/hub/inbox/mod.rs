//! One announced node's frames: those still to come due, and the one that stands for the present.

mod intake;

use std::collections::BTreeMap;
use std::ops::Range;

pub use self::intake::{EARLY_MS, When};
use super::assembly::Assembly;
use super::health::Health;
use super::track::{Means, Track};
use crate::link::control::Announcement;
use crate::link::topics::{Place, Shard, places};
use crate::model::report::NodeInfo;

/// A node is lost once it has been silent for this long, and for so many of its reports.
const PATIENCE_MS: i64 = 1500;
const PATIENCE_REPORTS: i64 = 4;

/// In judging a node, a second counts for at least one report, however slow the node is.
const SLOWEST_JUDGING_MS: u32 = 1000;

/// A node is not judged while its held levels are being caught up with, for up to this long or so many reports.
/// That is ten refreshes, which a link that is of any use does not all lose.
const CATCH_UP_MS: i64 = 10_000;
const CATCH_UP_REPORTS: i64 = 10;

/// The slowest frames that the centre takes on from a sweep, whose passes end at any time.
const SWEEP_FRAME_MS: u32 = 1000;

/// A busy machine can stretch even the shortest pass by this much.
const SWEEP_JITTER_MS: i64 = 100;

pub struct Inbox {
    pub announcement: Announcement,
    pub info: NodeInfo,
    pub health: Health,
    places: Vec<Place>,
    shard: Shard,
    /// By their end.
    frames: BTreeMap<i64, Assembly>,
    /// By segment, for those that follow change.
    tracks: BTreeMap<usize, Track>,
    bytes: usize,
    /// Frames that end after the first time, up to the second, are held up by its silence.
    pub expected_ms: [i64; 2],
    newest_end_ms: i64,
    /// When it last came back from an outage. What it had queued by then says nothing of its link.
    rejoined_ms: i64,
    /// How many packets a report of its has lately had.
    usual_packets: f64,
    /// The end of the frame that stands for the present.
    current: Option<i64>,
    /// Band and segment of what is lacking for the present.
    pub missing: Vec<(usize, usize)>,
}

impl Inbox {
    pub fn new(name: &str, announcement: Announcement, shard: Shard, now_ms: i64) -> Self {
        let (bands, since_ms) = (announcement.bands.clone(), announcement.start_ms.min(now_ms));
        Self {
            places: places(bands.iter().map(|band| &**band)),
            info: NodeInfo { name: name.to_owned(), bands, filters: announcement.filters },
            health: Health::default(),
            shard,
            frames: BTreeMap::new(),
            tracks: BTreeMap::new(),
            bytes: 0,
            expected_ms: [since_ms; 2],
            newest_end_ms: since_ms,
            rejoined_ms: i64::MIN,
            usual_packets: 1.0,
            current: None,
            missing: Vec::new(),
            announcement,
        }
    }

    /// The length of frame that it would have the centre keep.
    pub fn pace_ms(&self) -> i64 {
        let Announcement { frame_ms, sweeps, .. } = self.announcement;
        if sweeps { frame_ms.min(SWEEP_FRAME_MS) } else { frame_ms }.into()
    }

    /// Whether any of its segments is this shard's.
    pub fn is_ours(&self) -> bool {
        self.places.iter().any(|place| self.shard.owns(place.slot))
    }

    /// Gives it the usual time from `from_ms` to be heard.
    pub fn expect(&mut self, from_ms: i64) {
        self.expected_ms[1] =
            from_ms + PATIENCE_MS.max(PATIENCE_REPORTS * i64::from(self.announcement.period_ms()));
    }

    pub fn rejoin(&mut self, now_ms: i64) {
        self.rejoined_ms = now_ms;
        self.expect(now_ms);
    }

    /// Expects nothing after what it has sent.
    pub fn dismiss(&mut self) {
        self.expected_ms[1] = self.newest_end_ms;
    }

    pub fn is_expected(&self, end_ms: i64) -> bool {
        self.expected_ms[0] < end_ms && end_ms <= self.expected_ms[1]
    }

    /// How long after its end a frame stands for the present: until the next is due. Passes vary in length.
    fn hold_ms(&self, duration_ms: i64) -> i64 {
        let announced_ms = i64::from(self.announcement.frame_ms);
        if self.announcement.sweeps {
            duration_ms.max(announced_ms) * 3 / 2 + SWEEP_JITTER_MS
        } else {
            announced_ms
        }
    }

    /// What the centre's frame that ends at `end_ms` counts for in judging it.
    pub fn weight(&self, end_ms: i64, duration_ms: i64) -> f32 {
        let period_ms = self.announcement.period_ms();
        let behind_ms = self.tracks.values().filter_map(|track| Some(end_ms - track.behind_since_ms?)).max();
        if behind_ms.is_some_and(|ms| ms < CATCH_UP_MS.max(CATCH_UP_REPORTS * i64::from(period_ms))) {
            return 0.0;
        }
        duration_ms as f32 / period_ms.min(SLOWEST_JUDGING_MS) as f32
    }

    pub fn follows_change(&self) -> bool {
        !self.tracks.is_empty()
    }

    /// Whether a frame can no longer stand for any that is still to be decided.
    fn is_late(&self, time_ms: &Range<i64>, next_end_ms: i64) -> bool {
        time_ms.end + self.hold_ms(time_ms.end - time_ms.start) <= next_end_ms
            || self.current.is_some_and(|end| time_ms.end < end)
    }

    /// Makes frames of the series whose turn has come.
    fn open_tracks(&mut self, end_ms: i64, means: &mut Means) {
        let mut opened = Vec::new();
        for (&segment, track) in &mut self.tracks {
            self.bytes -= track.bytes;
            while let Some(frames) = track.open(end_ms, means) {
                opened.extend(frames.into_iter().map(|frame| (segment, frame)));
            }
            self.bytes += track.bytes;
        }
        opened.retain(|(_, frame)| !self.is_late(&frame.time_ms, end_ms));
        for (segment, opened) in opened {
            let frame = self.frames.entry(opened.time_ms.end).or_default();
            let before = frame.bytes;
            frame.put(segment, opened);
            self.bytes += frame.bytes - before;
        }
    }

    /// Moves on to the centre's frame that ends at `end_ms`.
    pub fn advance(&mut self, end_ms: i64, duration_ms: i64, means: &mut Means) {
        self.health.fade(duration_ms, self.announcement.period_ms());
        self.open_tracks(end_ms, means);
        let standing = (self.frames.range(..=end_ms))
            .filter(|(end, frame)| end_ms < *end + self.hold_ms(frame.duration_ms));
        // When several passes of a sweep are new, the busiest is shown, so that a burst is not passed over.
        let shown = standing.max_by_key(|(end, frame)| (Some(**end) != self.current, frame.active()));
        self.current = shown.map(|(end, _)| *end);
        let ours = || self.places.iter().enumerate().filter(|(_, place)| self.shard.owns(place.slot));
        while let Some(spent) =
            self.frames.first_entry().filter(|first| *first.key() < self.current.unwrap_or(end_ms + 1))
        {
            let frame = spent.remove();
            self.bytes -= frame.bytes;
            let (heard, sent, came) = frame
                .counts()
                .fold((0, 0.0, 0.0), |sums, (sent, came)| (sums.0 + 1, sums.1 + sent, sums.2 + came));
            self.usual_packets = sent / heard.max(1) as f64;
            self.health.settle(self.usual_packets * ours().count() as f64, came);
        }
        let (current, expected) = (self.current.map(|end| &self.frames[&end]), self.is_expected(end_ms));
        let lacks = |segment: usize| current.map_or(expected, |frame| !frame.has(segment));
        self.missing = ours()
            .filter(|(segment, _)| lacks(*segment))
            .map(|(_, place)| (place.band, place.segment))
            .collect();
        if current.is_none() && self.newest_end_ms > self.expected_ms[0] {
            let frames = duration_ms as f64 / f64::from(self.announcement.frame_ms);
            self.health.settle(self.usual_packets * self.missing.len() as f64 * frames, 0.0);
        }
    }

    pub fn current(&self) -> Option<&Assembly> {
        self.current.map(|end| &self.frames[&end])
    }
}
