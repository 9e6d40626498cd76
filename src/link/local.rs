//! The link within one process: follows each node's held levels, and lines up the nodes' readings frame by frame.
//!
//! Nodes at a fixed tuning share one grid of frames. Sweeping radios and logs keep their own pace, so a
//! reading counts toward every frame that lies mostly within it.

use std::collections::HashMap;

use crate::fusion::follower::{Follower, fill_in};
use crate::model::filter::FilterBanks;
use crate::model::reading::Reading;
use crate::model::report::{Interval, NodeInfo};

/// Times closer than this are the same.
const SLACK_S: f64 = 1e-6;

/// Fills in the held levels of readings. It must see every one, even those that no frame shows.
pub struct Followers {
    infos: Vec<NodeInfo>,
    banks: FilterBanks,
    /// By node, band and segment.
    followers: HashMap<(usize, usize, usize), Follower>,
}

impl Followers {
    pub fn new(infos: Vec<NodeInfo>) -> Self {
        Self { infos, banks: FilterBanks::default(), followers: HashMap::new() }
    }

    pub fn read(&mut self, node: usize, mut reading: Reading) -> Reading {
        let NodeInfo { bands, filters, .. } = &self.infos[node];
        for report in &mut reading.reports {
            let Some(held) = &report.held else { continue };
            let channels = bands[report.band].segment(report.segment).len();
            let follower = (self.followers.entry((node, report.band, report.segment)))
                .or_insert_with(|| Follower::new(*filters, channels));
            follower.keep_up(held, &mut self.banks);
            fill_in(report, follower.current(), channels);
        }
        reading
    }
}

pub struct Aligner {
    /// Each node's latest reading. `None` before its first and after its last.
    latest: Vec<Option<Reading>>,
    ended: Vec<bool>,
    decided_to_s: f64,
}

impl Aligner {
    pub fn new(nodes: usize) -> Self {
        Self { latest: vec![None; nodes], ended: vec![false; nodes], decided_to_s: f64::NEG_INFINITY }
    }

    /// Moves to the next frame, or returns `None` when every node has ended. `next` waits for a node's next
    /// reading, so the outcome does not depend on which thread is faster.
    pub fn advance(&mut self, mut next: impl FnMut(usize) -> Option<Reading>) -> Option<Interval> {
        let decided_to_s = self.decided_to_s;
        let quickest_s = self
            .latest
            .iter()
            .flatten()
            .map(|reading| reading.interval.duration_s)
            .fold(f64::INFINITY, f64::min);
        let spent = |reading: &Reading| {
            reading.interval.end_s() - decided_to_s <= quickest_s.min(reading.interval.duration_s) / 2.0
        };
        for (node, (latest, ended)) in self.latest.iter_mut().zip(&mut self.ended).enumerate() {
            while !*ended && latest.as_ref().is_none_or(spent) {
                *latest = next(node);
                *ended = latest.is_none();
            }
        }
        // A recording that stops within a frame does not shorten it for the others.
        let order = |reading: &Reading| (reading.cut_short, reading.interval.end_s());
        let start_s =
            self.latest.iter().flatten().map(|reading| reading.interval.offset_s).reduce(f64::min)?;
        let first_end_s =
            self.latest.iter().flatten().map(|reading| reading.interval.end_s()).reduce(f64::min)?;
        let begun =
            self.latest.iter().flatten().filter(|reading| reading.interval.offset_s < first_end_s - SLACK_S);
        let leader = begun.min_by(|a, b| match (order(a), order(b)) {
            ((true, a), (true, b)) => b.total_cmp(&a),
            (a, b) => a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)),
        })?;
        let (lead, offset_s) = (leader.interval, start_s.max(decided_to_s));
        self.decided_to_s = lead.end_s();
        let same_start = (lead.offset_s - offset_s).abs() < SLACK_S;
        Some(if same_start { lead } else { Interval { offset_s, duration_s: lead.end_s() - offset_s } })
    }

    /// A node's reading for the present frame.
    pub fn reading(&self, node: usize) -> Option<&Reading> {
        self.latest[node].as_ref().filter(|reading| reading.interval.offset_s < self.decided_to_s - SLACK_S)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each frame's start and end, and the start of each node's reading in it.
    fn align(nodes: &[&[(f64, f64)]]) -> Vec<(f64, f64, Vec<Option<f64>>)> {
        let mut queues: Vec<_> = nodes.iter().map(|readings| readings.iter()).collect();
        let mut aligner = Aligner::new(nodes.len());
        let mut next = |node: usize| {
            let &(offset_s, duration_s) = queues[node].next()?;
            Some(Reading {
                interval: Interval { offset_s, duration_s },
                cut_short: duration_s < 1.0,
                ..Reading::default()
            })
        };
        std::iter::from_fn(|| {
            let frame = aligner.advance(&mut next)?;
            let starts =
                (0..nodes.len()).map(|node| aligner.reading(node).map(|reading| reading.interval.offset_s));
            Some((frame.offset_s, frame.end_s(), starts.collect()))
        })
        .collect()
    }

    #[test]
    fn a_short_recording_ends_without_disturbing_the_grid() {
        let frames = align(&[&[(0.0, 1.0), (1.0, 0.25)], &[(0.0, 1.0), (1.0, 1.0), (2.0, 1.0)]]);
        assert_eq!(frames[1], (1.0, 2.0, vec![Some(1.0), Some(1.0)]));
        assert_eq!(frames[2..], [(2.0, 3.0, vec![None, Some(2.0)])]);
    }

    #[test]
    fn a_slow_sweep_counts_in_each_frame_of_a_fast_one() {
        let frames = align(&[&[(0.0, 1.0), (1.0, 1.0), (2.0, 1.0), (3.0, 1.0)], &[(0.0, 3.0), (3.0, 3.0)]]);
        let slow: Vec<_> = frames.iter().map(|frame| (frame.0, frame.2[1])).collect();
        assert_eq!(slow[..2], [(0.0, Some(0.0)), (1.0, Some(0.0))]);
        assert!(frames.iter().all(|frame| frame.2[1].is_some()), "{frames:?}");
    }
}
