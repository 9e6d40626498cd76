//! Places a radio's samples on the clock, and tells loss from drift and from mere lateness.
//!
//! The *lag* is the clock less the time that the samples so far account for. Scheduling only ever adds to
//! it, so its least value over a while is the truth. Drift moves that slowly; loss moves it in a step.

use rustix::time::{ClockId, clock_gettime};

/// The least lag is taken over this long.
const WINDOW_S: f64 = 1.0;
/// Positions may stray this far from the clock before they are steered back.
const TOLERANCE_S: f64 = 0.01;
/// The steering in one window, which is 250 ppm: more than any usable crystal is out.
const STEER_S: f64 = 250e-6;
/// An error that drift cannot have built up.
const LOSS_S: f64 = 0.03;

/// Seconds since a run's start, counting any time that the computer slept.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    origin_s: f64,
}

impl Clock {
    pub fn start() -> Self {
        Self { origin_s: Self { origin_s: 0.0 }.now_s() }
    }

    pub fn now_s(&self) -> f64 {
        #[cfg(target_os = "linux")]
        let now = clock_gettime(ClockId::Boottime);
        #[cfg(not(target_os = "linux"))]
        let now = clock_gettime(ClockId::Monotonic);
        now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9 - self.origin_s
    }
}

/// One unbroken stream's place in time.
#[derive(Clone, Debug)]
pub struct SampleClock {
    rate_hz: f64,
    /// Late samples may be waiting in a queue out of sight, so their age must never be underrated.
    distant: bool,
    count: u64,
    /// The time of the stream's sample 0, as far as positions are concerned.
    origin_s: Option<f64>,
    /// The least lag lately.
    floor_s: f64,
    window: LagWindow,
}

#[derive(Clone, Copy, Debug)]
struct LagWindow {
    end_s: f64,
    least_lag_s: f64,
    /// Unless we emptied the driver's queue at some point, the lag may be our own backlog.
    caught_up: bool,
}

impl LagWindow {
    fn starting(now_s: f64) -> Self {
        Self { end_s: now_s + WINDOW_S, least_lag_s: f64::INFINITY, caught_up: false }
    }
}

impl SampleClock {
    pub fn new(rate_hz: f64, distant: bool, now_s: f64) -> Self {
        let window = LagWindow::starting(now_s);
        Self { rate_hz, distant, count: 0, origin_s: None, floor_s: f64::INFINITY, window }
    }

    /// Forgets where the stream stands in time, after a break of unknown length.
    pub fn unanchor(&mut self, now_s: f64) {
        *self = Self { count: self.count, ..Self::new(self.rate_hz, self.distant, now_s) };
    }

