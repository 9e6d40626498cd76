//! Holds a node's items back until it is known whether anything was on the air around them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::Trigger;
use crate::model::report::Interval;
use crate::model::source::{IqInfo, Item, Loss};
use crate::model::usage::usage;

/// What is held while verdicts are awaited is given up past this.
const MAX_HELD_BYTES: f64 = 2e9;

pub const SKIPPED: &str = "not triggered";

type Sink<'a> = dyn FnMut(&Item) -> Result<()> + 'a;

pub struct Gate {
    rate_hz: f64,
    trigger: Trigger,
    /// How long after the run's start this node started.
    late_s: f64,
    most_held: u64,
    /// No verdict to come can want anything before this position.
    wanted_from: u64,
    held: VecDeque<Item>,
    /// Everything before this position has been passed on, as samples or as a loss.
    decided: Option<u64>,
    /// The position that the items have reached.
    newest: u64,
    /// The stretches to keep, in order.
    windows: VecDeque<Range<u64>>,
}

impl Gate {
    pub fn new(iq: &IqInfo, trigger: Trigger, frame_s: f64, late_s: f64) -> Result<Self> {
        let frame_s = iq.sweep.map_or(frame_s, |sweep| frame_s.max(2.0 * sweep.pass_s));
        let most_held = MAX_HELD_BYTES / iq.format.bytes() as f64;
        if (trigger.lead_in_s + frame_s) * iq.rate_hz > most_held {
            return Err(usage("the lead-in would take over 2 GB of memory: shorten --record-lead-in"));
        }
        let (held, windows) = Default::default();
        Ok(Self {
            rate_hz: iq.rate_hz,
            trigger,
            late_s,
            most_held: most_held as u64,
            wanted_from: 0,
            held,
            decided: None,
            newest: 0,
            windows,
        })
    }

    pub fn judge(&mut self, interval: Interval, busy: bool) {
        let position = |offset_s: f64| ((offset_s - self.late_s) * self.rate_hz).round() as u64;
        let start = position(interval.offset_s - self.trigger.lead_in_s);
        let end = position(interval.end_s() + self.trigger.lead_out_s);
        self.wanted_from = position(interval.end_s() - self.trigger.lead_in_s);
        match self.windows.back_mut() {
            _ if !busy => {}
            Some(last) if start <= last.end => last.end = last.end.max(end),
            _ => self.windows.push_back(start..end),
        }
    }

    pub fn push(&mut self, item: &Item, sink: &mut Sink) -> Result<()> {
        let Some(span) = span_of(item) else { return Ok(()) };
        self.decided.get_or_insert(span.start);
        self.newest = span.end;
        self.held.push_back(item.clone());
        self.release(sink)
    }

    /// Passes on what lies in a window, and gives up what is too old for any window to reach.
    pub fn release(&mut self, sink: &mut Sink) -> Result<()> {
        while let Some(window) = self.windows.front().cloned() {
            self.pass(window.start, false, sink)?;
            self.pass(window.end, true, sink)?;
            if window.end > self.newest {
                break;
            }
            self.windows.pop_front();
        }
        self.pass(self.wanted_from.max(self.newest.saturating_sub(self.most_held)), false, sink)
    }

    pub fn empty(&mut self, sink: &mut Sink) -> Result<()> {
        self.release(sink)?;
        self.pass(u64::MAX, false, sink)
    }

    /// Passes on all that is held before `until`, as samples if `keep` and as a loss if not.
    fn pass(&mut self, until: u64, keep: bool, sink: &mut Sink) -> Result<()> {
        while let Some(item) = self.held.front() {
            let (span, decided) = (span_of(item).unwrap_or_default(), self.decided.unwrap_or_default());
            let start = span.start.max(decided);
            // Only a block at a fixed tuning can be cut: a hop or a loss goes whole.
            let end = match item {
                Item::Samples(block) if block.hop.is_none() => span.end.min(until),
                _ if keep || span.end <= until => span.end,
                _ => break,
            };
            if start >= until && span.end > until {
                break;
            }
            match item {
                Item::Samples(_) if !keep => {
                    sink(&Item::Loss(Loss {
                        position: decided,
                        samples: end - decided,
                        reason: SKIPPED.to_owned(),
                    }))?;
                }
                Item::Samples(block) if (start..end) != span => {
                    sink(&Item::Samples(Arc::new(block.part(start..end))))?
                }
                whole => sink(whole)?,
            }
            self.decided = Some(end);
            if end == span.end {
                self.held.pop_front();
            }
        }
        Ok(())
    }
}

fn span_of(item: &Item) -> Option<Range<u64>> {
    match item {
        Item::Samples(block) => Some(block.position..block.end()),
        Item::Loss(loss) => Some(loss.position..loss.position + loss.samples),
        Item::Powers(_) | Item::Warning(_) | Item::Idle => None,
    }
}
