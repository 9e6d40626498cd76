//! Live radios, through SoapySDR or rtl_tcp.
//!
//! Each radio has a thread of its own (`worker`), the only one that calls its `driver`. The source that
//! the pipeline reads (`watchdog`) stands apart from it, and so outlives any fault of the driver's.

mod detached;
mod discover;
mod driver;
pub mod driver_log;
mod family;
mod gain;
mod hackrf_ring;
mod hops;
mod pairs;
mod plan;
mod receiver;
mod rtl_tcp;
pub mod sample_clock;
mod settings;
mod soapy;
mod soapy_setup;
mod startup;
#[cfg(test)]
mod tests;
mod watchdog;
mod worker;

use std::time::Duration;

use anyhow::{Result, anyhow};

use self::detached::Detached;
pub use self::detached::driver_is_stuck;
pub use self::discover::{Attached, NOT_FOUND_REMEDY};
pub use self::gain::Gain;
pub use self::pairs::Pairs;
pub use self::plan::Watch;
pub use self::settings::{Address, Settings};
pub use self::startup::Opened;

/// Radios that load firmware take several seconds to open.
const PATIENCE_PER_RADIO: Duration = Duration::from_secs(20);

/// Opens and starts the radios. From then on no fault of theirs is an error.
pub fn open(radios: Vec<Settings>, watch: Watch) -> Result<Vec<Opened>> {
    unless_hung(radios.len() as u32, move || startup::open_all(radios, &watch))
}

/// The SoapySDR radios that match `filter`.
pub fn attached(filter: Pairs) -> Result<Vec<Attached>> {
    unless_hung(1, move || discover::attached(&filter))
}

fn unless_hung<T: Send + 'static>(
    radios: u32,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    Detached::spawn(work)?.finish_within(PATIENCE_PER_RADIO * radios).unwrap_or_else(|| {
        Err(anyhow!("a radio's driver does not answer: unplug the radio and plug it in again"))
    })
}
