//! Options for keeping the IQ.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use bytesize::ByteSize;

use crate::formats::h5::is_hdf5_name;
use crate::model::units::{parse_seconds, parse_seconds_or_zero};
use crate::model::usage::usage;
use crate::output::record::{RecordOptions, Trigger};

const SIZES: Range<u64> = 1_000_000..1 << 60;
const DEFAULT_LEAD_S: f64 = 1.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Recording")]
pub struct RecordArgs {
    /// Keep every node's IQ in an HDF5 file, which `replay` reads
    #[arg(long, value_name = "FILE.h5")]
    pub record: Option<PathBuf>,

    /// Start a new file at this size, such as 2G. The files are FILE.000001.h5, FILE.000002.h5, ...
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, requires = "record")]
    pub record_rotate_size: Option<u64>,

    /// Start a new file after this long, such as 1h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, requires = "record")]
    pub record_rotate_time: Option<f64>,

    /// Delete this recording's oldest files to stay under this size, such as 50G
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, requires = "record")]
    pub record_budget: Option<u64>,

    /// Keep only the stretches in which some channel is busy
    #[arg(long, requires = "record")]
    pub record_trigger: bool,

    /// How much to keep before each trigger [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds_or_zero, requires = "record_trigger")]
    pub record_lead_in: Option<f64>,

    /// How much to keep after the last channel falls free [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds_or_zero, requires = "record_trigger")]
    pub record_lead_out: Option<f64>,
}

impl RecordArgs {
    /// The caller fills in `frame_s`.
    pub fn options(&self, overwrite: bool) -> Result<Option<RecordOptions>> {
        let Some(path) = self.record.clone() else { return Ok(None) };
        if !is_hdf5_name(&path) {
            return Err(usage("--record writes HDF5: name a .h5 file, and use `convert` for other formats"));
        }
        if self.record_rotate_size.zip(self.record_budget).is_some_and(|(size, budget)| size > budget) {
            return Err(usage(
                "--record-rotate-size is over --record-budget: make it half the budget or less",
            ));
        }
        let trigger = self.record_trigger.then_some(Trigger {
            lead_in_s: self.record_lead_in.unwrap_or(DEFAULT_LEAD_S),
            lead_out_s: self.record_lead_out.unwrap_or(DEFAULT_LEAD_S),
        });
        Ok(Some(RecordOptions {
            path,
            overwrite,
            rotate_bytes: self.record_rotate_size,
            rotate_s: self.record_rotate_time,
            budget_bytes: self.record_budget,
            trigger,
            ..RecordOptions::default()
        }))
    }
}

/// Reads `500M`, `2GB` or `1.5GiB`.
fn parse_bytes(text: &str) -> Result<u64, &'static str> {
    let bytes = text.trim().parse().ok().map(|ByteSize(bytes)| bytes).filter(|bytes| SIZES.contains(bytes));
    bytes.ok_or("write a size of at least 1M, like 500M or 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_prefixes() {
        for (text, bytes) in
            [("500M", 500_000_000), ("1.5 GB", 1_500_000_000), ("2MiB", 2 << 20), ("3000000", 3_000_000)]
        {
            assert_eq!(parse_bytes(text).unwrap(), bytes);
        }
        assert!(["", "5", "-1G", "nan", "lots"].iter().all(|text| parse_bytes(text).is_err()));
    }
}
