//! File formats: one file a format, reader beside writer.

pub mod baseline;
pub mod capture;
pub mod create;
pub mod csv_line;

pub mod encoding;
pub mod h5;
pub mod input;
pub mod log;
pub mod name;
pub mod path;
pub mod plan;
pub mod problem;
pub mod raw;
pub mod sigmf;
pub mod sweep_log;
pub mod text;
pub mod wav;
