//! What a run watches, with which settings, and where its sources lie in time.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;

use super::chain::ReceiveChain;
use super::console::{note, warn};
use super::start_times::{Peeked, line_up};
use crate::model::band::Band;
use crate::model::frame::time_at;
use crate::model::report::NodeInfo;
use crate::model::source::{SourceInfo, SourceKind};
use crate::model::units::format_hz;
use crate::model::usage::usage;
use crate::node::framing::Timeline;
use crate::node::{Node, Settings};
use crate::source::Source;
use crate::source::recording::selection::Selection;

/// Everything about a run's receive chains but their sources, so that a seek can build them again.
#[derive(Clone)]
pub struct RunPlan {
    pub bands: Vec<Arc<Band>>,
    /// A name and settings for each source.
    pub nodes: Vec<(String, Settings)>,
    pub selection: Selection,
    /// The offsets that are selected. Known once the sources are connected.
    pub wanted_s: Range<f64>,
    /// The time of offset zero. Known once the sources are connected.
    pub start: Timestamp,
    /// For each source, the run's offset at its position 0. Known once the sources are connected.
    pub shifts_s: Vec<f64>,
}

impl RunPlan {
    pub fn new(bands: Vec<Arc<Band>>, nodes: Vec<(String, Settings)>, duration_s: Option<f64>) -> Self {
        let selection = Selection { duration_s, ..Selection::default() };
        Self {
            bands,
            nodes,
            selection,
            wanted_s: 0.0..f64::INFINITY,
            start: Timestamp::UNIX_EPOCH,
            shifts_s: Vec::new(),
        }
    }

    /// Waits for the sources' first samples, places them in time, and gives each its node.
    pub fn connect(&mut self, sources: Vec<Box<dyn Source>>) -> Result<Vec<ReceiveChain>> {
        let (mut sources, times) = line_up(sources)?;
        if times.side_by_side && sources.iter().any(|source| source.info().start.is_some()) {
            note(
                "the recordings do not overlap in time, or do not all say, so they play side by side from their starts",
            );
        }
        (self.start, self.shifts_s) = (times.start, times.shifts_s);
        let length_s = self.last_end_s(sources.iter().map(|source| source.info()));
        self.wanted_s = self.selection.offsets_s(self.start, length_s)?;
        let from_s = self.wanted_s.start;
        if from_s > 0.0 {
            self.skip(sources.iter_mut().map(|source| source as _), from_s)?;
            if sources.iter().all(Peeked::has_ended) {
                let (from, start) = (time_at(self.start, from_s), self.start);
                return Err(usage(format!(
                    "--from is {from}, but the input starts at {start} and ends before then: give an earlier time"
                )));
            }
        }
        let chains =
            self.chains(sources.into_iter().map(|source| Box::new(source) as _).collect(), from_s)?;
        self.check_reach(&chains)?;
        Ok(chains)
    }

    /// Chains over the same sources, opened afresh, that start at `from_s`.
    pub fn seek(&self, mut sources: Vec<Box<dyn Source>>, from_s: f64) -> Result<Vec<ReceiveChain>> {
        let from_s = from_s.max(self.wanted_s.start);
        self.skip(sources.iter_mut().map(|source| source.as_mut() as _), from_s)?;
        self.chains(sources, from_s)
    }

    /// Where the last of the sources ends, if all of them say.
    pub fn last_end_s<'a>(&self, sources: impl Iterator<Item = &'a SourceInfo>) -> Option<f64> {
        sources
            .zip(&self.shifts_s)
            .try_fold(0.0, |last_s: f64, (source, shift_s)| Some(last_s.max(source.length_s? + shift_s)))
    }

    /// Moves each source to no later than the start of the frame that `from_s` lies in.
    fn skip<'a>(&self, sources: impl Iterator<Item = &'a mut dyn Source>, from_s: f64) -> Result<()> {
        for ((source, shift_s), (_, settings)) in sources.zip(&self.shifts_s).zip(&self.nodes) {
            let early_s = source.info().signal.iq().map_or(0.0, |_| settings.frame_s);
            source.skip_toward((from_s - shift_s - early_s).max(0.0))?;
        }
        Ok(())
    }

    fn chains(&self, sources: Vec<Box<dyn Source>>, from_s: f64) -> Result<Vec<ReceiveChain>> {
        let until_s = self.wanted_s.end;
        let mut chains = Vec::new();
        for ((source, &shift_s), (name, settings)) in sources.into_iter().zip(&self.shifts_s).zip(&self.nodes)
        {
            let node = Node::new(&source.info().signal, &self.bands, settings);
            chains.push(ReceiveChain {
                node: node.map_err(|error| usage(error.to_string()))?,
                info: NodeInfo { name: name.clone(), bands: self.bands.clone(), filters: settings.filters },
                timeline: Timeline { frame_s: settings.frame_s, shift_s, from_s, until_s },
                source,
            });
        }
        Ok(chains)
    }

    /// Refuses a band that no chain can see, and warns of one that they see only in part.
    fn check_reach(&self, chains: &[ReceiveChain]) -> Result<()> {
        let reaches: Vec<Vec<bool>> = chains.iter().map(|chain| chain.node.reach()).collect();
        let covered = describe_cover(chains);
        let mut first = 0;
        for band in &self.bands {
            let beyond = (first..first + band.count())
                .filter(|&channel| !reaches.iter().any(|reach| reach[channel]))
                .count();
            first += band.count();
            let label = band.label();
            if beyond == band.count() {
                let any_iq = chains.iter().any(|chain| chain.source.info().signal.iq().is_some());
                let flags =
                    if any_iq { "--band, --center or --rate" } else { "--band or --converter-offset" };
                return Err(usage(format!(
                    "the band {label} is outside the capture, which covers {covered}: change {flags}"
                )));
            } else if beyond > 0 {
                warn(&format!(
                    "{beyond} of the {} channels of {label} are outside the capture, which covers {covered}, and stay unknown",
                    band.count()
                ));
            }
        }
        Ok(())
    }
}

fn describe_cover(chains: &[ReceiveChain]) -> String {
    let of_chain = |chain: &ReceiveChain| match &chain.source.info().signal {
        SourceKind::Iq(iq) => iq.spans_hz(),
        SourceKind::Powers(log) => vec![log.bins.span_hz()],
    };
    let mut spans: Vec<String> = chains
        .iter()
        .flat_map(of_chain)
        .map(|span| format!("{} to {}", format_hz(span.start), format_hz(span.end)))
        .collect();
    spans.dedup();
    if spans.len() > 4 {
        spans.splice(3..spans.len() - 1, ["...".to_owned()]);
    }
    spans.join(", ")
}
