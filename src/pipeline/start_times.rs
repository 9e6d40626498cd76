//! Places a run's sources on one time axis.

use std::collections::VecDeque;
use std::ops::Range;

use anyhow::Result;
use jiff::Timestamp;

use crate::model::frame::time_at;
use crate::model::source::{Item, SourceInfo};
use crate::source::Source;

pub struct StartTimes {
    /// The time of offset zero.
    pub start: Timestamp,
    /// For each source, the run's offset at its position 0.
    pub shifts_s: Vec<f64>,
    /// The recordings were not made at one time, or do not say, so each plays from its own start.
    pub side_by_side: bool,
}

/// Waits for each source's first samples, and lines the sources up by the clock where they overlap in time.
pub fn line_up(sources: Vec<Box<dyn Source>>) -> Result<(Vec<Peeked>, StartTimes)> {
    let peeked = sources.into_iter().map(Peeked::new).collect::<Result<Vec<_>>>()?;
    let epoch = peeked.iter().find_map(|source| source.info().start).unwrap_or_default();
    let times = by_the_clock(&peeked, epoch).unwrap_or_else(|| side_by_side(&peeked, epoch));
    Ok((peeked, times))
}

/// `None` unless every source has a clock, and there is a moment that all of them cover.
fn by_the_clock(sources: &[Peeked], epoch: Timestamp) -> Option<StartTimes> {
    let since_epoch_s = |source: &Peeked| Some(source.info().start?.duration_since(epoch).as_secs_f64());
    let zeros_s: Vec<f64> = sources.iter().map(since_epoch_s).collect::<Option<_>>()?;
    let covered_s = |(source, zero_s): (&Peeked, &f64)| {
        zero_s + source.first_s..zero_s + source.info().length_s.unwrap_or(f64::INFINITY)
    };
    let spans_s: Vec<Range<f64>> = sources.iter().zip(&zeros_s).map(covered_s).collect();
    let earliest_s = spans_s.iter().map(|span| span.start).fold(f64::INFINITY, f64::min);
    let latest_s = spans_s.iter().map(|span| span.start).fold(f64::NEG_INFINITY, f64::max);
    if spans_s.iter().any(|span| span.end < latest_s) {
        return None;
    }
    // Radios opened together start with the last of them. A sweep's first hops must not be cut off.
    let opened_together = zeros_s.iter().all(|&zero_s| zero_s == 0.0);
    let any_sweeps = sources.iter().any(|source| source.info().signal.is_swept());
    let origin_s = if opened_together && !any_sweeps { latest_s } else { earliest_s };
    let shifts_s = zeros_s.iter().map(|zero_s| zero_s - origin_s).collect();
    Some(StartTimes { start: time_at(epoch, origin_s), shifts_s, side_by_side: false })
}

/// Starts each source at offset zero. The first that has a clock dates the run.
fn side_by_side(sources: &[Peeked], epoch: Timestamp) -> StartTimes {
    let dated = sources.iter().find(|source| source.info().start.is_some());
    StartTimes {
        start: time_at(epoch, dated.map_or(0.0, |source| source.first_s)),
        shifts_s: sources.iter().map(|source| -source.first_s).collect(),
        side_by_side: sources.len() > 1,
    }
}

/// A source whose first items have been read already.
pub struct Peeked {
    source: Box<dyn Source>,
    held: VecDeque<Item>,
    /// When its first samples came, in seconds since its start.
    first_s: f64,
}

impl Peeked {
    fn new(source: Box<dyn Source>) -> Result<Self> {
        let mut peeked = Self { source, held: VecDeque::new(), first_s: 0.0 };
        peeked.peek()?;
        Ok(Self { first_s: peeked.held_s().map_or(0.0, |held_s| held_s.start), ..peeked })
    }

    /// Reads up to the next item that covers some time.
    fn peek(&mut self) -> Result<()> {
        while self.held_s().is_none()
            && let Some(item) = self.source.read()?
        {
            self.held.push_back(item);
        }
        Ok(())
    }

    /// The seconds since the source's start that the last item held covers.
    fn held_s(&self) -> Option<Range<f64>> {
        let seconds = |position: u64| position as f64 / self.source.info().signal.rate_hz();
        match self.held.back()? {
            Item::Samples(block) => Some(seconds(block.position)..seconds(block.end())),
            Item::Loss(loss) => Some(seconds(loss.position)..seconds(loss.position + loss.samples)),
            Item::Powers(powers) => Some(powers.offset_s..powers.offset_s + powers.duration_s),
            Item::Warning(_) | Item::Idle => None,
        }
    }

    /// Before the first read, whether there is nothing to read.
    pub fn has_ended(&self) -> bool {
        self.held_s().is_none()
    }
}

impl Source for Peeked {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        self.held.pop_front().map_or_else(|| self.source.read(), |item| Ok(Some(item)))
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        if self.held_s().is_some_and(|held_s| held_s.end <= offset_s) {
            self.held.pop_back();
            self.source.skip_toward(offset_s)?;
            self.peek()?;
        }
        Ok(())
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
