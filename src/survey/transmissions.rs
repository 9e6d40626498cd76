//! Joins busy channels, across frequency and time, into transmissions.

use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use super::stretches::adjacent;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, State, time_at};
use crate::model::report::Interval;

/// Neighbours whose starts lie closer than both of these began together.
const TOGETHER_S: f64 = 1.0;
const TOGETHER_FRAMES: f64 = 2.5;
/// A latecomer this far below its neighbour is its skirt, and anything this far above it is no part of it.
const SKIRT_DB: f32 = 6.0;
/// Below this level the channels of a wide signal flicker, and say nothing of who is sending.
const STEADY_DB: f32 = 10.0;

/// A transmission that has ended.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub band: Arc<Band>,
    pub time: Timestamp,
    pub interval: Interval,
    pub channels: Range<usize>,
    pub peak_channel: usize,
    pub peak_db: f32,
    /// Sight of it was lost, or the run ended, so it may have gone on for longer.
    pub cut_short: bool,
}

impl Event {
    pub fn end_time(&self) -> Timestamp {
        time_at(self.time, self.interval.duration_s)
    }

    pub fn span_hz(&self) -> Range<f64> {
        self.band.edges_hz(self.channels.start).start..self.band.edges_hz(self.channels.end - 1).end
    }

    pub fn width_hz(&self) -> f64 {
        self.span_hz().end - self.span_hz().start
    }

    /// The centre of the strongest channel.
    pub fn peak_hz(&self) -> f64 {
        self.band.center_hz(self.peak_channel)
    }

    /// The name of the strongest channel.
    pub fn name(&self) -> Option<&str> {
        self.band.name(self.peak_channel)
    }
}

/// One channel's unbroken busy time, with whatever it has taken over from its neighbours.
#[derive(Clone, Copy)]
struct Spell {
    channel: u32,
    lowest: u32,
    highest: u32,
    peak_channel: u32,
    peak_db: f32,
    start_s: f64,
}

impl Spell {
    fn absorb(&mut self, other: &Self) {
        self.lowest = self.lowest.min(other.lowest);
        self.highest = self.highest.max(other.highest);
        self.start_s = self.start_s.min(other.start_s);
        if other.peak_db > self.peak_db {
            (self.peak_channel, self.peak_db) = (other.peak_channel, other.peak_db);
        }
    }

    /// Whether this, having ended, was part of a neighbour that goes on, rather than a sender of its own.
    fn belongs_to(&self, neighbour: &Self, frame_s: f64) -> bool {
        let later_s = self.start_s - neighbour.start_s;
        let together = later_s.abs() < TOGETHER_S.max(TOGETHER_FRAMES * frame_s);
        let stronger_db = self.peak_db - neighbour.peak_db;
        let skirt = later_s > 0.0 && stronger_db < -SKIRT_DB;
        self.peak_db < STEADY_DB || skirt || (together && stronger_db < SKIRT_DB)
    }
}

/// Follows one band's transmissions.
pub struct Tracker {
    band: Arc<Band>,
    /// In order of channel.
    open: Vec<Spell>,
    ended: Vec<Spell>,
    spare: Vec<Spell>,
    /// The last frame that held the band.
    last: (Timestamp, Interval),
}

impl Tracker {
    pub fn new(band: &Arc<Band>) -> Self {
        let last = (Timestamp::UNIX_EPOCH, Interval::default());
        Self { band: Arc::clone(band), open: Vec::new(), ended: Vec::new(), spare: Vec::new(), last }
    }

    pub fn observe(&mut self, frame: &Frame, verdict: &BandFrame, events: &mut Vec<Event>) {
        if !frame.interval.follows(self.last.1) {
            self.cut(events);
        }
        self.advance(verdict, frame.interval.offset_s);
        self.settle_ended(|channel| verdict.states[channel] == State::Unknown, events);
        self.last = (frame.time, frame.interval);
    }

    /// Ends everything if the band has dropped out of the frames.
    pub fn cut_if_absent(&mut self, frame: &Frame, events: &mut Vec<Event>) {
        if frame.interval != self.last.1 && !frame.interval.follows(self.last.1) {
            self.cut(events);
        }
    }

    /// Ends everything, as sight of the band is lost.
    pub fn cut(&mut self, events: &mut Vec<Event>) {
        self.ended.append(&mut self.open);
        self.settle_ended(|_| true, events);
    }

