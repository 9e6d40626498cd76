//! Feeds the log, and commits it often enough that a kill costs less than a second.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::{Message, Sink};
use crate::formats::stores::log::Writer;

const COMMIT_EVERY: Duration = Duration::from_millis(700);

pub struct LogSink {
    writer: Writer,
    committed: Instant,
}

impl LogSink {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { writer: Writer::open(path)?, committed: Instant::now() })
    }
}

impl Sink for LogSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Frame(frame) => self.writer.push(frame),
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.committed.elapsed() < COMMIT_EVERY {
            return Ok(());
        }
        self.committed = Instant::now();
        self.writer.commit()
    }

    fn finish(&mut self) -> Result<()> {
        self.writer.commit()
    }
}
