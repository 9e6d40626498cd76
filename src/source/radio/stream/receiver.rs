//! Reads unbroken, correctly placed runs of samples from a driver, and none from before a retune.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::sample_clock::{Clock, SampleClock};
use super::sleeps::sleeps_so_far;
use crate::model::samples::Samples;
use crate::source::radio::drivers::{Buffering, Delivery, Driver, STALE_BURSTS};
use crate::source::radio::known::block_samples;

/// A tuner that is slow to tune is given as long again to settle, up to this. Its driver has waited for lock.
pub const LONGEST_SETTLE_S: f64 = 0.002;

pub const POLL: Duration = Duration::from_millis(50);
/// Silence for this long, beyond two bursts, means that the radio has gone: drivers do not say so.
pub const SILENCE_S: f64 = 1.0;
/// Samples this long overdue, with nothing queued, are not coming.
pub const BREAK_S: f64 = 0.3;
/// A distant radio this far behind is better reconnected, which empties its queue.
const BACKLOG_S: f64 = 2.0;
/// Thrown away after a break, when the driver may still hold samples from before it.
const RESYNC_S: f64 = 0.1;
/// What a driver drops at a retune is no loss, unless it makes the hop this late.
const LATE_HOP_S: f64 = 0.5;
/// More than any driver's ring holds.
const LONGEST_QUEUE_S: f64 = 2.0;

const OVERFLOW: &str = "overflow";
const DRIVER_FAULT: &str = "driver fault";
pub const SILENT_LOSS: &str = "silent loss";

/// Shared between a radio's thread and its watchdog.
#[derive(Debug, Default)]
pub struct Pulse {
    /// Goes up whenever the driver delivers.
    pub beats: AtomicU64,
    pub stop: AtomicBool,
}

pub struct Receiver {
    driver: Box<dyn Driver>,
    rate_hz: f64,
    burst: usize,
    clock: Clock,
    pulse: Arc<Pulse>,
    sample_clock: SampleClock,
    scratch: Samples,
    /// Why samples went missing, since this was last taken.
    loss: Option<&'static str>,
    /// The stream broke, and has not yet been brought back in step.
    broken: bool,
    /// The last read found the driver's queue empty.
    caught_up: bool,
    /// The driver has shown that it can return at once when it has nothing. Some wait, whatever the timeout.
    returns_at_once: bool,
}

impl Receiver {
    /// Takes over a driver that has been started, and skips what it has queued since.
    pub fn new(
        driver: Box<dyn Driver>,
        rate_hz: f64,
        buffering: Buffering,
        clock: Clock,
        pulse: Arc<Pulse>,
    ) -> Result<Self> {
        let Buffering { burst, .. } = buffering;
        let sample_clock = SampleClock::new(rate_hz, driver.abilities().distant, clock.now_s());
        let scratch = Samples::zeroed(driver.abilities().format, burst.max(block_samples(rate_hz)));
        let mut receiver = Self {
            driver,
            rate_hz,
            burst,
            clock,
            pulse,
            sample_clock,
            scratch,
            loss: None,
            broken: false,
            caught_up: false,
            returns_at_once: false,
        };
        receiver.drain()?;
        receiver.skip_to(receiver.sample_clock.count() + 1)?;
        receiver.drain()?;
        (receiver.loss, receiver.broken) = (None, false);
        Ok(receiver)
    }

    /// Retunes, and skips every sample taken before the tuner had settled. The outer error means that the
    /// radio has gone; the inner one that it is still there, but not at that frequency.
    pub fn retune(&mut self, dial_hz: f64, settle_s: f64) -> Result<Result<()>> {
        self.change(|driver| driver.tune(dial_hz), settle_s, STALE_BURSTS)
    }

    /// Makes a change, and skips the samples from before it and `settle_s` after, and `margin` bursts more.
    pub fn change<T>(
        &mut self,
        change: impl FnOnce(&mut dyn Driver) -> T,
        settle_s: f64,
        margin: usize,
    ) -> Result<T> {
        let (asked_s, before) = (self.clock.now_s(), (self.loss, self.broken));
        let outcome = change(&mut *self.driver);
        let changed_s = self.clock.now_s();
        let settle_s = settle_s.max((changed_s - asked_s).min(LONGEST_SETTLE_S));
        let margin = (margin * self.burst) as u64;
        self.drain()?;
        if self.driver.abilities().keeps_queue() {
            // Draining empties the queue that we can see. The clock accounts for those that we cannot.
            let fresh = self.sample_clock.count().max(self.sample_clock.count_at(changed_s + settle_s));
            self.skip_to(fresh + margin)?;
            return Ok(outcome);
        }
        // The driver may have dropped samples, so their count no longer tells the time.
        self.sample_clock.unanchor(self.clock.now_s());
        let skipped = (settle_s * self.rate_hz) as u64 + margin;
        self.skip_to(self.sample_clock.count() + skipped)?;
        if self.clock.now_s() - asked_s < skipped as f64 / self.rate_hz + LATE_HOP_S {
            (self.loss, self.broken) = before;
        } else {
            self.loss.get_or_insert(SILENT_LOSS);
        }
        Ok(outcome)
    }

