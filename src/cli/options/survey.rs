//! The questions that a survey can be asked, and reading a log to answer them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Args;

use crate::formats::stores::log;
use crate::model::units::parse_positive_hz;
use crate::model::usage::usage;
use crate::output::words::counted;
use crate::output::{Message, Sink};
use crate::pipeline::console::{Console, note};
use crate::pipeline::playback::Playback;
use crate::survey::{AlertRule, Known, Summary, Survey, SurveyOptions};

/// The progress bar reads the clock, so it moves only once in so many frames.
const PROGRESS_FRAMES: u64 = 64;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Survey")]
pub struct SurveyArgs {
    /// Mark the signals that are new, gone or much changed since this log
    #[arg(long, value_name = "LOG.h5")]
    pub known: Option<PathBuf>,

    /// Rank the best places for a signal this wide, such as 200k [default: one channel]
    #[arg(long, value_name = "WIDTH", value_parser = parse_positive_hz)]
    need: Option<f64>,
}

impl SurveyArgs {
    pub fn options(&self, alerts: Vec<AlertRule>) -> Result<SurveyOptions> {
        let read = |path| signals_in(path).with_context(|| format!("--known {}", Path::display(path)));
        let known = self.known.as_deref().map(read).transpose()?;
        Ok(SurveyOptions { alerts, known, need_hz: self.need, ..SurveyOptions::default() })
    }
}

fn signals_in(path: &Path) -> Result<Known> {
    std::fs::metadata(path)?;
    if !log::STAMP.is_at(path) {
        return Err(usage("it is not a log: make one with `sparsense replay FILE --log LOG.h5`"));
    }
    let signals = survey_log(log::Reader::open(path)?, SurveyOptions::default(), |_| Ok(()))?.signals;
    note(&format!("{} known from {}", counted(signals.len() as u64, "signal"), path.display()));
    Ok(Known::new(signals))
}

/// Surveys a log with a progress bar, and tells every message but the summary.
pub fn survey_log(
    reader: log::Reader,
    options: SurveyOptions,
    mut tell: impl FnMut(&Message) -> Result<()>,
) -> Result<Summary> {
    let playback = Arc::new(Playback::default());
    let mut console = Console::new(None, Arc::clone(&playback));
    let (mut survey, mut read, count) = (Survey::new(options), 0_u64, reader.count());
    let warnings = reader.for_each(|frame| {
        let (findings, message) = (survey.observe(frame), Message::Frame(Arc::clone(frame)));
        read += 1;
        if read.is_multiple_of(PROGRESS_FRAMES) {
            playback.note_progress(read as f64 / count as f64);
            console.write(&message)?;
        }
        tell(&message)?;
        findings.into_iter().try_for_each(|finding| tell(&finding.into()))
    })?;
    for warning in warnings.into_iter().map(Message::Warning) {
        console.write(&warning)?;
        tell(&warning)?;
    }
    let (findings, summary) = survey.finish();
    findings.into_iter().try_for_each(|finding| tell(&finding.into()))?;
    console.finish()?;
    Ok(summary)
}
