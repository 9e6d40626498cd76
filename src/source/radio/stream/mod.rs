//! Keeps a radio running, and its samples in step with the clock.
//!
//! Each radio has a thread of its own (`worker`), the only one that calls its driver. The source that
//! the pipeline reads (`watchdog`) stands apart from it, and so outlives any fault of the driver's.

pub mod firmware;
pub mod losses;
pub mod receiver;
pub mod sample_clock;
mod sleeps;
#[cfg(test)]
mod tests;
pub mod tuned;
pub mod wall_clock;
pub mod watchdog;
pub mod worker;
