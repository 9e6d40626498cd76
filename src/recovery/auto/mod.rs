//! The default decoder.

pub mod propagation;
pub mod search;
