//! Decides which channels stand above the floor.
//!
//! A frame's bins are added up into a [`tally`] for each channel. The [`detector`] judges what is steady against
//! the floor, at every width, and what changes against its own past.

mod arrivals;
pub mod baseline;
pub mod bursts;
pub mod coverage;
pub mod detector;
pub mod images;
pub mod sharpen;
pub mod tally;
mod thresholds;
mod wide;
