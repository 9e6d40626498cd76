//! Notices when the computer's clock is set, by comparing it with one that cannot be.

use std::sync::{Mutex, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::Timestamp;

use super::sample_clock::Clock;

/// Smaller steps are let be until they add up to this.
const LEAST_STEP_S: f64 = 0.1;
/// If reading both clocks takes longer, we were descheduled in between.
const LONGEST_READING_S: f64 = 0.001;

/// There is one wall clock, so all radios follow the same account of it.
static WATCH: Mutex<Option<Watch>> = Mutex::new(None);

/// The sums of the steps since the run's start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Steps {
    pub forward_s: f64,
    pub back_s: f64,
}

impl Steps {
    pub fn net_s(&self) -> f64 {
        self.forward_s - self.back_s
    }
}

struct Watch {
    start: Timestamp,
    clock: Clock,
    steps: Steps,
}

/// The run's start, and a clock that counts from it.
pub fn start() -> (Timestamp, Clock) {
    let (start, clock) = (Timestamp::now(), Clock::start());
    *WATCH.lock().unwrap_or_else(PoisonError::into_inner) =
        Some(Watch { start, clock, steps: Steps::default() });
    (start, clock)
}

pub fn steps() -> Steps {
    let mut watch = WATCH.lock().unwrap_or_else(PoisonError::into_inner);
    let Some(Watch { start, clock, steps }) = &mut *watch else { return Steps::default() };
    let (elapsed_s, wall) = (clock.now_s(), SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default());
    let step_s = wall.as_secs_f64() - start.as_duration().as_secs_f64() - elapsed_s - steps.net_s();
    if step_s.abs() >= LEAST_STEP_S && clock.now_s() - elapsed_s < LONGEST_READING_S {
        steps.forward_s += step_s.max(0.0);
        steps.back_s -= step_s.min(0.0);
    }
    *steps
}
