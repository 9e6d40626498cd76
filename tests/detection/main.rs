//! The detector against physical truth.

mod air;
mod crowds;
mod sensitivity;
mod tuning;
