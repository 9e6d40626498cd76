//! A log of the messages that reached a fusion centre, byte for byte and with their times of arrival.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};

use super::durable::{Element, Shape, Snapshot, Store, Table, TableId, Value};
use super::stamp::Stamp;
use crate::formats::files::create::Output;
use crate::model::usage::usage;

pub const STAMP: Stamp = Stamp { format: "sparsense report log", version: 2, noun: "report log" };

const CHUNK_ROWS: usize = 1024;
const CHUNK_BYTES: usize = 32 << 10;

/// No message that a centre keeps is longer.
const LONGEST_BYTES: usize = 2 << 20;

/// How the centre was listening.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heading {
    pub start_ms: i64,
    pub wait_ms: i64,
    pub prefix: String,
    pub shard: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub time_ms: i64,
    pub topic: String,
    pub payload: Vec<u8>,
}

/// A message's topic and then its payload follow those of the row before in `bytes`.
fn shapes() -> [Shape; 2] {
    let length = || Element::Unsigned(4);
    let row = Element::record([
        ("time_ms", Element::Signed(8)),
        ("topic_bytes", length()),
        ("payload_bytes", length()),
    ]);
    [Shape::column("messages", row, CHUNK_ROWS), Shape::column("bytes", Element::Unsigned(1), CHUNK_BYTES)]
}

pub struct Writer {
    name: String,
    store: Store,
    rows: TableId,
    bytes: TableId,
    /// What became of a report log that could not be continued whole.
    pub warning: Option<String>,
}

impl Writer {
    /// Continues a report log that is at `path`, unless it is to be overwritten.
    pub fn open(path: &Path, overwrite: bool, heading: &Heading) -> Result<Self> {
        let name = path.display().to_string();
        if !overwrite
            && STAMP.is_at(path)
            && let Some(output) = Output::reopen(path)?
        {
            return Self::continuing(path, output, heading)
                .with_context(|| format!("cannot continue {name}"));
        }
        let mut writer = Self::create(name, Output::create(path, overwrite, &[])?, heading)?;
        writer.store.start().with_context(|| writer.failure())?;
        Ok(writer)
    }

    fn create(name: String, output: Output, heading: &Heading) -> Result<Self> {
        let attributes = vec![
            ("start_ms", Value::I64(heading.start_ms)),
            ("wait_ms", Value::I64(heading.wait_ms)),
            ("prefix", heading.prefix.as_str().into()),
            ("shard", heading.shard.as_str().into()),
        ];
        let store = STAMP
            .create(output, attributes, shapes().into())
            .with_context(|| format!("cannot write {name}"))?;
        Self::new(name, store)
    }

    fn new(name: String, store: Store) -> Result<Self> {
        let [rows, bytes] = shapes().map(|shape| store.table("", &shape.name).ok_or_else(damaged));
        Ok(Self { name, rows: rows?, bytes: bytes?, store, warning: None })
    }

    fn continuing(path: &Path, output: Output, heading: &Heading) -> Result<Self> {
        let (name, snapshot) = (path.display().to_string(), STAMP.open(path)?);
        let mut old = Reader::of(&snapshot)?;
        ensure!(
            old.heading == Heading { start_ms: old.heading.start_ms, ..heading.clone() },
            usage(
                "it was kept with another --wait, --prefix or --shard: choose another name, or give --overwrite"
            )
        );
        if snapshot.can_resume() {
            return Self::new(name, snapshot.resume(output)?);
        }
        let mut writer = Self::create(name, output.replacement()?, &old.heading)?;
        while let Ok(Some(entry)) = old.read() {
            writer.push(&entry)?;
        }
        if old.next_row < old.rows.rows() || old.take_damaged() > 0 || old.warning.is_some() {
            writer.warning = Some(STAMP.keep_older(path, &mut writer.store));
        }
        writer.finish()?;
        Ok(writer)
    }

    pub fn push(&mut self, Entry { time_ms, topic, payload }: &Entry) -> Result<()> {
        let lengths = [topic.len() as u32, payload.len() as u32];
        let row = [time_ms.to_le_bytes(), bytemuck::cast(lengths)].concat();
        self.store.make_room(row.len() + topic.len() + payload.len()).with_context(|| self.failure())?;
        self.store.append(self.bytes, &[topic.as_bytes(), payload].concat());
        self.store.append(self.rows, &row);
        Ok(())
    }

