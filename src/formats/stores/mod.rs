//! The files that sparsense keeps for itself.

pub mod baseline;
pub mod durable;
pub mod log;
pub mod problem;
pub mod recording;
pub mod report_log;
pub mod stamp;
