//! The ways to reach a radio. Any of these calls may hang.

pub mod libhackrf;
pub mod rtl_tcp;
pub mod soapy;

use std::time::Duration;

use anyhow::Result;

use self::rtl_tcp::RtlTcp;
use self::soapy::Soapy;
use super::abilities::Abilities;
use super::gain::Gain;
use super::settings::{Address, Settings};

/// Thrown away after a retune, once the queue is empty: the buffer being filled, up to three more in
/// flight, and one to spare.
pub const STALE_BURSTS: usize = 5;

/// A radio that is open, with its user's settings applied. Dropping it closes the radio.
pub trait Driver: Send {
    fn abilities(&self) -> &Abilities;

    /// Returns the overall gain that the radio then has, unless that is automatic.
    fn set_gain(&mut self, gain: &Gain) -> Result<Option<f64>>;

    /// Sets the rate and the first tuning, switches the bias tee, and returns once samples flow.
    fn start(&mut self, rate_hz: f64, dial_hz: f64, sweeping: bool) -> Result<Buffering>;

    fn tune(&mut self, dial_hz: f64) -> Result<()>;

    /// Fills some of `bytes` with whole samples. Some drivers wait for them whatever the timeout.
    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery>;
}

/// How samples travel from the radio.
#[derive(Clone, Copy, Debug)]
pub struct Buffering {
    /// They arrive this many at a time.
    pub burst: usize,
    /// The time that a retune needs beyond flushing, unless the user says otherwise.
    pub settle_s: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Samples(usize),
    /// This many were taken, but what came in their place is of no use.
    Spoilt(usize),
    Nothing,
    /// The driver threw away an unknown number of samples.
    Overflow,
}

pub fn connect(address: &Address, settings: &Settings) -> Result<Box<dyn Driver>> {
    Ok(match address {
        Address::Soapy(args) => Box::new(Soapy::open(args, settings)?),
        Address::RtlTcp(server) => Box::new(RtlTcp::open(server, settings)?),
    })
}
