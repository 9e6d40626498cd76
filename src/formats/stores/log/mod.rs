//! The log of states and levels: a store with one group a band, as docs/storage.md describes it.

mod band;
mod order;
mod reader;
mod rows;
#[cfg(test)]
mod tests;
mod writer;

pub use reader::Reader;
pub use writer::Writer;

use super::stamp::Stamp;

pub const STAMP: Stamp = Stamp { format: "sparsense-log", version: 2, noun: "log" };

const MAX_BANDS: usize = 4096;

fn group_name(band: usize) -> String {
    format!("band{band}")
}
