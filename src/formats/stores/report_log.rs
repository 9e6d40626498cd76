//! A log of the messages that reached a fusion centre, byte for byte and with their times of arrival.

use std::collections::VecDeque;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use hdf5::{Dataset, H5Type};

use super::growing::Growing;
use super::stamp::Stamp;
use crate::formats::files::create::create_file;
use crate::formats::h5::attributes::{put, put_text, text, value};
use crate::formats::h5::column::check_size;

pub const STAMP: Stamp = Stamp { format: "sparsense report log", version: 1, noun: "report log" };

const CHUNK_ROWS: usize = 1024;
const CHUNK_BYTES: usize = 32 << 10;

/// More than new chunks and their index can add to the data of one flush.
const SLACK_BYTES: u64 = 256 << 10;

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

/// The topic and then the payload follow those of the row before in `bytes`.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Row {
    time_ms: i64,
    topic_bytes: u32,
    payload_bytes: u32,
}

pub struct Writer {
    name: String,
    rows: Dataset,
    bytes: Dataset,
    waiting: (Vec<Row>, Vec<u8>),
    growing: Growing,
}

impl Writer {
    pub fn create(path: &Path, overwrite: bool, heading: &Heading) -> Result<Self> {
        let (name, created) = (path.display().to_string(), create_file(path, overwrite, &[])?);
        let growing = Growing::open(path, created, &STAMP, SLACK_BYTES)
            .with_context(|| format!("cannot write {name}"))?;
        let file = &growing.file;
        put(file, "start_ms", heading.start_ms)?;
        put(file, "wait_ms", heading.wait_ms)?;
        put_text(file, "prefix", &heading.prefix)?;
        put_text(file, "shard", &heading.shard)?;
        let rows = file.new_dataset::<Row>().chunk(CHUNK_ROWS).shape(0..).create("messages")?;
        let bytes = file.new_dataset::<u8>().chunk(CHUNK_BYTES).shape(0..).create("bytes")?;
        growing.flush()?;
        Ok(Self { name, rows, bytes, waiting: Default::default(), growing })
    }

    pub fn push(&mut self, Entry { time_ms, topic, payload }: Entry) {
        let (rows, bytes) = &mut self.waiting;
        rows.push(Row { time_ms, topic_bytes: topic.len() as u32, payload_bytes: payload.len() as u32 });
        bytes.extend(topic.bytes().chain(payload));
    }

    /// What has been flushed survives a kill.
    pub fn flush(&mut self) -> Result<()> {
        fn append<T: H5Type>(dataset: &Dataset, values: &[T]) -> Result<()> {
            let stored = dataset.size();
            dataset.resize(stored + values.len())?;
            Ok(dataset.write_slice(values, stored..stored + values.len())?)
        }
        let (rows, bytes) = std::mem::take(&mut self.waiting);
        if rows.is_empty() {
            return Ok(());
        }
        let needed = SLACK_BYTES + (size_of_val(&rows[..]) + bytes.len()) as u64;
        let failed = || format!("cannot add to {}", self.name);
        self.growing.reserve(needed).with_context(failed)?;
        // The bytes go first, so that no row on disk points past them.
        append(&self.bytes, &bytes).and_then(|()| self.growing.flush()).with_context(failed)?;
        append(&self.rows, &rows).and_then(|()| self.growing.flush()).with_context(failed)
    }
}

pub struct Reader {
    pub heading: Heading,
    rows: Dataset,
    bytes: Dataset,
    /// How many rows and bytes have been read.
    read: (usize, usize),
    ready: VecDeque<Entry>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let file = crate::formats::h5::open(path)?;
        STAMP.check_version(&file)?;
        let heading = || {
            Some(Heading {
                start_ms: value(&file, "start_ms").filter(is_time)?,
                wait_ms: value(&file, "wait_ms").filter(is_time)?,
                prefix: text(&file, "prefix")?,
                shard: text(&file, "shard")?,
            })
        };
        let dataset = |name| {
            let dataset =
                file.dataset(name).ok().filter(|dataset| dataset.ndim() == 1).ok_or_else(damaged)?;
            check_size(&dataset).map(|()| dataset)
        };
        Ok(Self {
            heading: heading().ok_or_else(damaged)?,
            rows: dataset("messages")?,
            bytes: dataset("bytes")?,
            read: (0, 0),
            ready: VecDeque::new(),
        })
    }

    /// The share of the file that has been read.
    pub fn progress(&self) -> f64 {
        self.read.0 as f64 / self.rows.size().max(1) as f64
    }

    pub fn read(&mut self) -> Result<Option<Entry>> {
        if self.ready.is_empty() && self.read.0 < self.rows.size() {
            self.fill().ok_or_else(damaged)?;
        }
        Ok(self.ready.pop_front())
    }

    fn fill(&mut self) -> Option<()> {
        let (first_row, first_byte) = self.read;
        let rows = self
            .rows
            .read_slice_1d::<Row, _>(first_row..self.rows.size().min(first_row + CHUNK_ROWS))
            .ok()?;
        let (mut taken, mut length) = (Vec::new(), 0);
        for row in rows {
            let longer = length + row.topic_bytes as usize + row.payload_bytes as usize;
            if longer > LONGEST_BYTES || !is_time(&row.time_ms) {
                break;
            }
            length = longer;
            taken.push(row);
        }
        let bytes = self.bytes.read_slice_1d::<u8, _>(first_byte..first_byte + length).ok()?;
        let mut rest = bytes.as_slice()?;
        for row in &taken {
            let topic = String::from_utf8_lossy(rest.split_off(..row.topic_bytes as usize)?).into_owned();
            let payload = rest.split_off(..row.payload_bytes as usize)?.to_vec();
            self.ready.push_back(Entry { time_ms: row.time_ms, topic, payload });
        }
        self.read = (first_row + taken.len(), first_byte + length);
        (!taken.is_empty()).then_some(())
    }
}

/// From 1970 to well within what a timestamp holds.
fn is_time(ms: &i64) -> bool {
    (0..1 << 46).contains(ms)
}

fn damaged() -> anyhow::Error {
    anyhow!("it is a report log that is damaged or cut short: copy it again")
}
