//! One radio under direct control, for measuring the radio itself.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;

use super::abilities::Abilities;
use super::drivers::{Buffering, Driver, STALE_BURSTS, connect};
use super::gain::Gain;
use super::plan::{Dial, Planner, SweepStyle, Watch};
use super::ranges::nearest;
use super::settings::{Address, Settings};
use super::stream::losses::{self, Losses};
use super::stream::receiver::{Pulse, Receiver};
use super::stream::sample_clock::Clock;
use crate::model::samples::Samples;

/// Long enough for any driver's stale samples to have gone.
const SURE_SETTLE_S: f64 = 0.15;

pub struct Probe {
    /// Means this radio alone.
    pub address: Address,
    pub settings: Settings,
    pub radio: Abilities,
    /// At the antenna.
    pub center_hz: f64,
    pulse: Arc<Pulse>,
}

/// A probe's radio, running as it would in a sweep.
pub struct Listener {
    receiver: Receiver,
    dial: Dial,
    pub rate_hz: f64,
    /// What a sweep throws away after a retune, by default: as flushing, and as a further wait.
    pub flushed_s: f64,
    pub settle_s: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// To this frequency at the antenna.
    Tune(f64),
    Gain(f64),
}

/// What came of a [`Change`].
#[derive(Clone, Copy, Debug)]
pub struct Changed {
    pub took_s: f64,
    /// After a change of gain, the gain that the radio took.
    pub gain_db: Option<f64>,
}

impl Probe {
    pub(super) fn open(
        address: Address,
        settings: Settings,
        center_hz: Option<f64>,
        pulse: Arc<Pulse>,
    ) -> Result<Self> {
        let radio = connect(&address, &settings)?.abilities().clone();
        let watch = Watch { center_hz, ..Watch::default() };
        let plan = Planner::new(&watch, &radio, settings.converter_hz, SweepStyle::AroundDc).plan(0, 1)?;
        Ok(Self { address, settings, radio, center_hz: plan.centers_hz[0], pulse })
    }

    fn dial(&self) -> Dial {
        Dial { converter_hz: self.settings.converter_hz, ppm: self.radio.residual_ppm }
    }

    /// Once it is, every measurement fails, through no fault of the radio's.
    pub fn is_stopped(&self) -> bool {
        self.pulse.stop.load(Relaxed)
    }

    pub fn can_tune(&self, hz: f64) -> bool {
        let dial_hz = self.dial().reading_for(hz);
        nearest(&self.radio.tuning_hz, dial_hz) == Some(dial_hz)
    }

    /// Drivers take a new rate and new buffers reliably only when freshly opened.
    fn start(&self, rate_hz: f64, sweeping: bool) -> Result<(Box<dyn Driver>, Buffering)> {
        let mut driver = connect(&self.address, &self.settings)?;
        let buffering = driver.start(rate_hz, self.dial().reading_for(self.center_hz), sweeping)?;
        Ok((driver, buffering))
    }

    pub fn losses(&self, rate_hz: f64, sweeping: bool, seconds: f64) -> Result<Losses> {
        let (mut driver, buffering) = self.start(rate_hz, sweeping)?;
        losses::measure(&mut *driver, rate_hz, buffering, seconds, &self.pulse)
    }

    pub fn listen(&self, rate_hz: f64) -> Result<Listener> {
        let (driver, buffering) = self.start(rate_hz, true)?;
        Ok(Listener {
            receiver: Receiver::new(driver, rate_hz, buffering, Clock::start(), self.pulse.clone())?,
            dial: self.dial(),
            rate_hz,
            flushed_s: (STALE_BURSTS * buffering.burst) as f64 / rate_hz,
            settle_s: buffering.settle_s,
        })
    }
}

impl Listener {
    /// The samples that follow are all from after the change. The inner error is the radio's refusal.
    pub fn settle(&mut self, change: Change) -> Result<Result<Changed>> {
        self.make(change, SURE_SETTLE_S, STALE_BURSTS)
    }

    /// The samples that follow start where a sweep begins to count those that it throws away.
    pub fn rush(&mut self, change: Change) -> Result<Result<Changed>> {
        self.make(change, 0.0, 0)
    }

    fn make(&mut self, change: Change, settle_s: f64, margin: usize) -> Result<Result<Changed>> {
        let dial = self.dial;
        let make = |driver: &mut dyn Driver| {
            let clock = Clock::start();
            let gain_db = match change {
                Change::Tune(hz) => driver.tune(dial.reading_for(hz)).map(|()| None),
                Change::Gain(db) => driver.set_gain(&Gain::Overall(db)),
            }?;
            Ok(Changed { took_s: clock.now_s(), gain_db })
        };
        self.receiver.change(make, settle_s, margin)
    }

    pub fn take(&mut self, count: usize) -> Result<Samples> {
        Ok(self.receiver.take(count)?.1)
    }
}
