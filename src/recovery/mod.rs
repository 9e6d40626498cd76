//! The mathematics of recovery, on plain matrices. Knows nothing of radio.
//!
//! Each node sees a level on each channel. Levels are never negative, most are zero, and nodes tend to agree on
//! which. A node reports a few weighted sums of its levels; a [`Decoder`] finds the levels from the sums, and says
//! whether the sums pin them down.
//!
//! ```
//! use sparsense::recovery::{Decoder, Filters, Method, Observation, Status, UpdateMode};
//!
//! let rows: Vec<Vec<f64>> =
//!     (1..=12).map(|row| (1..=100).map(|k| f64::from(row * row * k * k + k).sin()).collect()).collect();
//! let values = rows.iter().map(|row| 3.0 * row[17] + 0.01 * row[60]).collect();
//! let observation = Observation::new(0, Filters::from_rows(100, &rows)?, values);
//!
//! let recovery = Decoder::new(100, Method::Auto, UpdateMode::Full).step(&[observation], &|| false)?;
//! assert_eq!((recovery.status, recovery.busy), (Status::Solved, vec![17, 60]));
//! # Ok::<(), sparsense::recovery::Error>(())
//! ```

mod answer;
mod auto;
mod budget;
mod decoder;
mod error;
mod filters;
mod observation;
mod paper;
mod shared;
#[cfg(test)]
mod tests;

pub use answer::{Level, NodeRecovery, Recovery, Status};
pub(crate) use auto::changes;
pub(crate) use budget::measurements_needed;
pub use decoder::{Decoder, Method, UpdateMode};
pub use error::Error;
pub use filters::Filters;
pub use observation::Observation;

pub use crate::model::frame::Update;

/// Says when to give up on a frame.
type OutOfTime<'a> = &'a (dyn Fn() -> bool + Sync);
