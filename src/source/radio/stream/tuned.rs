//! The blocks of a radio that we tune: at one frequency, or hop by hop.

use anyhow::Result;

use super::receiver::Receiver;
use super::worker::{Event, Feed};
use crate::model::source::Block;
use crate::source::radio::known::block_samples;
use crate::source::radio::plan::Plan;

#[derive(Clone, Debug)]
pub struct Tunings {
    pub plan: Plan,
    /// What to ask the driver for, to be at each of the plan's centres.
    pub dials_hz: Vec<f64>,
    pub settle_s: f64,
}

pub struct TunedFeed {
    receiver: Receiver,
    tunings: Tunings,
    next_hop: usize,
    failures_in_a_row: usize,
    warned: bool,
}

impl TunedFeed {
    pub fn new(receiver: Receiver, tunings: Tunings) -> Self {
        Self { receiver, tunings, next_hop: 0, failures_in_a_row: 0, warned: false }
    }

    fn block(&mut self, count: usize, hop: Option<usize>) -> Result<Event> {
        let (position, samples) = self.receiver.take(count)?;
        let center_hz = self.tunings.plan.centers_hz[hop.unwrap_or(0)];
        Ok(Event::Block(Block { position, center_hz, hop, samples }, self.receiver.take_loss()))
    }
}

impl Feed for TunedFeed {
    /// A hop that the radio will not tune to is left out, so its channels are unknown and the rest go on.
    fn next(&mut self) -> Result<Event> {
        let Some(hopping) = self.tunings.plan.hopping else {
            return self.block(block_samples(self.tunings.plan.rate_hz), None);
        };
        loop {
            let (hop, hops) = (self.next_hop, self.tunings.dials_hz.len());
            self.next_hop = (hop + 1) % hops;
            let Err(error) = self.receiver.retune(self.tunings.dials_hz[hop], self.tunings.settle_s)? else {
                self.failures_in_a_row = 0;
                return self.block(hopping.dwell, Some(hop));
            };
            self.failures_in_a_row += 1;
            if self.failures_in_a_row == hops {
                return Err(error);
            }
            if !std::mem::replace(&mut self.warned, true) {
                return Ok(Event::Warning(format!("{error:#}; the channels there are unknown")));
            }
        }
    }
}
