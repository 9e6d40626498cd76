//! Checks a node's packets against its bands and the clock, and files them until their frames come due.

use std::ops::Range;

use super::Inbox;
use crate::link::hub::drops::Cause;
use crate::link::hub::track::Track;
use crate::link::packet::changes::ChangePacket;
use crate::link::packet::{Packet, full_time_ms};
use crate::link::topics::Place;

/// A frame may end this far in the centre's future, beyond its own length: as far as a clock may be behind with the
/// usual wait. A node that is further ahead would show each transmission a second time, so it is left out as well.
pub const EARLY_MS: i64 = 500;

/// What may wait for one node.
const WAITING_BYTES: usize = 16 << 20;

/// A message's time of arrival, and the end of the first frame that is still to be decided.
#[derive(Clone, Copy)]
pub struct When {
    pub now_ms: i64,
    pub next_end_ms: i64,
}

impl Inbox {
    /// The segment with this number, if it belongs on this topic and in this shard.
    fn place(&self, segment: u32, slot: usize) -> Option<Place> {
        self.places.get(segment as usize).copied().filter(|place| place.slot == slot && self.shard.owns(slot))
    }

    /// Measures the node's clock by the newest frame of a packet, and refuses one from the future.
    fn check_clock(&mut self, time_ms: &Range<i64>, now_ms: i64) -> Result<(), Cause> {
        let (ahead_ms, duration_ms) = (time_ms.end - now_ms, time_ms.end - time_ms.start);
        self.health.note_clock(ahead_ms);
        if ahead_ms > EARLY_MS + duration_ms { Err(Cause::Early) } else { Ok(()) }
    }

    fn note_late(&mut self, end_ms: i64, share: f64) {
        if end_ms > self.rejoined_ms {
            self.health.note_late(share);
        }
    }

    fn note_taken(&mut self, end_ms: i64) {
        self.health.note_taken();
        self.newest_end_ms = self.newest_end_ms.max(end_ms);
        self.expect(self.newest_end_ms);
    }

    /// Takes a packet of a whole report.
    pub fn add(
        &mut self,
        packet: Packet,
        slot: usize,
        When { now_ms, next_end_ms }: When,
    ) -> Result<(), Cause> {
        let place = self.place(packet.header.segment, slot).filter(|place| packet.fits(place.channels));
        let place = place.ok_or(Cause::Malformed)?;
        let start_ms = full_time_ms(packet.header.start_ms, now_ms);
        let time_ms = start_ms..start_ms + i64::from(packet.header.duration_ms);
        self.check_clock(&time_ms, now_ms)?;
        if self.is_late(&time_ms, next_end_ms) {
            self.note_late(time_ms.end, 1.0);
            return Err(Cause::Late);
        }
        if self.bytes > WAITING_BYTES {
            return Err(Cause::Flood);
        }
        let frame = self.frames.entry(time_ms.end).or_default();
        let before = frame.bytes;
        frame.add(packet, place)?;
        self.bytes += frame.bytes - before;
        self.note_taken(time_ms.end);
        Ok(())
    }

    /// Takes a packet that follows change.
    pub fn add_changes(&mut self, packet: ChangePacket, slot: usize, when: When) -> Result<(), Cause> {
        let segment = packet.series.segment;
        let place = self.place(segment, slot).filter(|place| packet.fits(place.channels));
        let start_ms = full_time_ms(packet.series.start_ms, when.now_ms);
        let times_ms: Vec<_> = packet.series.times_ms(start_ms).collect();
        let batch_ms = self.announcement.batch_ms.unwrap_or(0).into();
        let last_ms = times_ms.last().filter(|last| last.start - start_ms <= batch_ms);
        let (place, last_ms) = place.zip(last_ms).ok_or(Cause::Malformed)?;
        self.check_clock(last_ms, when.now_ms)?;
        if self.bytes > WAITING_BYTES {
            return Err(Cause::Flood);
        }
        let filters = self.announcement.filters;
        let track = self.tracks.entry(segment as usize).or_insert_with(|| Track::new(place, filters));
        let before = track.bytes;
        let added = track.add(packet, start_ms);
        self.bytes += track.bytes - before;
        let late = match added {
            Ok(()) => times_ms.iter().filter(|time_ms| self.is_late(time_ms, when.next_end_ms)).count(),
            Err(Cause::Late) => times_ms.len(),
            Err(cause) => return Err(cause),
        };
        self.note_late(last_ms.end, late as f64 / times_ms.len() as f64);
        if late == times_ms.len() {
            return Err(Cause::Late);
        }
        self.note_taken(last_ms.end);
        Ok(())
    }
}
