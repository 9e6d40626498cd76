//! The fusion centre: reports to states. No I/O, threads or clocks.

mod evidence;
pub mod follower;
pub mod frames;
mod heard;
mod matrices;
mod segment;
#[cfg(test)]
mod tests;
mod trust;
mod verdict;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Result;

pub use self::heard::Offence;
use self::heard::{Heard, Received};
use self::matrices::Matrices;
use self::segment::SegmentDecoder;
use self::trust::{Dissent, Record};
use crate::model::band::Band;
use crate::model::frame::{BandFrame, State, Update};
use crate::model::report::{NodeInfo, Report};
use crate::recovery::{Method, UpdateMode};

/// What came from one node in one frame. Its indices and the order of its rows are taken on trust, and its held
/// levels must have been filled in by a [`follower::Follower`].
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// Names the node from frame to frame.
    pub id: u64,
    pub info: &'a NodeInfo,
    pub reports: &'a [Report],
    /// Band and segment of each report that should have come and did not. Their channels cannot be free.
    pub missing: &'a [(usize, usize)],
    /// What this frame counts for in judging the node: less than one when its reports span several.
    pub weight: f32,
}

impl<'a> Input<'a> {
    /// From a node whose reports cannot be lost.
    pub fn whole(id: u64, info: &'a NodeInfo, reports: &'a [Report]) -> Self {
        Self { id, info, reports, missing: &[], weight: 1.0 }
    }
}

struct Watched {
    band: Arc<Band>,
    segments: Vec<SegmentDecoder>,
}

/// One segment's reports, and what was recovered from each.
struct Recovered<'a> {
    band: usize,
    segment: usize,
    received: &'a [Received<'a>],
    heard: Vec<Heard>,
}

pub struct Fusion {
    method: Method,
    mode: UpdateMode,
    watched: Vec<Watched>,
    matrices: Matrices,
    wary: bool,
    /// Each node's record of filling the picture.
    filling: HashMap<u64, Record>,
    offences: Vec<Option<Offence>>,
}

impl Fusion {
    /// For nodes that are taken at their word.
    pub fn new(method: Method, mode: UpdateMode) -> Self {
        Self {
            method,
            mode,
            watched: Vec::new(),
            matrices: Matrices::default(),
            wary: false,
            filling: HashMap::new(),
            offences: Vec::new(),
        }
    }

    /// For nodes that may send nonsense.
    pub fn wary(method: Method, mode: UpdateMode) -> Self {
        Self { wary: true, ..Self::new(method, mode) }
    }

    /// For each input of the last frame, why it is suspect.
    pub fn offences(&self) -> &[Option<Offence>] {
        &self.offences
    }

    /// The verdict on every band that `inputs` name, in the order first named. Other bands and nodes are
    /// forgotten. [`crate::model::frame::Hearing::node`] indexes `inputs`.
    pub fn decide(
        &mut self,
        inputs: &[Input],
        out_of_time: &(dyn Fn() -> bool + Sync),
    ) -> Result<Vec<BandFrame>> {
        let arrivals = self.sort_by_segment(inputs);
        let mut frames: Vec<BandFrame> = self.watched.iter().map(|watched| unknown(&watched.band)).collect();
        let mut recovered = Vec::new();
        for received in arrivals.chunk_by(|a, b| a.place == b.place) {
            let (band, segment) = received[0].place;
            let (heard, update) =
                self.watched[band].segments[segment].recover(received, &mut self.matrices, out_of_time)?;
            frames[band].update = frames[band].update.max(update);
            recovered.push(Recovered { band, segment, received, heard });
        }
        self.offences = self.find_fillers(inputs, &recovered);
        let fillers = self.offences.clone();

        for Recovered { band, segment, received, heard } in &recovered {
            let mut counted = Vec::new();
            for (received, heard) in received.iter().zip(heard) {
                let offence = &mut self.offences[received.sender];
                *offence = offence.or(heard.offence);
                // What a suspect does get through whole is still evidence, unless it says that all is busy.
                if fillers[received.sender].is_none() && (heard.complete || heard.offence.is_none()) {
                    counted.push((received, heard));
                }
            }
            let frame = &mut frames[*band];
            verdict::decide(frame, frame.band.segment(*segment), &counted);
        }
        for received in arrivals.chunk_by(|a, b| a.place.0 == b.place.0) {
            let came = || received.iter().filter_map(|each| Some((each.sender, each.report?)));
            let frame = &mut frames[received[0].place.0];
            frame.nodes = came().map(|(sender, _)| sender).collect::<BTreeSet<_>>().len();
            frame.measurements = came().map(|(_, report)| report.numbers).sum();
        }
        Ok(frames)
    }

