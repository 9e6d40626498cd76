//! File formats, by what they hold. A reader lies beside its writer.

pub mod files;
pub mod h5;
pub mod iq;
pub mod plans;
pub mod stores;
pub mod sweeps;
