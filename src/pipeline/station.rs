//! A source with the node that reads it, placed on the run's time axis.

use std::collections::VecDeque;

use anyhow::Result;
use jiff::Timestamp;

use crate::model::frame::time_at;
use crate::model::report::NodeInfo;
use crate::model::signal::{Item, SourceInfo};
use crate::node::Node;
use crate::node::cutter::Timeline;
use crate::source::Source;

pub struct Station {
    pub source: Box<dyn Source>,
    pub node: Node,
    pub info: NodeInfo,
    pub timeline: Timeline,
}

/// Where a run's sources lie in time.
#[derive(Clone, Debug)]
pub struct Lineup {
    /// The time of offset zero.
    pub start: Timestamp,
    /// For each source, the run's offset at its position 0.
    pub shifts_s: Vec<f64>,
    /// The recordings were not made at one time, or do not say, so each plays from its own start.
    pub side_by_side: bool,
}

/// Waits for each source's first samples, and lines the sources up by the clock where they overlap in time.
pub fn line_up(sources: Vec<Box<dyn Source>>) -> Result<(Vec<Box<dyn Source>>, Lineup)> {
    let peeked = sources.into_iter().map(Peeked::new).collect::<Result<Vec<_>>>()?;
    let epoch = peeked.iter().find_map(|source| source.info().start).unwrap_or_default();
    let zero_s = |source: &Peeked| source.info().start.map(|start| start.duration_since(epoch).as_secs_f64());
    let spans: Option<Vec<(f64, f64)>> = (peeked.iter())
        .map(|source| {
            zero_s(source)
                .map(|zero| (zero + source.first_s, zero + source.info().length_s.unwrap_or(f64::INFINITY)))
        })
        .collect();
    let latest_first_s =
        |spans: &[(f64, f64)]| spans.iter().map(|span| span.0).fold(f64::NEG_INFINITY, f64::max);
    let lineup = match spans.filter(|spans| spans.iter().all(|span| span.1 >= latest_first_s(spans))) {
        Some(spans) => {
            // Radios opened together start with the last of them. A sweep's first hops must not be cut off.
            let together =
                peeked.iter().all(|source| zero_s(source) == Some(0.0) && !source.info().signal.is_swept());
            let origin_s = if together {
                latest_first_s(&spans)
            } else {
                spans.iter().map(|span| span.0).fold(f64::INFINITY, f64::min)
            };
            let shifts_s = peeked.iter().filter_map(zero_s).map(|zero| zero - origin_s).collect();
            Lineup { start: time_at(epoch, origin_s), shifts_s, side_by_side: false }
        }
        None => Lineup {
            start: time_at(
                epoch,
                peeked.iter().find(|source| zero_s(source).is_some()).map_or(0.0, |source| source.first_s),
            ),
            shifts_s: peeked.iter().map(|source| -source.first_s).collect(),
            side_by_side: peeked.len() > 1,
        },
    };
    Ok((peeked.into_iter().map(|source| Box::new(source) as _).collect(), lineup))
}

/// A source whose first items have been read already.
struct Peeked {
    source: Box<dyn Source>,
    held: VecDeque<Item>,
    /// When its first samples came, in seconds since its start.
    first_s: f64,
}

impl Peeked {
    fn new(mut source: Box<dyn Source>) -> Result<Self> {
        let rate_hz = source.info().signal.rate_hz();
        let (mut held, mut first_s) = (VecDeque::new(), None);
        while first_s.is_none() {
            let Some(item) = source.read()? else { break };
            first_s = match &item {
                Item::Samples(block) => Some(block.position as f64 / rate_hz),
                Item::Loss(loss) => Some(loss.position as f64 / rate_hz),
                Item::Powers(powers) => Some(powers.offset_s),
                Item::Warning(_) | Item::Idle => None,
            };
            held.push_back(item);
        }
        Ok(Self { source, held, first_s: first_s.unwrap_or(0.0) })
    }
}

impl Source for Peeked {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        self.held.pop_front().map_or_else(|| self.source.read(), |item| Ok(Some(item)))
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
