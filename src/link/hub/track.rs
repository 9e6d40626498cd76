//! One segment's packets that follow change: they wait for their turn, and then become plain reports.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use super::drops::Cause;
use crate::fusion::follower::{Follower, fill_in};
use crate::link::packet::changes::{ChangePacket, Notes, Series};
use crate::link::packet::{LEVEL_STEP_DB, SCATTER_STEP_DB};
use crate::link::topics::Place;
use crate::model::filter::{FilterBanks, FilterKey};
use crate::model::report::{DIRECT, Held, Report};

/// What deciding a frame may draw on.
pub struct Means<'a> {
    pub banks: &'a mut FilterBanks,
    pub out_of_time: &'a (dyn Fn() -> bool + Sync),
}

/// A series, and the packets of it that came.
struct Waiting {
    series: Series,
    start_ms: i64,
    /// By index.
    pieces: BTreeMap<u16, Held>,
    bytes: usize,
}

/// One segment in one frame.
pub struct Opened {
    pub time_ms: Range<i64>,
    pub clipping: bool,
    /// `None` when the node was blind.
    pub report: Option<Report>,
    /// This frame's share of the packets that were sent, and of those that came.
    pub sent: f64,
    pub came: f64,
}

pub struct Track {
    place: Place,
    follower: Follower,
    /// By the end of the first frame.
    waiting: BTreeMap<i64, Waiting>,
    opened_ms: i64,
    /// About how much memory is waiting.
    pub bytes: usize,
    /// The first frame since which the levels have not been known.
    pub behind_since_ms: Option<i64>,
}

impl Track {
    pub fn new(place: Place, key: FilterKey) -> Self {
        let follower = Follower::new(key, place.channels);
        Self {
            place,
            follower,
            waiting: BTreeMap::new(),
            opened_ms: i64::MIN,
            bytes: 0,
            behind_since_ms: None,
        }
    }

    /// `packet` must fit the segment. `start_ms` is its time in full.
    pub fn add(&mut self, packet: ChangePacket, start_ms: i64) -> Result<(), Cause> {
        let ChangePacket { series, index, held } = packet;
        let first_end_ms = start_ms + i64::from(series.first.duration_ms);
        // Levels are followed forward only.
        if first_end_ms <= self.opened_ms {
            return Err(Cause::Late);
        }
        let mut bytes = size_of::<Held>() + size_of_val(&held.values[..]);
        let waiting = match self.waiting.entry(first_end_ms) {
            Entry::Occupied(old) if old.get().series != series => return Err(Cause::Malformed),
            Entry::Occupied(old) if old.get().pieces.contains_key(&index) => return Err(Cause::Duplicate),
            Entry::Occupied(old) => old.into_mut(),
            Entry::Vacant(vacant) => {
                // What its frames will take once they are opened.
                let frame_bytes = size_of::<Opened>() + 6 * usize::from(held.active);
                let notes_bytes = |notes: &Notes| 4 * notes.unobserved.len() + 6 * notes.faint.len();
                bytes += series.notes().map(|notes| frame_bytes + notes_bytes(notes)).sum::<usize>();
                vacant.insert(Waiting { series, start_ms, pieces: BTreeMap::new(), bytes: 0 })
            }
        };
        waiting.pieces.insert(index, held);
        waiting.bytes += bytes;
        self.bytes += bytes;
        Ok(())
    }

    /// The frames of the next series, if its first ends by `end_ms`. Even one that is too late to be shown keeps
    /// the levels up to date.
    pub fn open(&mut self, end_ms: i64, means: &mut Means) -> Option<Vec<Opened>> {
        let next = self.waiting.first_entry().filter(|next| *next.key() <= end_ms)?;
        let (first_end_ms, Waiting { series, start_ms, pieces, bytes }) = next.remove_entry();
        (self.opened_ms, self.bytes) = (first_end_ms, self.bytes - bytes);
        pieces.values().for_each(|held| self.follower.gather(held));
        // Keeping up is cheap, and saves catching up later.
        if self.behind_since_ms.is_none() || !(means.out_of_time)() {
            self.follower.solve(means.banks);
        }
        let mut levels = Vec::from_iter(self.follower.current().map(<[u16]>::to_vec));
        if !series.later.is_empty() {
            let differences = series.later.iter().map(|frame| &frame.differences[..]);
            levels.extend(
                self.follower.advance(means.banks, differences, series.later_check).into_iter().flatten(),
            );
        }
        let frames = 1 + series.later.len();
        self.behind_since_ms = self.behind_since_ms.or(Some(first_end_ms)).filter(|_| levels.len() < frames);

        // Each check counts as a number too.
        let first_numbers = pieces.values().map(|held| held.values.len()).sum::<usize>() + frames.min(2);
        let numbers =
            [first_numbers].into_iter().chain(series.later.iter().map(|frame| frame.differences.len()));
        let open = |(frame, ((notes, time_ms), numbers)): (usize, ((&Notes, _), _))| Opened {
            time_ms,
            clipping: notes.clipping,
            report: self.report(notes, levels.get(frame).map(Vec::as_slice), numbers),
            sent: f64::from(series.packets) / frames as f64,
            came: pieces.len() as f64 / frames as f64,
        };
        Some(series.notes().zip(series.times_ms(start_ms)).zip(numbers).enumerate().map(open).collect())
    }

    fn report(&self, notes: &Notes, steps: Option<&[u16]>, numbers: usize) -> Option<Report> {
        let Place { band, segment, channels, .. } = self.place;
        if notes.unobserved.first() == Some(&(0..channels as u16)) {
            return None;
        }
        let faint =
            notes.faint.iter().map(|&(channel, level)| (DIRECT + channel, f32::from(level) * LEVEL_STEP_DB));
        let (rows, values) = faint.unzip();
        let mut report = Report {
            band,
            segment,
            unobserved: notes.unobserved.clone(),
            active: notes.faint.len() as u16,
            threshold_db: f32::from(notes.threshold) * LEVEL_STEP_DB,
            scatter_db: notes.scatter as f32 * SCATTER_STEP_DB,
            numbers: numbers + notes.faint.len(),
            rows,
            values,
            ..Report::default()
        };
        fill_in(&mut report, steps, channels);
        Some(report)
    }
}
