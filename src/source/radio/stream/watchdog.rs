//! The source that the pipeline sees. It never calls the driver, so it keeps time whatever the driver does.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::RecvTimeoutError;

use super::receiver::Pulse;
use super::sample_clock::Clock;
use super::wall_clock::{self, Steps};
use super::worker::{Event, Open, Worker};
use crate::model::samples::Samples;
use crate::model::source::{Block, CLOCK_STEP, Item, Loss, SourceInfo};
use crate::source::Source;
use crate::source::radio::detached::Detached;

const TICK: Duration = Duration::from_millis(50);
/// Silence for this long, beyond two of the driver's bursts, is reported as an outage.
const PATIENCE_S: f64 = 0.5;
/// A radio that delivers, but never a whole block, is given this long beyond twice its `block_s`.
const FRUITLESS_S: f64 = 5.0;
const CLOSING_TIME: Duration = Duration::from_millis(400);
const QUEUED_BLOCKS: usize = 128;
/// Marks the place where the clock was set back, since positions cannot go back with it.
const SETBACK_GAP_S: f64 = 0.01;
/// Noise of a quarter of a step changes more samples than this. With less, weak signals do not register.
const LEAST_MOVING_SHARE: f64 = 0.05;

const OUTAGE: &str = "radio lost";
const DEAF: &str = "radio deaf";

/// How long a radio that works may keep us waiting, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// For anything from the driver.
    pub burst_s: f64,
    /// For a block.
    pub block_s: f64,
}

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
    /// The steps of the wall clock that have been followed.
    steps: Steps,
    told_deaf: bool,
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
    /// Hands a started radio to a thread of its own.
    pub fn spawn(info: SourceInfo, open: Open, pace: Pace, clock: Clock) -> Result<Self> {
        let (sender, events) = crossbeam_channel::bounded(QUEUED_BLOCKS);
        let (rate_hz, pulse) = (info.signal.rate_hz(), Arc::<Pulse>::default());
        let worker = Worker { open, clock, pulse: pulse.clone(), events: sender };
        Ok(Self {
            info,
            rate_hz,
            clock,
            pulse,
            events,
            thread: Detached::spawn(move || worker.run())?,
            ready: VecDeque::new(),
            cursor: 0,
            trimmed: false,
            down_since: None,
            silence: Countdown::new(PATIENCE_S + 2.0 * pace.burst_s),
            drought: Countdown::new(FRUITLESS_S + 2.0 * pace.block_s),
            beats: 0,
            steps: Steps::default(),
            told_deaf: false,
        })
    }

    fn accept(&mut self, mut block: Block, loss: Option<&'static str>) {
        self.silence.restart();
        self.drought.restart();
        block.position += self.stepped();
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
        if barely_moves(&block.samples) {
            if !std::mem::replace(&mut self.told_deaf, true) {
                self.warn("deaf (its samples barely change), so its channels are unknown: raise the --gain");
            }
            return self.lose_until(block.end(), DEAF);
        }
        self.cursor = block.end();
        self.ready.push_back(Item::Samples(Arc::new(block)));
    }

    /// The positions that the wall clock has skipped.
    fn stepped(&self) -> u64 {
        (self.steps.forward_s * self.rate_hz) as u64
    }

    fn follow_wall_clock(&mut self) {
        let (before, stepped_before) = (self.steps, self.stepped());
        self.steps = wall_clock::steps();
        if self.steps == before {
            return;
        }
        let skipped = self.stepped() - stepped_before;
        self.lose_until(self.cursor + skipped.max((SETBACK_GAP_S * self.rate_hz) as u64), CLOCK_STEP);
        self.down_since = self.down_since.map(|since| since + skipped);
        let step_s = self.steps.net_s() - before.net_s();
        self.warn(&format!("the computer's clock was stepped by {step_s:+.1} s, and times now follow it"));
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
            self.lose_until((self.clock.now_s() * self.rate_hz) as u64 + self.stepped(), OUTAGE);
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

    pub fn warn(&mut self, text: &str) {
        self.ready.push_back(Item::Warning(format!("{}: {text}", self.info.name)));
    }
}

/// Stops at the first sign of life, so that it costs a working radio little.
fn barely_moves(samples: &Samples) -> bool {
    let each = || samples.bytes().chunks_exact(samples.format().bytes());
    let enough = (LEAST_MOVING_SHARE * samples.count() as f64) as usize;
    samples.count() > 1 && each().zip(each().skip(1)).filter(|(one, next)| one != next).nth(enough).is_none()
}

impl Source for Radio {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        let deadline = Instant::now() + TICK;
        self.follow_wall_clock();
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
