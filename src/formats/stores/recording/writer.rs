//! Appends to a recording.

use anyhow::{Result, ensure};

use super::{NONE, REASON_BYTES, STAMP, StretchRow, attributes_of, group_name, iq_shape};
use crate::formats::files::create::Output;
use crate::formats::stores::durable::{Constant, Store, TableId, Value};
use crate::model::samples::SampleFormat;
use crate::model::source::{Block, IqInfo, Item, Loss, SourceInfo};
use crate::model::usage::usage;

pub struct Writer {
    nodes: Vec<Node>,
    pub store: Store,
}

struct Node {
    format: SampleFormat,
    iq: TableId,
    segments: TableId,
    /// The last row of `segments`, which may still grow.
    last: Option<StretchRow>,
}

/// A sweep log cannot be recorded.
pub fn iq_of(info: &SourceInfo) -> Result<&IqInfo> {
    info.signal.iq().ok_or_else(|| {
        usage(format!(
            "{} is a sweep log, which holds no IQ to record or convert: keep its states with --log",
            info.name
        ))
    })
}

impl Writer {
    /// Each node comes with its origin, the position at which this file takes over from the one before.
    pub fn create(output: Output, nodes: &[(SourceInfo, u64)], series: Option<&str>) -> Result<Self> {
        let mut store =
            STAMP.create(output, Vec::from_iter(series.map(|name| ("series", name.into()))), Vec::new())?;
        let create = |(number, (info, origin)): (usize, &(SourceInfo, u64))| {
            let iq = iq_of(info)?;
            let mut attributes = attributes_of(info, iq);
            attributes.push(("origin", Value::U64(*origin)));
            let constants = vec![("centers_hz", Constant::Numbers(iq.centers_hz.clone()))];
            let shapes = vec![iq_shape(iq.format), StretchRow::shape()];
            let tables = store.add_group(&group_name(number), attributes, constants, shapes);
            Ok(Node { format: iq.format, iq: tables[0], segments: tables[1], last: None })
        };
        let nodes = nodes.iter().enumerate().map(create).collect::<Result<_>>()?;
        store.make_room(0)?;
        Ok(Self { nodes, store })
    }

    /// What the file may come to if it is closed after `item`.
    pub fn size_with(&self, item: &Item) -> u64 {
        self.store.size_with(bytes_of(item))
    }

    /// Stores samples and losses, and ignores other items.
    pub fn write(&mut self, node: usize, item: &Item) -> Result<()> {
        self.store.make_room(bytes_of(item))?;
        let node = &mut self.nodes[node];
        match item {
            Item::Samples(block) => node.write_block(block, &mut self.store)?,
            Item::Loss(loss) => node.write_loss(loss, &mut self.store),
            _ => {}
        }
        Ok(())
    }
}

fn bytes_of(item: &Item) -> usize {
    size_of::<StretchRow>() + if let Item::Samples(block) = item { block.samples.bytes().len() } else { 0 }
}

impl Node {
    fn write_block(&mut self, block: &Block, store: &mut Store) -> Result<()> {
        ensure!(block.samples.format() == self.format, "the source changed its sample format");
        let stretch = StretchRow {
            position: block.position,
            samples: block.samples.count() as u64,
            first: store.rows(self.iq) as i64,
            center_hz: block.center_hz,
            hop: block.hop.map_or(NONE, |hop| hop as i64),
            reason: [0; REASON_BYTES],
        };
        if stretch.samples > 0 {
            store.append(self.iq, block.samples.bytes());
            self.append(stretch, store);
        }
        Ok(())
    }

    fn write_loss(&mut self, loss: &Loss, store: &mut Store) {
        let (mut reason, length) = ([0; REASON_BYTES], loss.reason.floor_char_boundary(REASON_BYTES));
        reason[..length].copy_from_slice(&loss.reason.as_bytes()[..length]);
        let Loss { position, samples, .. } = *loss;
        self.append(StretchRow { position, samples, first: NONE, center_hz: 0.0, hop: NONE, reason }, store);
    }

    /// Lengthens the last stretch where it can, so that weeks at one tuning are one row.
    fn append(&mut self, next: StretchRow, store: &mut Store) {
        let kind = |row: &StretchRow| (row.first == NONE, row.center_hz, row.hop, row.reason);
        match &mut self.last {
            Some(last) if last.end() == next.position && kind(last) == kind(&next) && next.hop == NONE => {
                last.samples += next.samples;
                store.replace_last(self.segments, &last.bytes());
            }
            last => store.append(self.segments, &last.insert(next).bytes()),
        }
    }
}
