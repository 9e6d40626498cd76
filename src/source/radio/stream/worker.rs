//! A radio's own thread: hands on its blocks, and reopens the radio for as long as it takes.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::Sender;

use super::receiver::Pulse;
use super::sample_clock::Clock;
use crate::model::source::Block;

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

/// A running radio. Dropping it closes the radio.
pub trait Feed {
    /// An error means that the radio has gone.
    fn next(&mut self) -> Result<Event>;
}

/// Gives the radio that was started, and then opens it again each time.
pub type Open = Box<dyn FnMut(Clock, Arc<Pulse>) -> Result<Box<dyn Feed>> + Send>;

pub struct Worker {
    pub open: Open,
    pub clock: Clock,
    pub pulse: Arc<Pulse>,
    pub events: Sender<Event>,
}

impl Worker {
    /// Returns once told to stop and the radio is closed.
    pub fn run(mut self) {
        let mut retry = FIRST_RETRY;
        loop {
            let began_s = self.clock.now_s();
            // The driver is dropped in here: SoapySDR hands back a dead device while any handle to it lives.
            let Err(error) = self.serve();
            if self.send(Event::Down(format!("{error:#}"))).is_err() {
                return;
            }
            let worked_a_while = self.clock.now_s() - began_s > 2.0 * SLOWEST_RETRY.as_secs_f64();
            retry = if worked_a_while { FIRST_RETRY } else { SLOWEST_RETRY.min(2 * retry) };
            std::thread::park_timeout(retry);
            if self.pulse.stop.load(Relaxed) {
                return;
            }
        }
    }

    fn serve(&mut self) -> Result<Infallible> {
        let mut feed = (self.open)(self.clock, self.pulse.clone())?;
        loop {
            self.send(feed.next()?)?;
        }
    }

    fn send(&self, event: Event) -> Result<()> {
        self.events.send(event).map_err(|_| anyhow!("stopped"))
    }
}
