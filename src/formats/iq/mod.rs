//! Other programs' IQ files.

pub mod capture;
pub mod dataset;
pub mod digital_rf;
pub mod encoding;
pub mod foreign_hdf5;
pub mod name;
pub mod raw;
pub mod sigmf;
pub mod wav;
