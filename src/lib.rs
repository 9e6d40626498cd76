//! A real-time spectrum monitor: which channels are busy, which are free, and which it cannot vouch for.
//!
//! Most people want the `sparsense` command. To embed it, feed IQ to a [`Sensor`], or give your own filters
//! and reports to a [`recovery::Decoder`].
//!
//! ```
//! use sparsense::{Sensor, SensorConfig, State};
//!
//! let mut sensor = Sensor::new(&SensorConfig::new(433.92e6, 1e6, 40))?;
//! let verdicts = sensor.push(&vec![[0.0, 0.0]; 50_000])?;
//! // A dead input is no evidence that a channel is free.
//! assert_eq!(verdicts[0].states, [State::Unknown; 40]);
//! # Ok::<(), sparsense::SensorError>(())
//! ```

#![cfg_attr(feature = "internals", allow(missing_docs))]
// The stages that `Sensor` shares with the command have parts that only the command calls.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod check;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod dashboard;
#[cfg(feature = "cli")]
mod experiment;
#[cfg(feature = "cli")]
mod formats;
mod fusion;
#[cfg(all(test, feature = "cli"))]
mod fuzz;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
#[cfg(feature = "cli")]
mod link;
mod model;
mod node;
#[cfg(feature = "cli")]
mod output;
#[cfg(feature = "cli")]
mod pipeline;
pub mod recovery;
pub mod sensor;
#[cfg(feature = "cli")]
mod source;
#[cfg(feature = "cli")]
mod survey;

pub use crate::sensor::{Sensor, SensorConfig, SensorError, Verdict};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;
pub use model::frame::State;
