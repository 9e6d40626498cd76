//! Starts the stage threads and joins them with bounded queues.
//!
//! ```text
//! capture (one a radio) -> channelizers (its share of the cores) -> detection (one a node) -> centre -> sinks
//!        \-> recorder
//! ```

mod capture;
pub mod centre;
pub mod crew;
mod detection;
pub mod frames;
pub mod outputs;
pub mod playback;
pub mod recording;
pub mod relay;
pub mod remote;
mod sensing;
pub mod sensor;
pub mod site;
pub mod station;
