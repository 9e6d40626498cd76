//! sparsense's own IQ recordings. `docs/storage.md` describes the layout.

mod reader;
pub mod series;
mod writer;

use std::path::Path;

use anyhow::{Context, Result};
use bytemuck::pod_read_unaligned;
use clap::ValueEnum;

pub use self::reader::NodeReader;
pub use self::writer::{Writer, iq_of};
use super::durable::{Element, Group, Shape, Value};
use super::stamp::Stamp;
use crate::model::samples::SampleFormat;
use crate::model::source::{IqInfo, SourceInfo, SourceKind, Sweep};

pub const STAMP: Stamp = Stamp { format: "sparsense-iq", version: 2, noun: "recording" };

const CHUNK_BYTES: usize = 64 << 10;
const CHUNK_STRETCHES: usize = 256;

const MAX_NODES: usize = 1024;
const REASON_BYTES: usize = 64;

/// Stands for no row of `iq`, or no hop.
const NONE: i64 = -1;

/// A row of `segments`: consecutive samples at one tuning, or a gap.
#[derive(Clone, Copy)]
struct StretchRow {
    position: u64,
    samples: u64,
    /// The row of `iq` that holds the first sample.
    first: i64,
    center_hz: f64,
    hop: i64,
    reason: [u8; REASON_BYTES],
}

impl StretchRow {
    fn shape() -> Shape {
        let fields = [
            ("position", Element::Unsigned(8)),
            ("samples", Element::Unsigned(8)),
            ("first", Element::Signed(8)),
            ("center_hz", Element::Float(8)),
            ("hop", Element::Signed(8)),
            ("reason", Element::Text(REASON_BYTES as u8)),
        ];
        Shape::column("segments", Element::record(fields), CHUNK_STRETCHES)
    }

    fn bytes(&self) -> Vec<u8> {
        let numbers =
            [self.position, self.samples, self.first as u64, self.center_hz.to_bits(), self.hop as u64];
        [bytemuck::cast_slice(&numbers), &self.reason[..]].concat()
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let (numbers, reason) = bytes[..size_of::<Self>()].split_at(size_of::<[u64; 5]>());
        let [position, samples, first, center_hz, hop]: [u64; 5] = pod_read_unaligned(numbers);
        let (first, center_hz, hop) = (first as i64, f64::from_bits(center_hz), hop as i64);
        Self { position, samples, first, center_hz, hop, reason: pod_read_unaligned(reason) }
    }

    fn end(&self) -> u64 {
        self.position.saturating_add(self.samples)
    }
}

/// Noise does not pack, so IQ is stored as it is.
fn iq_shape(format: SampleFormat) -> Shape {
    let element = match format {
        SampleFormat::Cu8 => Element::Unsigned(1),
        SampleFormat::Cs8 => Element::Signed(1),
        SampleFormat::Cs16 => Element::Signed(2),
        SampleFormat::Cf32 => Element::Float(4),
    };
    Shape { across: Some(2), packed: false, ..Shape::column("iq", element, CHUNK_BYTES / format.bytes()) }
}

fn group_name(node: usize) -> String {
    format!("node{node}")
}

/// Opens each node of a recording, which may still be growing or have been left by a kill.
pub fn open_nodes(path: &Path) -> Result<Vec<NodeReader>> {
    let (snapshot, mut nodes) = (STAMP.open(path)?, Vec::new());
    for name in (0..MAX_NODES).map(group_name) {
        let node = snapshot
            .group(&name)
            .and_then(|group| group.map(|group| NodeReader::open(&group, name)).transpose());
        let Some(node) = node.context("the recording is damaged, so copy it again")? else { break };
        nodes.push(node);
    }
    nodes.first_mut().context("the recording holds no node: record it again")?.warning =
        STAMP.doubt(&snapshot);
    Ok(nodes)
}

fn attributes_of(info: &SourceInfo, iq: &IqInfo) -> Vec<(&'static str, Value)> {
    let mut attributes = vec![
        ("name", info.name.as_str().into()),
        ("sample_format", iq.format.name().into()),
        ("rate_hz", iq.rate_hz.into()),
        ("offset_db", iq.offset_db.into()),
        ("full_scale", iq.full_scale.into()),
    ];
    attributes.extend(info.start.map(|start| ("start_utc", start.to_string().as_str().into())));
    attributes.extend(iq.gain_db.map(|gain_db| ("gain_db", gain_db.into())));
    if let Some(sweep) = iq.sweep {
        attributes.extend([
            ("sweep_reach_hz", sweep.reach_hz.into()),
            ("sweep_guard_hz", sweep.guard_hz.into()),
            ("sweep_dwell", Value::U64(sweep.dwell as u64)),
            ("sweep_blocks", Value::U64(sweep.blocks as u64)),
            ("sweep_pass_s", sweep.pass_s.into()),
        ]);
    }
    attributes
}

/// All but the length, which comes from the segments.
fn read_info(group: &Group, group_name: &str) -> Result<SourceInfo> {
    let lacks = |name: &str| format!("{group_name} has no valid {name}");
    let number = |name| group.number(name).filter(|n| n.is_finite()).with_context(|| lacks(name));
    let positive = |name| number(name).ok().filter(|&n| n > 0.0).with_context(|| lacks(name));
    let format = group.text("sample_format").and_then(|name| SampleFormat::from_str(&name, false).ok());
    let sweep = || -> Result<_> {
        Ok(Sweep {
            reach_hz: positive("sweep_reach_hz")?,
            guard_hz: number("sweep_guard_hz")?,
            dwell: positive("sweep_dwell")? as usize,
            blocks: positive("sweep_blocks").map_or(1, |blocks| blocks.ceil() as usize),
            pass_s: positive("sweep_pass_s")?,
        })
    };
    let iq = IqInfo {
        format: format.with_context(|| lacks("sample_format"))?,
        rate_hz: positive("rate_hz")?,
        centers_hz: group.constant_numbers("centers_hz")?,
        sweep: group.number("sweep_dwell").is_some().then(sweep).transpose()?,
        gain_db: number("gain_db").ok(),
        offset_db: number("offset_db")?,
        full_scale: positive("full_scale")? as f32,
    };
    Ok(SourceInfo {
        name: group.text("name").with_context(|| lacks("name"))?,
        start: group.text("start_utc").map(|start| start.parse()).transpose()?,
        live: false,
        length_s: None,
        signal: SourceKind::Iq(iq),
    })
}
