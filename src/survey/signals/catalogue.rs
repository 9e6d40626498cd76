//! Sorts one band's transmissions into signals.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entry::Entry;
use super::{PIECEMEAL_DB, Signal, mismatch, near};
use crate::model::band::Band;
use crate::survey::stretches::nearest_channel;
use crate::survey::tally::Tally;
use crate::survey::transmissions::{Shape, Transmission};

/// Past this many in a band, the tenth that matters least is forgotten.
const MOST_ENTRIES: usize = 10_000;
/// Noise does not reach this level in one frame, nor half of it in two, and so on.
const CONVINCING_DB_FRAMES: f32 = 15.0;
/// Nor this level in so many adjacent channels at once.
const CONVINCING_WIDE: (f32, f64) = (6.0, 3.0);
/// Fainter traces make a signal once they have come this often, and in this share of the frames besides,
/// which is ten times the usual odds of a false alarm.
const RECURRING: (f64, f64) = (5.0, 1e-4);
/// Signals that fill this share of a transmission's width explain it: they were on at once, side by side.
const EXPLAINED_SHARE: f64 = 0.7;

pub struct Catalogue {
    band: Arc<Band>,
    /// In order of centre.
    entries: Vec<Entry>,
}

impl Catalogue {
    pub fn new(band: &Arc<Band>) -> Self {
        Self { band: Arc::clone(band), entries: Vec::new() }
    }

    /// Finds or starts the signal of a transmission, and counts it there if it has `ended`. Returns the
    /// signal's index, unless it could be a false alarm. `last_id` is the latest id of any band.
    pub fn file(
        &mut self,
        transmission: &Transmission,
        ended: bool,
        tally: &Tally,
        last_id: &mut u64,
    ) -> Option<usize> {
        let shape = transmission.shape(&self.band);
        let channel = nearest_channel(&self.band, shape.center_hz);
        let (known_s, channel_hz) = (tally.known_s(channel), self.band.width_hz(channel));
        let convincing = is_convincing(transmission, shape.width_hz / channel_hz, tally.frames);
        if !ended && !convincing {
            return None;
        }
        let fresh = || Entry::new(transmission, shape, known_s);
        let alike = self.alike(transmission, shape, channel_hz);
        let side_by_side = if alike.is_none() { self.side_by_side(shape) } else { None };
        let index = alike.or(side_by_side).unwrap_or_else(|| self.insert(fresh()));
        let entry = &mut self.entries[index];
        if entry.id.is_none() && convincing && transmission.level_db() >= PIECEMEAL_DB {
            // The faint traces before it were most likely noise.
            *entry = fresh();
        }
        if side_by_side.is_none() && (ended || entry.count == 0) {
            entry.reshape(transmission, shape);
        }
        if ended {
            entry.count(transmission, known_s);
        }
        let recurring = entry.count as f64 >= RECURRING.0 + RECURRING.1 * tally.frames as f64;
        if entry.id.is_none() && (convincing || recurring) {
            *last_id += 1;
            entry.id = Some(*last_id);
        }
        let is_signal = entry.id.is_some();
        Some(self.restore_order(index)).filter(|_| is_signal)
    }

    /// The closest match. One that is surely a signal goes before one that may not be.
    fn alike(&self, transmission: &Transmission, shape: Shape, channel_hz: f64) -> Option<usize> {
        let own = (shape, transmission.level_db());
        let candidates =
            near(&self.entries, |entry| entry.shape.center_hz, shape.center_hz).filter_map(|index| {
                let entry = &self.entries[index];
                // What it started stays its own however it has changed since, unless another signal fits.
                let started = entry.count == 0 && entry.id.is_some() && entry.id == transmission.signal;
                let mismatch = if started {
                    f64::MAX
                } else {
                    mismatch(own, (entry.shape, entry.level_db), channel_hz)?
                };
                Some((entry.id.is_none(), mismatch, index))
            });
        candidates.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(.., index)| index)
    }

    /// The strongest of the signals that together fill `shape`.
    fn side_by_side(&self, shape: Shape) -> Option<usize> {
        let inside = near(&self.entries, |entry| entry.shape.center_hz, shape.center_hz).filter(|&index| {
            let Entry { id, shape: own, .. } = &self.entries[index];
            id.is_some() && own.width_hz < shape.width_hz && shape.span_hz().contains(&own.center_hz)
        });
        let filled_hz: f64 = inside.clone().map(|index| self.entries[index].shape.width_hz).sum();
        let strongest = inside.max_by(|&a, &b| self.entries[a].level_db.total_cmp(&self.entries[b].level_db));
        strongest.filter(|_| filled_hz >= EXPLAINED_SHARE * shape.width_hz)
    }

    fn insert(&mut self, entry: Entry) -> usize {
        if self.entries.len() >= MOST_ENTRIES {
            // One that is still in its first transmission matters most.
            let worth = |entry: &Entry| (entry.id.is_some(), entry.count == 0, entry.heard.end);
            self.entries.sort_by_key(|entry| std::cmp::Reverse(worth(entry)));
            self.entries.truncate(MOST_ENTRIES - MOST_ENTRIES / 10);
            self.entries.sort_by(|a, b| a.shape.center_hz.total_cmp(&b.shape.center_hz));
        }
        let index = self.entries.partition_point(|other| other.shape.center_hz < entry.shape.center_hz);
        self.entries.insert(index, entry);
        index
    }

    /// Moves an entry whose centre has changed to its place, and returns that.
    fn restore_order(&mut self, mut index: usize) -> usize {
        let center_hz = self.entries[index].shape.center_hz;
        while index > 0 && self.entries[index - 1].shape.center_hz > center_hz {
            self.entries.swap(index - 1, index);
            index -= 1;
        }
        while self.entries.get(index + 1).is_some_and(|next| next.shape.center_hz < center_hz) {
            self.entries.swap(index, index + 1);
            index += 1;
        }
        index
    }

    pub fn id(&self, index: usize) -> Option<u64> {
        self.entries[index].id
    }

    pub fn signal(&self, index: usize, tally: &Tally, on_air: &[&Transmission]) -> Option<Signal> {
        self.entries[index].signal(&self.band, tally, on_air)
    }

    /// In order of centre.
    pub fn signals<'a>(&self, tally: &Tally, on_air: impl Iterator<Item = &'a Transmission>) -> Vec<Signal> {
        let mut by_id = BTreeMap::<_, Vec<_>>::new();
        on_air.for_each(|transmission| by_id.entry(transmission.signal).or_default().push(transmission));
        let signal =
            |entry: &Entry| entry.signal(&self.band, tally, by_id.get(&entry.id).map_or(&[], Vec::as_slice));
        self.entries.iter().filter_map(signal).collect()
    }
}

/// Whether a transmission so many `channels` wide is more than noise could make in `watched` frames.
fn is_convincing(transmission: &Transmission, channels: f64, watched: u64) -> bool {
    let level_db = transmission.level_db();
    level_db * transmission.frames as f32 >= CONVINCING_DB_FRAMES
        || (level_db >= CONVINCING_WIDE.0 && channels.round() >= CONVINCING_WIDE.1)
        || transmission.frames == watched
}
