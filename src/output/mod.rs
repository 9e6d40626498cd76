//! Results as streams, logs and reports.

pub mod baseline;
pub mod commands;
pub mod convert;
pub mod csv;
pub mod json;
pub mod log;
pub mod metrics;
pub mod mqtt;
pub mod record;
pub mod report;
pub mod rtl_power;
pub mod scales;
#[cfg(test)]
pub mod tests;
pub mod text;
pub mod web;
pub mod words;

use std::sync::Arc;

use anyhow::Result;

use crate::model::frame::{Frame, Gap};
use crate::survey::{Alert, Event, Finding, Signal, Summary};

/// What a run tells its outputs. Cheap to clone.
#[derive(Clone, Debug)]
pub enum Message {
    Frame(Arc<Frame>),
    Event(Event),
    /// All the signals so far, in order of frequency. It comes by the clock, so it is only for screens.
    Signals(Arc<[Signal]>),
    Alert(Arc<Alert>),
    Gap(Gap),
    Warning(String),
    /// This sink was too slow for a live run, and missed so many frames.
    Skipped {
        frames: u64,
    },
    /// Playback jumped, so what follows does not continue what came before.
    Rewound,
    Summary(Arc<Summary>),
}

impl From<Finding> for Message {
    fn from(finding: Finding) -> Self {
        match finding {
            Finding::Event(event) => Self::Event(event),
            Finding::Alert(alert) => Self::Alert(alert.into()),
            Finding::Warning(text) => Self::Warning(text),
        }
    }
}

impl From<Summary> for Message {
    fn from(summary: Summary) -> Self {
        Self::Summary(Arc::new(summary))
    }
}

/// Somewhere that results go. Each runs on a thread of its own.
pub trait Sink: Send {
    fn write(&mut self, message: &Message) -> Result<()>;

    /// Called whenever no message is waiting, and at least every 200 ms.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Called once, after the last message.
    fn finish(&mut self) -> Result<()> {
        self.flush()
    }
}
