//! sparsense's own IQ recordings. `docs/formats.md` describes the layout.

mod reader;
pub mod series;
mod writer;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use hdf5::types::FixedUnicode;
use hdf5::{File, Group, H5Type};

pub use self::reader::NodeReader;
pub use self::writer::{Writer, iq_of};
use super::stamp::Stamp;
use crate::formats::h5::attributes::{put, put_text, text, value};
use crate::formats::h5::column::check_size;
use crate::model::samples::SampleFormat;
use crate::model::signal::{IqInfo, Signal, SourceInfo, Sweep};

pub const STAMP: Stamp = Stamp { format: "sparsense-iq", version: 1, noun: "recording" };

const MAX_NODES: usize = 1024;
const REASON_BYTES: usize = 64;

/// Stands for no row of `iq`, or no hop.
const NONE: i64 = -1;

/// A row of `segments`: consecutive samples at one tuning, or a gap.
#[derive(Clone, H5Type)]
#[repr(C)]
struct StretchRow {
    position: u64,
    samples: u64,
    /// The row of `iq` that holds the first sample.
    first: i64,
    center_hz: f64,
    hop: i64,
    reason: FixedUnicode<REASON_BYTES>,
}

impl StretchRow {
    fn end(&self) -> u64 {
        self.position.saturating_add(self.samples)
    }
}

fn group_name(node: usize) -> String {
    format!("node{node}")
}

/// Opens each node of a recording, which may still be growing or have been left by a kill.
pub fn open_nodes(path: &Path) -> Result<Vec<NodeReader>> {
    let open = || nodes_in(&crate::formats::h5::open(path)?);
    let whole = || open().and_then(|nodes| nodes.iter().try_for_each(NodeReader::touch_ends).map(|()| nodes));
    crate::formats::h5::patiently(path, whole).or_else(|_| open())
}

fn nodes_in(file: &File) -> Result<Vec<NodeReader>> {
    STAMP.check_version(file)?;
    let groups = (0..MAX_NODES).map_while(|node| file.group(&group_name(node)).ok());
    let nodes = groups.map(|group| NodeReader::open(&group)).collect::<Result<Vec<_>>>();
    let nodes = nodes.context("the recording is damaged, so copy it again")?;
    ensure!(!nodes.is_empty(), "the recording holds no node: record it again");
    Ok(nodes)
}

fn write_info(group: &Group, info: &SourceInfo, iq: &IqInfo) -> Result<()> {
    put_text(group, "name", &info.name)?;
    put_text(group, "sample_format", iq.format.name())?;
    put(group, "rate_hz", iq.rate_hz)?;
    put(group, "offset_db", iq.offset_db)?;
    put(group, "full_scale", iq.full_scale)?;
    if let Some(start) = info.start {
        put_text(group, "start_utc", &start.to_string())?;
    }
    if let Some(gain_db) = iq.gain_db {
        put(group, "gain_db", gain_db)?;
    }
    if let Some(sweep) = iq.sweep {
        put(group, "sweep_reach_hz", sweep.reach_hz)?;
        put(group, "sweep_guard_hz", sweep.guard_hz)?;
        put(group, "sweep_dwell", sweep.dwell as u64)?;
        put(group, "sweep_pass_s", sweep.pass_s)?;
    }
    group.new_dataset_builder().with_data(&iq.centers_hz).create("centers_hz")?;
    Ok(())
}

/// All but the length, which comes from the segments.
fn read_info(group: &Group) -> Result<SourceInfo> {
    let lacks = |name: &str| format!("{} has no valid {name}", group.name());
    let number = |name| value::<f64>(group, name).filter(|n| n.is_finite()).with_context(|| lacks(name));
    let positive = |name| number(name).ok().filter(|&n| n > 0.0).with_context(|| lacks(name));
    let format = text(group, "sample_format").and_then(|name| SampleFormat::from_str(&name, false).ok());
    let centers = group.dataset("centers_hz")?;
    check_size(&centers)?;
    let sweep = || -> Result<_> {
        Ok(Sweep {
            reach_hz: positive("sweep_reach_hz")?,
            guard_hz: number("sweep_guard_hz")?,
            dwell: positive("sweep_dwell")? as usize,
            pass_s: positive("sweep_pass_s")?,
        })
    };
    let iq = IqInfo {
        format: format.with_context(|| lacks("sample_format"))?,
        rate_hz: positive("rate_hz")?,
        centers_hz: centers.read_raw()?,
        sweep: group.attr("sweep_dwell").is_ok().then(sweep).transpose()?,
        gain_db: number("gain_db").ok(),
        offset_db: number("offset_db")?,
        full_scale: positive("full_scale")? as f32,
    };
    Ok(SourceInfo {
        name: text(group, "name").with_context(|| lacks("name"))?,
        start: text(group, "start_utc").map(|start| start.parse()).transpose()?,
        live: false,
        length_s: None,
        signal: Signal::Iq(iq),
    })
}
