//! Carries reports from nodes to the fusion centre: within one process, or over MQTT.
//!
//! [`uplink`] and [`hub`] are the two ends of the network protocol in docs/protocol.md. They are told the
//! time and do no I/O, so a log of messages replays exactly; only [`mqtt`] touches the network.

pub mod control;
pub mod hub;
pub mod local;
pub mod mqtt;
pub mod packet;
#[cfg(any(test, feature = "internals"))]
pub mod simulation;
#[cfg(test)]
mod tests;
pub mod topics;
pub mod uplink;

/// The version of announcements, advice, and packets that hold whole reports.
pub const VERSION: u8 = 1;

/// The version of packets that follow change.
pub const CHANGES_VERSION: u8 = 2;

/// The time in milliseconds since the Unix epoch, which is how the protocol counts it.
pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
