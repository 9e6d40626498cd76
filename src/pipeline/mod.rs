//! The three ways to run: [`local`], with nodes and centre in one process; [`node`], which sends its reports to a
//! broker; and [`fuse`], which takes them from there. Each starts [`stages`] and joins them with bounded queues.
//!
//! ```text
//! capture (one a radio) -> channelizers (its share of the cores) -> detection (one a node) -> fusion -> sinks
//!        \-> recorder
//! ```

pub mod chain;
pub mod console;
pub mod fuse;
pub mod interrupts;
pub mod local;
pub mod node;
pub mod plan;
pub mod playback;
pub mod presentation;
pub mod stages;
mod start_times;
pub mod threads;
