//! Decides which channels stand above the floor.
//!
//! A frame's bins are added up into a [`tally`] for each channel. The [`detector`] judges what is [`steady`]
//! against the floor, at every width, and [`arrivals`] against their own past.

mod arrivals;
pub mod baseline;
pub mod bursts;
mod columns;
pub mod coverage;
pub mod detector;
mod findings;
pub mod images;
mod past;
pub mod sharpen;
mod steady;
pub mod tally;
mod thresholds;
mod wide;
