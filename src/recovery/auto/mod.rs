//! The default decoder.

pub mod changes;
pub mod propagation;
pub mod search;
