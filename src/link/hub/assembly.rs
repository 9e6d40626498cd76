//! Puts one node's packets of one frame back together, in whatever order they come.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::drops::Cause;
use super::track::Opened;
use crate::link::packet::{Header, LEVEL_STEP_DB, Packet, SCATTER_STEP_DB};
use crate::link::topics::Place;
use crate::model::report::Report;

struct Part {
    header: Header,
    /// The indices of the packets that came.
    came: Vec<u16>,
    /// Index into the reports; `None` when the node was blind.
    report: Option<usize>,
}

#[derive(Default)]
pub struct Assembly {
    pub duration_ms: i64,
    pub clipping: bool,
    pub reports: Vec<Report>,
    /// About how much memory it holds.
    pub bytes: usize,
    /// By the packets' segment number.
    parts: BTreeMap<usize, Part>,
    /// The same for segments that follow change: their share of the packets sent, and of those that came.
    followed: BTreeMap<usize, (f64, f64)>,
}

impl Assembly {
    /// `packet` must fit `place`.
    pub fn add(&mut self, packet: Packet, place: Place) -> Result<(), Cause> {
        let Packet { header, index, first_row, values } = packet;
        (self.duration_ms, self.clipping) = (header.duration_ms.into(), header.clipping);
        let part = match self.parts.entry(header.segment as usize) {
            _ if self.followed.contains_key(&(header.segment as usize)) => return Err(Cause::Duplicate),
            Entry::Occupied(part) if part.get().header != header => return Err(Cause::Malformed),
            Entry::Occupied(part) if part.get().came.contains(&index) => return Err(Cause::Duplicate),
            Entry::Occupied(part) => part.into_mut(),
            Entry::Vacant(vacant) => {
                self.bytes += size_of::<(Part, Report)>() + 8 * header.unobserved.len();
                let report = (!header.blind).then_some(self.reports.len());
                self.reports.extend(report.map(|_| empty_report(&header, place)));
                vacant.insert(Part { header, came: Vec::new(), report })
            }
        };
        part.came.push(index);
        self.bytes += 2 + 6 * values.len();
        let Some(report) = part.report.map(|report| &mut self.reports[report]) else { return Ok(()) };
        let rows = first_row..first_row + values.len() as u16;
        let at = report.rows.partition_point(|&row| row < first_row);
        // A short row of levels is sent several times over.
        if report.rows.get(at).is_none_or(|next| !rows.contains(next)) {
            let step = part.header.step_at(first_row);
            report.numbers += values.len();
            report.rows.splice(at..at, rows);
            report.values.splice(at..at, values.iter().map(|&value| f32::from(value) * step));
        }
        Ok(())
    }

    /// Takes a segment that follows change, unless it has that segment already.
    pub fn put(&mut self, segment: usize, Opened { time_ms, clipping, report, sent, came }: Opened) {
        if !self.has(segment) {
            (self.duration_ms, self.clipping) = (time_ms.end - time_ms.start, clipping);
            self.followed.insert(segment, (sent, came));
            self.bytes += size_of::<Report>() + 6 * report.as_ref().map_or(0, |report| report.rows.len());
            self.reports.extend(report);
        }
    }

    /// Whether any packet of a segment came.
    pub fn has(&self, segment: usize) -> bool {
        self.parts.contains_key(&segment) || self.followed.contains_key(&segment)
    }

    /// How many levels are not zero.
    pub fn active(&self) -> usize {
        self.reports.iter().map(|report| usize::from(report.active)).sum()
    }

    /// For each segment that was heard of, the packets that were sent and those that came.
    pub fn counts(&self) -> impl Iterator<Item = (f64, f64)> {
        let whole = self.parts.values().map(|part| (part.header.packets.into(), part.came.len() as f64));
        whole.chain(self.followed.values().copied())
    }
}

fn empty_report(header: &Header, place: Place) -> Report {
    Report {
        band: place.band,
        segment: place.segment,
        unobserved: header.unobserved.clone(),
        active: header.active,
        threshold_db: f32::from(header.threshold) * LEVEL_STEP_DB,
        scatter_db: header.scatter as f32 * SCATTER_STEP_DB,
        rounding: header.step() / 12f32.sqrt(),
        ..Report::default()
    }
}
