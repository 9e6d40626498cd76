//! Measures how many of a radio's samples never arrive.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};

use super::receiver::{POLL, Pulse};
use super::sample_clock::Clock;
use crate::model::samples::Samples;
use crate::source::radio::drivers::{Buffering, Delivery, Driver};
use crate::source::radio::known::block_samples;

#[derive(Clone, Copy, Debug)]
pub struct Losses {
    /// By the clock, so that those are counted too that the driver does not report.
    pub share: f64,
    pub overflows: usize,
}

/// Reads a driver that has been started for this long.
///
/// The lag is the clock less the time that the samples account for. Scheduling only adds to it, so its
/// least value early on is compared with its least value near the end.
pub fn measure(
    driver: &mut dyn Driver,
    rate_hz: f64,
    buffering: Buffering,
    seconds: f64,
    pulse: &Pulse,
) -> Result<Losses> {
    let mut scratch = Samples::zeroed(driver.abilities().format, buffering.burst.max(block_samples(rate_hz)));
    // Each third must hold a few bursts.
    let seconds = seconds.max(9.0 * buffering.burst as f64 / rate_hz);
    let (clock, mut received, mut overflows) = (Clock::start(), 0, 0);
    // For each third of the time, the least lag and when that was.
    let mut least = [(f64::INFINITY, 0.0); 3];
    while clock.now_s() < seconds {
        ensure!(!pulse.stop.load(Relaxed), "stopped");
        match driver.read(scratch.bytes_mut(), POLL)? {
            Delivery::Samples(count) => received += count,
            Delivery::Overflow | Delivery::Spoilt(_) => overflows += 1,
            Delivery::Nothing => continue,
        }
        let now_s = clock.now_s();
        let lag_s = now_s - received as f64 / rate_hz;
        let third = &mut least[((3.0 * now_s / seconds) as usize).min(2)];
        if lag_s < third.0 {
            *third = (lag_s, now_s);
        }
    }
    ensure!(received > 0, "no samples are coming");
    let [(early_lag_s, early_s), _, (late_lag_s, late_s)] = least;
    let share = (late_lag_s - early_lag_s) / (late_s - early_s);
    // A third with no samples at all leaves only the count to go by.
    let share = if share.is_finite() { share } else { 1.0 - received as f64 / rate_hz / clock.now_s() };
    Ok(Losses { share: share.clamp(0.0, 1.0), overflows })
}
