//! Decides which channels stand above the floor.

pub mod bursts;
pub mod coverage;
pub mod levels;
pub mod sharpen;
pub mod tally;
pub mod threshold;
