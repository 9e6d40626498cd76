//! Other programs' IQ files.

pub mod capture;
pub mod dataset;
pub mod digital_rf;
pub mod encoding;
pub mod foreign_hdf5;
pub mod name;
pub mod npy;
pub mod portapack;
pub mod raw;
pub mod sdriq;
pub mod sigmf;
pub mod wav;
pub mod ziq;
