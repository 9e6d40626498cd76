//! A sweep log as a source.

use std::sync::Arc;

use anyhow::Result;

use crate::formats::files::input::{Input, Progress};
use crate::formats::iq::capture::Hints;
use crate::formats::sweeps::SweepLog;
use crate::model::source::{Item, LogInfo, SourceInfo, SourceKind};
use crate::source::Source;

pub struct SweepFile {
    info: SourceInfo,
    log: SweepLog,
    progress: Progress,
}

impl SweepFile {
    pub fn new(name: String, input: Input, hints: &Hints) -> Result<Self> {
        let progress = input.progress();
        let log = SweepLog::open(input, hints)?;
        let signal = SourceKind::Powers(LogInfo { bins: Arc::new(log.band().clone()), hops: log.hops() });
        let info = SourceInfo { name, start: Some(log.start()), live: false, length_s: None, signal };
        Ok(Self { info, log, progress })
    }
}

impl Source for SweepFile {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        self.log.read()
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        self.log.skip_to(offset_s)
    }

    fn progress(&self) -> Option<f64> {
        self.progress.share()
    }
}
