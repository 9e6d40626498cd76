//! The log of states and levels: an HDF5 file with one group a band, as docs/surveys.md describes it.

mod reader;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod writer;

pub use self::reader::Reader;
pub use self::writer::Writer;
use anyhow::{Context, Result};
use hdf5::File;

use self::table::Table;
use super::stamp::Stamp;

pub const STAMP: Stamp = Stamp { format: "sparsense-log", version: 1, noun: "log" };

/// Each band's tables live in a group of this name and a number from zero.
const GROUP: &str = "band";
const MAX_BANDS: usize = 4096;

/// Opens every band of a file that bears the stamp.
fn tables(file: &File) -> Result<Vec<Table>> {
    STAMP.check_version(file)?;
    let names =
        (0..MAX_BANDS).map(|index| format!("{GROUP}{index}")).take_while(|name| file.link_exists(name));
    names
        .map(|name| Table::open(&file.group(&name)?).with_context(|| format!("its group {name} is damaged")))
        .collect()
}
