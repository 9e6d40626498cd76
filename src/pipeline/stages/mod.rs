//! The stages that a run is built from, in the order of the data: capture, detection, fusion, outputs.

pub mod capture;
pub mod detection;
pub mod fusion;
pub mod nodes;
pub mod outputs;
pub mod read_ahead;
pub mod recording;
