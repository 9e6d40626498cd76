//! The questions that a survey can be asked, and reading a log to answer them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;

use crate::formats::stores::log;
use crate::model::units::parse_positive_hz;
use crate::model::usage::usage;
use crate::output::words::counted;
use crate::pipeline::console::note;
use crate::survey::{AlertRule, Known, Survey, SurveyOptions};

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
    let mut survey = Survey::new(SurveyOptions::default());
    log::Reader::open(path)?.for_each(|frame| {
        survey.observe(&frame);
        Ok(())
    })?;
    let signals = survey.finish().1.signals;
    note(&format!("{} known from {}", counted(signals.len() as u64, "signal"), path.display()));
    Ok(Known::new(signals))
}