    fn sort_by_segment<'a>(&mut self, inputs: &[Input<'a>]) -> Vec<Received<'a>> {
        let bands: Vec<Vec<usize>> = inputs
            .iter()
            .map(|input| input.info.bands.iter().map(|band| self.watch(band)).collect())
            .collect();
        let named: BTreeSet<usize> = bands.iter().flatten().copied().collect();
        if named.len() < self.watched.len() {
            let mut indices = 0..;
            self.watched.retain(|_| indices.next().is_some_and(|index| named.contains(&index)));
            return self.sort_by_segment(inputs);
        }
        let mut arrivals = Vec::new();
        for (sender, (input, bands)) in inputs.iter().zip(bands).enumerate() {
            let came = input.reports.iter().map(|report| (report.band, report.segment, Some(report)));
            let missing = input.missing.iter().map(|&(band, segment)| (band, segment, None));
            arrivals.extend(came.chain(missing).map(|(band, segment, report)| Received {
                place: (bands[band], segment),
                sender,
                node: input.id,
                filters: input.info.filters,
                weight: input.weight,
                report,
            }));
        }
        arrivals.sort_by_key(|received| received.place);
        arrivals
    }

    fn watch(&mut self, band: &Arc<Band>) -> usize {
        let same = |watched: &Watched| Arc::ptr_eq(&watched.band, band) || watched.band == *band;
        self.watched.iter().position(same).unwrap_or_else(|| {
            let segment =
                |index| SegmentDecoder::new(band.segment(index).len(), self.method, self.mode, self.wary);
            self.watched.push(Watched {
                band: band.clone(),
                segments: (0..band.segment_count()).map(segment).collect(),
            });
            self.watched.len() - 1
        })
    }

    fn find_fillers(&mut self, inputs: &[Input], recovered: &[Recovered]) -> Vec<Option<Offence>> {
        let mut dissents = vec![Dissent::default(); inputs.len()];
        for Recovered { band, segment, received, heard } in recovered.iter().filter(|_| self.wary) {
            let opinions: Vec<_> = (received.iter().zip(heard))
                .filter_map(|(received, heard)| Some((received.sender, received.report?, heard)))
                .collect();
            Dissent::count(&mut dissents, self.watched[*band].band.segment(*segment).len(), &opinions);
        }
        let updated = |(input, dissent): (&Input, Dissent)| {
            let mut record = self.filling.get(&input.id).copied().unwrap_or_default();
            dissent.fills().into_iter().for_each(|fills| record.note_blatant(fills, input.weight));
            (input.id, record)
        };
        self.filling = inputs.iter().zip(dissents).map(updated).collect();
        inputs.iter().map(|input| self.filling[&input.id].is_flagged().then_some(Offence::Filling)).collect()
    }
}

fn unknown(band: &Arc<Band>) -> BandFrame {
    BandFrame {
        band: band.clone(),
        states: vec![State::Unknown; band.count()],
        snr_db: vec![0.0; band.count()],
        hearings: Vec::new(),
        nodes: 0,
        measurements: 0,
        update: Update::Unchanged,
        spectrum: None,
    }
}
