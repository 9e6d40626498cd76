//! Live radios, through SoapySDR, rtl_tcp or libhackrf.
//!
//! `known` holds what we know of each kind, `drivers` reach one, `plan` chooses its rate and tunings,
//! `launch` starts it, and `stream` keeps it running.

mod abilities;
mod detached;
mod drivers;
mod gain;
mod known;
mod launch;
mod pairs;
mod plan;
mod probe;
mod ranges;
mod settings;
mod startup;
mod stream;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use jiff::Timestamp;

pub use self::abilities::Abilities;
use self::detached::Detached;
pub use self::detached::driver_is_stuck;
use self::drivers::soapy::discover;
pub use self::drivers::soapy::discover::{Attached, NOT_FOUND_REMEDY};
pub use self::gain::Gain;
pub use self::pairs::Pairs;
pub use self::plan::Watch;
pub use self::probe::{Change, Listener, Probe};
pub use self::settings::{Address, Settings};
pub use self::startup::Opened;
use self::stream::receiver::{POLL, Pulse};
use crate::model::frame::time_at;

/// Radios that load firmware take several seconds to open, and may be opened more than once.
const PATIENCE_PER_RADIO: Duration = Duration::from_secs(30);
const CLOSING_TIME: Duration = Duration::from_secs(2);
const HUNG: &str = "a radio's driver does not answer: unplug the radio and plug it in again";

/// Opens and starts the radios. From then on no fault of theirs is an error.
pub fn open(radios: Vec<Settings>, watch: Watch) -> Result<Vec<Opened>> {
    unless_hung(radios.len() as u32, move || startup::open_all(radios, &watch))
}

/// The SoapySDR radios that match `filter`.
pub fn attached(filter: Pairs) -> Result<Vec<Attached>> {
    unless_hung(1, move || Ok(discover::selected(&filter)?.unwrap_or_default()))
}

/// Hands one radio to `measure`, for at most `limit` or until `is_stopping`.
pub fn probe(
    settings: Settings,
    center_hz: Option<f64>,
    limit: Duration,
    is_stopping: impl Fn() -> bool,
    measure: impl FnOnce(&Probe) -> Result<()> + Send + 'static,
) -> Result<()> {
    let (pulse, deadline) = (Arc::<Pulse>::default(), Instant::now() + limit - CLOSING_TIME);
    let shared = pulse.clone();
    let thread = Detached::spawn(move || {
        let address = startup::pin_down(std::slice::from_ref(&settings))?.remove(0);
        measure(&Probe::open(address, settings, center_hz, shared)?)
    })?;
    while Instant::now() < deadline && !is_stopping() {
        if let Some(outcome) = thread.finish_within(POLL) {
            return outcome;
        }
    }
    pulse.stop.store(true, Relaxed);
    match thread.finish_within(CLOSING_TIME) {
        _ if is_stopping() => Ok(()),
        Some(_) => Err(anyhow!("the radio is too slow to be measured in {} s", limit.as_secs())),
        None => Err(anyhow!(HUNG)),
    }
}

/// Makes a time that was counted from a live run's start agree with a wall clock that has since been set
/// back. Steps forward are gaps, and so are counted already.
pub fn on_wall_clock(time: Timestamp) -> Timestamp {
    time_at(time, -stream::wall_clock::steps().back_s)
}

fn unless_hung<T: Send + 'static>(
    radios: u32,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    Detached::spawn(work)?.finish_within(PATIENCE_PER_RADIO * radios).unwrap_or_else(|| Err(anyhow!(HUNG)))
}
