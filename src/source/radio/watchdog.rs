//! The source that the pipeline sees. It never calls the driver, so it keeps time whatever the driver does.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::RecvTimeoutError;

use super::detached::Detached;
use super::driver::{Buffering, Driver};
use super::receiver::Pulse;
use super::sample_clock::Clock;
use super::worker::{Event, Job, Worker};

use crate::model::signal::{Block, Item, Loss, SourceInfo};
use crate::source::Source;

const TICK: Duration = Duration::from_millis(50);
/// Silence for this long, beyond two of the driver's bursts, is reported as an outage.
const PATIENCE_S: f64 = 0.5;
/// A radio that delivers, but never a whole block, is given this long beyond two hops.
const FRUITLESS_S: f64 = 5.0;
const CLOSING_TIME: Duration = Duration::from_millis(400);
const QUEUED_BLOCKS: usize = 128;
const OUTAGE: &str = "radio lost";

pub struct Radio {
    info: SourceInfo,
    rate_hz: f64,
    clock: Clock,
    pulse: Arc<Pulse>,
    events: crossbeam_channel::Receiver<Event>,
    thread: Detached<()>,
    ready: VecDeque<Item>,
    /// All before this position has been accounted for.
    cursor: u64,
    /// Blocks were cut short or left out to let the clock catch up, so the next does not follow on.
    trimmed: bool,
    /// Where the present outage began.
    down_since: Option<u64>,
    /// Since the driver last delivered anything.
    silence: Countdown,
    /// Since the last block.
    drought: Countdown,
    beats: u64,
}

/// Counts ticks rather than time, so that our being stopped is not held against the radio.
struct Countdown {
    ticks: u32,
    left: u32,
}

impl Countdown {
    fn new(seconds: f64) -> Self {
        let ticks = (seconds / TICK.as_secs_f64()) as u32;
        Self { ticks, left: ticks }
    }

    fn restart(&mut self) {
        self.left = self.ticks;
    }

    /// True once the time is up.
    fn tick(&mut self) -> bool {
        self.left = self.left.saturating_sub(1);
        self.left == 0
    }
}

impl Radio {
    /// Hands a started driver to a thread of its own.
    pub fn spawn(
        info: SourceInfo,
        job: Job,
        driver: Box<dyn Driver>,
        buffering: Buffering,
        clock: Clock,
    ) -> Result<Self> {
        let (sender, events) = crossbeam_channel::bounded(QUEUED_BLOCKS);
        let (rate_hz, pulse) = (job.plan.rate_hz, Arc::<Pulse>::default());
        let hop_s = job.plan.hopping.map_or(0.0, |hopping| job.settle_s + hopping.dwell as f64 / rate_hz);
        let burst_s = buffering.burst as f64 / rate_hz;
        let worker = Worker { job, clock, pulse: pulse.clone(), events: sender };
        Ok(Self {
            info,
            rate_hz,
            clock,
            pulse,
            events,
            thread: Detached::spawn(move || worker.run(driver, buffering))?,
            ready: VecDeque::new(),
            cursor: 0,
            trimmed: false,
            down_since: None,
            silence: Countdown::new(PATIENCE_S + 2.0 * burst_s),
            drought: Countdown::new(FRUITLESS_S + 2.0 * hop_s),
            beats: 0,
        })
    }

    fn accept(&mut self, mut block: Block, loss: Option<&'static str>) {
        self.silence.restart();
        self.drought.restart();
        if block.hop.is_some() {
            block.position = block.position.max(self.cursor);
        } else if self.trimmed || block.position < self.cursor {
            // Leaving one position empty shows that the samples on either side do not join.
            let excess = (self.cursor + 1).saturating_sub(block.position) as usize;
            self.trimmed = excess >= block.samples.count();
            if self.trimmed {
                return;
            }
            block = block.part(block.position + excess as u64..block.end());
        }
        if let Some(since) = self.down_since.take() {
            self.lose_until(block.position, OUTAGE);
            self.warn(&format!("back after {:.1} s", (block.position - since) as f64 / self.rate_hz));
        } else if let Some(reason) = loss {
            self.lose_until(block.position, reason);
        }
        self.cursor = block.end();
        self.ready.push_back(Item::Samples(Arc::new(block)));
    }

    /// A tick has passed with nothing to hand on.
    fn tick(&mut self) {
        let beats = self.pulse.beats.load(Relaxed);
        let fruitless = self.drought.tick();
        if std::mem::replace(&mut self.beats, beats) != beats {
            self.silence.restart();
            // A block is on its way, and its time must not be given up for lost before it comes.
            if !fruitless {
                return;
            }
            self.go_down("its samples keep breaking off");
        } else if self.silence.tick() {
            self.go_down("no samples are coming");
        }
        if self.down_since.is_some() {
            self.lose_until((self.clock.now_s() * self.rate_hz) as u64, OUTAGE);
        }
    }

    fn go_down(&mut self, cause: &str) {
        if self.down_since.is_none() {
            self.down_since = Some(self.cursor);
            self.warn(&format!("lost ({cause}); its channels are unknown until it can be opened again"));
        }
    }

    fn lose_until(&mut self, position: u64, reason: &str) {
        if position > self.cursor {
            let loss = Loss { position: self.cursor, samples: position - self.cursor, reason: reason.into() };
            self.ready.push_back(Item::Loss(loss));
            self.cursor = position;
        }
    }

    fn warn(&mut self, text: &str) {
        self.ready.push_back(Item::Warning(format!("{}: {text}", self.info.name)));
    }
}

impl Source for Radio {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        let deadline = Instant::now() + TICK;
        while self.ready.is_empty() && Instant::now() < deadline {
            match self.events.recv_deadline(deadline) {
                Ok(Event::Block(block, loss)) => self.accept(block, loss),
                Ok(Event::Down(cause)) => self.go_down(&cause),
                Ok(Event::Warning(text)) => self.warn(&text),
                Err(RecvTimeoutError::Timeout) => self.tick(),
                Err(RecvTimeoutError::Disconnected) => anyhow::bail!("{}: its thread died", self.info.name),
            }
        }

        Ok(Some(self.ready.pop_front().unwrap_or(Item::Idle)))
    }
}

impl Drop for Radio {
    fn drop(&mut self) {
        self.pulse.stop.store(true, Relaxed);
        // Hanging up frees the thread if it is waiting for room in the queue.
        self.events = crossbeam_channel::never();
        self.thread.finish_within(CLOSING_TIME);
    }
}
