//! A radio's own thread: streams or sweeps, and reopens the radio for as long as it takes.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::Sender;

use super::driver::{Buffering, Driver, block_samples};
use super::plan::Plan;
use super::receiver::{Pulse, Receiver};
use super::sample_clock::Clock;
use crate::model::signal::Block;

const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Short enough that a radio is back in use within three seconds of its return.
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub enum Event {
    /// With the reason, if samples went missing before it.
    Block(Block, Option<&'static str>),
    /// The radio has gone, and why we think so.
    Down(String),
    Warning(String),
}

/// Opens the same radio again.
pub type Reopen = Box<dyn Fn() -> Result<Box<dyn Driver>> + Send>;

/// What a radio is to do, and how to get it back.
pub struct Job {
    pub plan: Plan,
    /// What to ask the driver for, to be at each of the plan's centres.
    pub dials_hz: Vec<f64>,
    pub settle_s: f64,
    pub reopen: Reopen,
}

pub struct Worker {
    pub job: Job,
    pub clock: Clock,
    pub pulse: Arc<Pulse>,
    pub events: Sender<Event>,
}

impl Worker {
    /// Returns once told to stop and the radio is closed.
    pub fn run(self, driver: Box<dyn Driver>, buffering: Buffering) {
        let mut radio = Ok((driver, buffering));
        let mut retry = FIRST_RETRY;
        loop {
            let began_s = self.clock.now_s();
            // The driver is dropped in here: SoapySDR hands back a dead device while any handle to it lives.
            let Err(error) = radio.and_then(|(driver, buffering)| self.serve(driver, buffering));
            if self.send(Event::Down(format!("{error:#}"))).is_err() {
                return;
            }
            let worked_a_while = self.clock.now_s() - began_s > 2.0 * SLOWEST_RETRY.as_secs_f64();
            retry = if worked_a_while { FIRST_RETRY } else { SLOWEST_RETRY.min(2 * retry) };
            std::thread::park_timeout(retry);
            if self.pulse.stop.load(Relaxed) {
                return;
            }
            radio = self.reopen();
        }
    }

    fn reopen(&self) -> Result<(Box<dyn Driver>, Buffering)> {
        let Job { plan, dials_hz, reopen, .. } = &self.job;
        let mut driver = reopen()?;
        let buffering = driver.start(plan.rate_hz, dials_hz[0], plan.hopping.is_some())?;
        Ok((driver, buffering))
    }

    fn serve(&self, driver: Box<dyn Driver>, buffering: Buffering) -> Result<Infallible> {
        let plan = &self.job.plan;
        let mut receiver = Receiver::new(driver, plan.rate_hz, buffering, self.clock, self.pulse.clone())?;
        match plan.hopping {
            Some(hopping) => self.sweep(&mut receiver, hopping.dwell),
            None => loop {
                self.deliver(&mut receiver, block_samples(plan.rate_hz), None)?;
            },
        }
    }

    /// A hop that the radio will not tune to is left out, so its channels are unknown and the rest go on.
    fn sweep(&self, receiver: &mut Receiver, dwell: usize) -> Result<Infallible> {
        let (mut failures_in_a_row, mut warned) = (0, false);
        loop {
            for (hop, &dial_hz) in self.job.dials_hz.iter().enumerate() {
                let Err(error) = receiver.retune(dial_hz, self.job.settle_s)? else {
                    failures_in_a_row = 0;
                    self.deliver(receiver, dwell, Some(hop))?;
                    continue;
                };
                failures_in_a_row += 1;
                if failures_in_a_row == self.job.dials_hz.len() {
                    return Err(error);
                }
                if !std::mem::replace(&mut warned, true) {
                    self.send(Event::Warning(format!("{error:#}; the channels there are unknown")))?;
                }
            }
        }
    }

    fn deliver(&self, receiver: &mut Receiver, count: usize, hop: Option<usize>) -> Result<()> {
        let (position, samples) = receiver.take(count)?;
        let center_hz = self.job.plan.centers_hz[hop.unwrap_or(0)];
        self.send(Event::Block(Block { position, center_hz, hop, samples }, receiver.take_loss()))
    }

    fn send(&self, event: Event) -> Result<()> {
        self.events.send(event).map_err(|_| anyhow!("stopped"))
    }
}