    fn advance(&mut self, verdict: &BandFrame, start_s: f64) {
        std::mem::swap(&mut self.open, &mut self.spare);
        let mut before = self.spare.drain(..).peekable();
        for (index, _) in verdict.states.iter().enumerate().filter(|&(_, &state)| state == State::Busy) {
            let (channel, peak_db) = (index as u32, verdict.snr_db[index]);
            self.ended.extend(std::iter::from_fn(|| before.next_if(|spell| spell.channel < channel)));
            let now =
                Spell { channel, lowest: channel, highest: channel, peak_channel: channel, peak_db, start_s };
            let mut spell = before.next_if(|spell| spell.channel == channel).unwrap_or(now);
            spell.absorb(&now);
            self.open.push(spell);
        }
        self.ended.extend(before);
    }

    /// Hands each row of ended spells to the neighbour that carries it on, or reports it.
    fn settle_ended(&mut self, unseen: impl Fn(usize) -> bool, events: &mut Vec<Event>) {
        let (time, last) = self.last;
        let touch = |a: &Spell, b: &Spell| adjacent(&self.band, a.channel as usize, b.channel as usize);
        for row in self.ended.chunk_by(touch) {
            let mut whole = row[0];
            row.iter().for_each(|spell| whole.absorb(spell));
            let above = self.open.partition_point(|spell| spell.channel < whole.channel);
            let around = above.saturating_sub(1)..self.open.len().min(above + 1);
            let heir = self.open[around].iter_mut().find(|spell| {
                (touch(spell, &row[0]) || touch(&row[row.len() - 1], spell))
                    && whole.belongs_to(spell, last.duration_s)
            });
            match heir {
                Some(heir) => heir.absorb(&whole),
                None => events.push(Event {
                    band: Arc::clone(&self.band),
                    time: time_at(time, whole.start_s - last.offset_s),
                    interval: Interval { offset_s: whole.start_s, duration_s: last.end_s() - whole.start_s },
                    channels: whole.lowest as usize..whole.highest as usize + 1,
                    peak_channel: whole.peak_channel as usize,
                    peak_db: whole.peak_db,
                    cut_short: row.iter().any(|spell| unseen(spell.channel as usize)),
                }),
            }
        }
        self.ended.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::survey::synthetic::{frame, frames};

    /// Each transmission's channels, start, length and whether it was cut short.
    fn track(frames: &[Frame]) -> Vec<(Range<usize>, f64, f64, bool)> {
        let (mut tracker, mut events) = (Tracker::new(&frames[0].bands[0].band), Vec::new());
        frames.iter().for_each(|frame| tracker.observe(frame, &frame.bands[0], &mut events));
        tracker.cut(&mut events);
        events
            .into_iter()
            .map(|e| (e.channels, e.interval.offset_s, e.interval.duration_s, e.cut_short))
            .collect()
    }

    #[test]
    fn adjacent_channels_are_one_transmission_with_its_whole_extent() {
        let found = track(&frames(&["......", ".+#..#", "..#+..", "..#...", "......"]));
        assert_eq!(found, [(5..6, 1.0, 1.0, false), (1..4, 1.0, 3.0, false)]);
    }

    #[test]
    fn a_carrier_keeps_its_skirts_but_not_a_neighbour_that_comes_later() {
        let found = track(&frames(&[".#.", ".#.", ".#.", "+#.", ".#.", ".##", ".#."]));
        assert_eq!(found, [(2..3, 5.0, 1.0, false), (0..2, 0.0, 7.0, true)]);
    }

    #[test]
    fn a_strong_burst_is_not_lost_in_a_weak_spur_beside_it() {
        assert_eq!(track(&frames(&["+.", "+#", "+."])), [(1..2, 1.0, 1.0, false), (0..1, 0.0, 3.0, true)]);
    }

    #[test]
    fn a_wide_burst_does_not_weld_two_carriers_together() {
        let found = track(&frames(&["#...#", "#...#", "#...#", "#####", "#...#"]));
        assert_eq!(found, [(1..4, 3.0, 1.0, false), (0..1, 0.0, 5.0, true), (4..5, 0.0, 5.0, true)]);
    }

    #[test]
    fn unobserved_time_is_never_part_of_a_transmission() {
        let found =
            track(&[frame(0.0, 1.0, "#"), frame(1.0, 1.0, "?"), frame(2.0, 1.0, "#"), frame(9.0, 1.0, "#")]);
        assert_eq!(found, [0.0, 2.0, 9.0].map(|start_s| (0..1, start_s, 1.0, true)));
    }
}