    /// The next `count` consecutive samples, and the position of the first.
    pub fn take(&mut self, count: usize) -> Result<(u64, Samples)> {
        let format = self.driver.abilities().format;
        let mut samples = Samples::zeroed(format, count);
        let mut filled = 0;
        while filled < count {
            if self.broken {
                self.skip_to(self.sample_clock.count() + (RESYNC_S * self.rate_hz) as u64)?;
                self.drain()?;
                self.broken = false;
            }
            let fresh = self.await_samples(&mut samples.bytes_mut()[filled * format.bytes()..])?;
            if fresh == 0 {
                self.loss.get_or_insert(DRIVER_FAULT);
            }
            filled = if fresh == 0 || self.broken { 0 } else { filled + fresh };
        }
        if self.sample_clock.review(self.clock.now_s()) {
            self.loss.get_or_insert(SILENT_LOSS);
        }
        Ok((self.sample_clock.position().saturating_sub(count as u64), samples))
    }

    /// Why samples went missing since the last call, if any did.
    pub fn take_loss(&mut self) -> Option<&'static str> {
        self.loss.take()
    }

    fn drain(&mut self) -> Result<()> {
        let limit = self.sample_clock.count() + (LONGEST_QUEUE_S * self.rate_hz) as u64;
        self.with_scratch(|receiver, scratch| {
            receiver.caught_up = false;
            while receiver.sample_clock.count() < limit && !receiver.caught_up {
                receiver.read(scratch, Duration::ZERO)?;
            }
            Ok(())
        })
    }

    fn skip_to(&mut self, count: u64) -> Result<()> {
        let width = self.scratch.format().bytes();
        self.with_scratch(|receiver, scratch| {
            while let Some(left @ 1..) = count.checked_sub(receiver.sample_clock.count()) {
                let length = scratch.len().min((left as usize).saturating_mul(width));
                receiver.await_samples(&mut scratch[..length])?;
            }
            Ok(())
        })
    }

    fn with_scratch(&mut self, work: impl FnOnce(&mut Self, &mut [u8]) -> Result<()>) -> Result<()> {
        let empty = Samples::zeroed(self.scratch.format(), 0);
        let mut scratch = std::mem::replace(&mut self.scratch, empty);
        let outcome = work(self, scratch.bytes_mut());
        self.scratch = scratch;
        outcome
    }

    /// Waits for some samples. Silence is counted in polls, so our being stopped does not add to it.
    fn await_samples(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let patience_s = SILENCE_S + 2.0 * self.burst as f64 / self.rate_hz;
        let mut waited_s = 0.0;
        if let Some(count) = self.read(bytes, Duration::ZERO)? {
            return Ok(count);
        }
        // A sweep's bursts are tiny, so sleeping through most of them saves thousands of wake-ups a second.
        let wanted = bytes.len() / self.driver.abilities().format.bytes();
        if wanted > 3 * self.burst && self.driver.abilities().keeps_queue() {
            std::thread::sleep(
                POLL.min(Duration::from_secs_f64((wanted - 2 * self.burst) as f64 / self.rate_hz)),
            );
        }
        loop {
            let asked_s = self.clock.now_s();
            if let Some(count) = self.read(bytes, POLL)? {
                return Ok(count);
            }
            waited_s += (self.clock.now_s() - asked_s).min(POLL.as_secs_f64());
            ensure!(waited_s < patience_s, "no samples are coming");
        }
    }

    /// One call of the driver. `None` if it had nothing, and no samples if it lost some.
    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Option<usize>> {
        ensure!(!self.pulse.stop.load(Relaxed), "stopped");
        let (asked_s, sleeps) = (self.clock.now_s(), (!self.returns_at_once).then(sleeps_so_far).flatten());
        let delivery = self.driver.read(bytes, timeout)?;
        let now_s = self.clock.now_s();
        // Being descheduled takes time too, but it is not sleeping.
        let slept = || sleeps.is_none() || sleeps_so_far() != sleeps;
        let waited_for = |samples: usize| now_s - asked_s > 0.5 * samples as f64 / self.rate_hz;
        self.returns_at_once |= delivery == Delivery::Nothing && !waited_for(self.burst);
        self.caught_up = match delivery {
            Delivery::Nothing => true,
            Delivery::Samples(count) => !self.returns_at_once && waited_for(count.max(self.burst)) && slept(),
            Delivery::Spoilt(_) | Delivery::Overflow => false,
        };
        if self.caught_up {
            self.check_overdue(asked_s)?;
        }
        match delivery {
            Delivery::Samples(count) => {
                self.pulse.beats.fetch_add(1, Relaxed);
                self.sample_clock.arrived(count, now_s);
                Ok(Some(count))
            }
            Delivery::Spoilt(count) => {
                self.sample_clock.arrived(count, now_s);
                Ok(Some(0))
            }
            Delivery::Overflow => {
                self.note_break(OVERFLOW);
                Ok(Some(0))
            }
            Delivery::Nothing => Ok(None),
        }
    }

    /// The driver's queue was empty at `time_s`.
    fn check_overdue(&mut self, time_s: f64) -> Result<()> {
        let overdue_s = self.sample_clock.found_empty(time_s) - self.burst as f64 / self.rate_hz;
        if self.driver.abilities().distant {
            ensure!(overdue_s < BACKLOG_S, "it has fallen behind; if this recurs, lower the --rate");
        } else if overdue_s > BREAK_S {
            self.note_break(SILENT_LOSS);
        }
        Ok(())
    }

    fn note_break(&mut self, reason: &'static str) {
        self.loss.get_or_insert(reason);
        self.broken = true;
        self.sample_clock.unanchor(self.clock.now_s());
    }
}
