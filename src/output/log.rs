//! The sinks that keep a run's frames in a file as they come.

use std::time::Instant;

use anyhow::Result;

use super::{Message, Sink};
use crate::formats::files::create::Output;
use crate::formats::stores::log::Writer;

impl Sink for Writer {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Frame(frame) => self.push(frame),
            _ => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.tick(Instant::now())
    }

    fn finish(&mut self) -> Result<()> {
        Writer::finish(self)
    }
}

/// A sink that writes text to `output`, which takes its name as soon as there is some.
pub struct TextFile<S> {
    sink: S,
    output: Output,
    has_succeeded: bool,
}

impl<S> TextFile<S> {
    pub fn new(sink: S, output: Output) -> Self {
        Self { sink, output, has_succeeded: false }
    }

    fn show(&mut self) -> Result<()> {
        if !self.output.has_name() && self.output.file().metadata()?.len() > 0 {
            self.output.show()?;
        }
        Ok(())
    }
}

impl<S: Sink> Sink for TextFile<S> {
    fn write(&mut self, message: &Message) -> Result<()> {
        self.has_succeeded |= matches!(message, Message::Summary(_));
        self.sink.write(message)
    }

    fn flush(&mut self) -> Result<()> {
        self.sink.flush()?;
        self.show()
    }

    fn finish(&mut self) -> Result<()> {
        self.sink.finish()?;
        if self.has_succeeded { self.output.finish() } else { self.show() }
    }
}
