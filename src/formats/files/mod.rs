//! Opening, reading and creating files, whatever they hold.

pub mod create;
pub mod csv_line;
pub mod input;
pub mod path;
pub mod text;
pub mod unpack;