    /// To be called at least every 200 ms.
    pub fn tick(&mut self, now: Instant) -> Result<()> {
        self.store.tick(now).with_context(|| self.failure())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.store.finish().with_context(|| self.failure())
    }

    fn failure(&self) -> String {
        format!("cannot add to {}", self.name)
    }
}

#[derive(Clone, Copy)]
struct Row {
    time_ms: i64,
    topic_bytes: usize,
    /// Of the topic and the payload together.
    bytes: u64,
}

pub struct Reader {
    pub heading: Heading,
    /// Why what is read may not be what was written.
    pub warning: Option<String>,
    rows: Table,
    bytes: Table,
    next_row: u64,
    next_byte: u64,
    /// Whether what reads without an error is sure to be sound, so that damage can be passed over.
    is_checked: bool,
    damaged: u64,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::of(&STAMP.open(path)?)
    }

    fn of(snapshot: &Snapshot) -> Result<Self> {
        let root = snapshot.root()?;
        let heading = || {
            Some(Heading {
                start_ms: root.integer("start_ms").filter(is_time)?,
                wait_ms: root.integer("wait_ms").filter(is_time)?,
                prefix: root.text("prefix")?,
                shard: root.text("shard")?,
            })
        };
        let [rows, bytes] = shapes().map(|shape| root.table(&shape).with_context(damaged));
        Ok(Self {
            heading: heading().ok_or_else(damaged)?,
            warning: STAMP.doubt(snapshot),
            rows: rows?,
            bytes: bytes?,
            next_row: 0,
            next_byte: 0,
            is_checked: snapshot.is_checked(),
            damaged: 0,
        })
    }

    /// The share of the file that has been read.
    pub fn progress(&self) -> f64 {
        self.next_row as f64 / self.rows.rows().max(1) as f64
    }

    pub fn read(&mut self) -> Result<Option<Entry>> {
        while self.next_row < self.rows.rows() {
            let row = self.row(self.next_row);
            let entry = row.and_then(|row| self.entry(row));
            ensure!(entry.is_some() || self.is_checked, damaged());
            let Some(row) = row else {
                self.pass_damaged_rows();
                continue;
            };
            (self.next_row, self.next_byte) = (self.next_row + 1, self.next_byte + row.bytes);
            if entry.is_some() {
                return Ok(entry);
            }
            self.damaged += 1;
        }
        Ok(None)
    }

    /// How many damaged messages were passed over since the last call.
    pub fn take_damaged(&mut self) -> u64 {
        std::mem::take(&mut self.damaged)
    }

    fn row(&mut self, number: u64) -> Option<Row> {
        let [time, lengths]: [[u8; 8]; 2] = self.rows.row(number).ok()?;
        let (time_ms, [topic_bytes, payload_bytes]): (i64, [u32; 2]) =
            (bytemuck::cast(time), bytemuck::cast(lengths));
        let bytes = u64::from(topic_bytes) + u64::from(payload_bytes);
        (bytes <= LONGEST_BYTES as u64 && is_time(&time_ms)).then_some(Row {
            time_ms,
            topic_bytes: topic_bytes as usize,
            bytes,
        })
    }

    fn entry(&mut self, row: Row) -> Option<Entry> {
        let mut topic = vec![0; row.bytes as usize];
        self.bytes.read(self.next_byte, &mut topic).ok().filter(|&count| count == row.bytes)?;
        let payload = topic.split_off(row.topic_bytes);
        Some(Entry { time_ms: row.time_ms, topic: String::from_utf8_lossy(&topic).into_owned(), payload })
    }

    /// The lengths in those rows are lost, so the place of the messages after them is counted back from the end.
    fn pass_damaged_rows(&mut self) {
        let (mut first_row, mut first_byte) = (self.rows.rows(), self.bytes.rows());
        while first_row > self.next_row + 1
            && let Some(earlier_byte) =
                self.row(first_row - 1).and_then(|row| first_byte.checked_sub(row.bytes))
        {
            (first_row, first_byte) = (first_row - 1, earlier_byte);
        }
        self.damaged += first_row - self.next_row;
        (self.next_row, self.next_byte) = (first_row, first_byte);
    }
}

/// From 1970 to well within what a timestamp holds.
fn is_time(ms: &i64) -> bool {
    (0..1 << 46).contains(ms)
}

fn damaged() -> anyhow::Error {
    anyhow!("it is a report log that is damaged or cut short: copy it again")
}

#[cfg(test)]
mod tests;