    /// The samples read so far.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn arrived(&mut self, samples: usize, now_s: f64) {
        self.count += samples as u64;
        let lag_s = self.lag_s(now_s);
        self.floor_s = self.floor_s.min(lag_s);
        self.window.least_lag_s = self.window.least_lag_s.min(lag_s);
    }

    /// Notes that the driver had nothing for us at `time_s`, and returns how long overdue samples then were.
    pub fn found_empty(&mut self, time_s: f64) -> f64 {
        self.window.caught_up = self.window.least_lag_s.is_finite();
        self.lag_s(time_s) - self.floor_s
    }

    fn lag_s(&self, time_s: f64) -> f64 {
        time_s - self.count as f64 / self.rate_hz
    }

    /// How many samples the radio had taken by `time_s`, whether or not they have reached us.
    pub fn count_at(&self, time_s: f64) -> u64 {
        ((time_s - self.floor_s) * self.rate_hz) as u64
    }

    /// The position just past the last sample read. After steering it may be less than an earlier answer.
    pub fn position(&mut self) -> u64 {
        let origin_s = *self.origin_s.get_or_insert(self.floor_s);
        self.count.saturating_add_signed((origin_s * self.rate_hz) as i64)
    }

    /// Steers positions toward the clock. True if samples turn out to have gone missing.
    pub fn review(&mut self, now_s: f64) -> bool {
        let Some(origin_s) = &mut self.origin_s else { return false };
        let LagWindow { end_s, least_lag_s, caught_up } = self.window;
        if least_lag_s < *origin_s - LOSS_S {
            *origin_s = least_lag_s;
        }
        if now_s < end_s || !caught_up {
            return false;
        }
        self.window = LagWindow::starting(now_s);
        self.floor_s = if self.distant { least_lag_s.min(self.floor_s + STEER_S) } else { least_lag_s };
        let error_s = least_lag_s - *origin_s;
        if error_s > LOSS_S {
            *origin_s = least_lag_s;
        } else if error_s.abs() > TOLERANCE_S {
            *origin_s += STEER_S.copysign(error_s);
        }
        error_s > LOSS_S
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const RATE_HZ: f64 = 1e6;
    const BLOCK: usize = 50_000;

    /// Streams for `seconds` from a crystal that is `ppm` fast, reading each block up to 200 ms late and
    /// losing those for which `is_lost`. Returns the losses noticed and the position's final error.
    fn stream(seconds: f64, ppm: f64, is_lost: impl Fn(f64) -> bool) -> (usize, f64) {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut sample_clock = SampleClock::new(RATE_HZ, false, 0.0);
        let (mut taken_s, mut now_s, mut losses) = (0.0, 0.0_f64, 0);
        while taken_s < seconds {
            taken_s += BLOCK as f64 / RATE_HZ / (1.0 + ppm * 1e-6);
            if !is_lost(taken_s) {
                let stall_s = if rng.random_bool(0.03) { rng.random_range(0.0..0.2) } else { 0.0 };
                if now_s < taken_s {
                    sample_clock.found_empty(now_s);
                }
                now_s = now_s.max(taken_s + rng.random_range(0.0..0.004) + stall_s);
                sample_clock.arrived(BLOCK, now_s);
                losses += usize::from(sample_clock.review(now_s));
                sample_clock.position();
            }
        }
        (losses, sample_clock.position() as f64 / RATE_HZ - taken_s)
    }

    #[test]
    fn a_day_of_drift_and_jitter_is_no_loss_and_keeps_time() {
        for ppm in [-150.0, 0.0, 150.0] {
            let (losses, error_s) = stream(86_400.0, ppm, |_| false);
            assert_eq!(losses, 0, "{ppm} ppm");
            assert!(error_s.abs() < 0.015, "{ppm} ppm left {error_s} s");
        }
    }

    #[test]
    fn one_missing_block_is_noticed_once_and_made_good() {
        let (losses, error_s) = stream(20.0, 30.0, |time_s| (10.01..10.06).contains(&time_s));
        assert_eq!(losses, 1);
        assert!(error_s.abs() < 0.005, "{error_s}");
    }

    #[test]
    fn our_own_backlog_is_no_loss() {
        let mut sample_clock = SampleClock::new(RATE_HZ, false, 0.0);
        sample_clock.arrived(BLOCK, 0.05);
        sample_clock.position();
        for block in 2..200 {
            let now_s = f64::from(block) * 0.05 + 0.4;
            sample_clock.arrived(BLOCK, now_s);
            assert!(!sample_clock.review(now_s));
        }
    }

    #[test]
    fn a_queue_across_a_network_never_passes_for_fresh_samples() {
        let mut sample_clock = SampleClock::new(RATE_HZ, true, 0.0);
        let mut now_s = 0.0;
        for _ in 0..200 {
            now_s += 0.055;
            sample_clock.arrived(BLOCK, now_s);
            sample_clock.found_empty(now_s);
            sample_clock.position();
            sample_clock.review(now_s);
        }
        let queued_s = (sample_clock.count_at(now_s) - sample_clock.count()) as f64 / RATE_HZ;
        assert!((0.98..1.01).contains(&queued_s), "{queued_s}");
    }
}
