//! Keeps each node's IQ: all of it or only around activity, in one file or a rotating series.

mod files;
#[cfg(test)]
mod tests;
mod trigger;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;

use self::files::Files;
use self::trigger::Gate;
use crate::formats::files::create::check_output;
use crate::formats::stores::recording::{iq_of, series};
use crate::model::report::Interval;
use crate::model::source::{Item, SourceInfo};

#[derive(Clone, Debug, Default)]
pub struct RecordOptions {
    pub path: PathBuf,
    pub overwrite: bool,

    /// Any of these three makes the recording a series of numbered files.
    pub rotate_bytes: Option<u64>,
    pub rotate_s: Option<f64>,
    pub budget_bytes: Option<u64>,
    pub trigger: Option<Trigger>,
    /// The length of a frame, because its verdict cannot come sooner. Only the trigger needs it.
    pub frame_s: f64,
}

impl RecordOptions {
    /// Refuses a recording that could replace or delete a file that is being read.
    pub fn protect(&self, inputs: &[PathBuf]) -> Result<()> {
        let parts = self.budget_bytes.map(|_| series::numbered_files(&self.path)).unwrap_or_default();
        let mut at_risk = parts.iter().map(|(_, part)| part).chain([&self.path]);
        at_risk.try_for_each(|path| check_output(path, true, inputs))
    }
}

/// How much is kept on either side of activity.
#[derive(Clone, Copy, Debug)]
pub struct Trigger {
    pub lead_in_s: f64,
    pub lead_out_s: f64,
}

pub struct Recorder {
    files: Files,
    /// One a node when the recording is triggered, and none otherwise.
    gates: Vec<Gate>,
}

impl Recorder {
    pub fn create(options: &RecordOptions, sources: &[SourceInfo]) -> Result<Self> {
        let run_start = sources.iter().filter_map(|info| info.start).min();
        let mut gates = Vec::new();
        for info in sources {
            let iq = iq_of(info)?;
            let late = info.start.zip(run_start).map(|(start, run_start)| start.duration_since(run_start));
            let late_s = late.unwrap_or_default().as_secs_f64();
            gates.extend(
                options.trigger.map(|trigger| Gate::new(iq, trigger, options.frame_s, late_s)).transpose()?,
            );
        }
        Ok(Self { files: Files::create(options, sources)?, gates })
    }

    /// Takes the next item of a node. After an error, the file still opens.
    pub fn write(&mut self, node: usize, item: &Item) -> Result<()> {
        match self.gates.get_mut(node) {
            Some(gate) => gate.push(item, &mut |item| self.files.write(node, item)),
            None => self.files.write(node, item),
        }
    }

    /// Says whether any channel was busy in a frame of the run. Frames come in order.
    pub fn judge(&mut self, interval: Interval, busy: bool) {
        self.gates.iter_mut().for_each(|gate| gate.judge(interval, busy));
    }

    /// To be called at least every 200 ms.
    pub fn tick(&mut self, now: Instant) -> Result<()> {
        for (node, gate) in self.gates.iter_mut().enumerate() {
            gate.release(&mut |item| self.files.write(node, item))?;
        }
        self.files.tick(now)
    }

    /// Only the recording of a run that has succeeded does away with the file that it overwrites.
    pub fn finish(mut self, has_succeeded: bool) -> Result<()> {
        for (node, gate) in self.gates.iter_mut().enumerate() {
            gate.empty(&mut |item| self.files.write(node, item))?;
        }
        if has_succeeded { self.files.finish() } else { Ok(()) }
    }
}
