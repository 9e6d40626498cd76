//! The options that `demo`, `monitor` and `replay` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::export::ExportArgs;
use super::output::OutputArgs;
use super::record::RecordArgs;
use super::sensing::{RecoveryArgs, SensingArgs};
use crate::formats::files::create::{check_distinct, check_output};
use crate::formats::stores::baseline::Conditions;
use crate::model::frame::RunInfo;
use crate::model::usage::usage;
use crate::output::baseline::BaselineSink;
use crate::pipeline::local::{LocalRun, Opener};
use crate::pipeline::presentation::Presentation;
use crate::survey::AlertRule;

#[derive(Args, Clone, Debug)]
pub struct WatchArgs {
    #[command(flatten)]
    pub sensing: SensingArgs,

    #[command(flatten)]
    pub recovery: RecoveryArgs,

    #[command(flatten)]
    pub output: OutputArgs,

    #[command(flatten)]
    pub record: RecordArgs,

    #[command(flatten)]
    pub export: ExportArgs,

    /// Save the run's mean spectrum for --baseline; take it with the antenna off
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub save_baseline: Option<PathBuf>,

    /// Replace output files that exist
    #[arg(long, help_heading = "Output")]
    pub overwrite: bool,
}

impl WatchArgs {
    /// Refuses outputs that would destroy an input.
    pub fn protect(&self, inputs: &[PathBuf]) -> Result<()> {
        self.output.protect(inputs)?;
        self.record.options(self.overwrite)?.map_or(Ok(()), |options| options.protect(inputs))?;
        self.save_baseline.iter().try_for_each(|path| check_output(path, true, inputs))
    }

    /// Runs with the outputs that are asked for. With an `opener` the dashboard can pause, speed and seek.
    pub fn watch(&self, mut run: LocalRun, alerts: Vec<AlertRule>, opener: Option<Opener>) -> Result<()> {
        check_distinct(self.output.files().chain(&self.record.record).chain(&self.save_baseline))?;
        let (dashboard, record) = (self.output.wants_dashboard(), self.record.options(self.overwrite)?);
        // What is being stored must not jump back in time.
        let stores = record.is_some() || self.save_baseline.is_some() || self.output.stores();
        run.info.playback = opener.is_some();
        let opener = opener.filter(|_| dashboard && !stores);
        run.info.seekable = opener.is_some();

        let survey = self.output.survey.options(alerts)?;
        let mut presentation = Presentation::new(run.info.clone(), dashboard, survey, run.is_live())?;
        self.export.attach(&mut presentation)?;
        if let Some(path) = &self.save_baseline {
            let [source] = &run.sources[..] else {
                return Err(usage("a baseline is for one radio: save it with one source at a time"));
            };
            check_output(path, self.overwrite, &[])?;
            let conditions = Conditions::of(&source.signal);
            let sink = BaselineSink::new(path.clone(), self.overwrite, conditions, &run.plan.bands);
            presentation.sinks.push(Box::new(sink));
        }
        presentation.sinks.extend(self.output.sinks(self.overwrite)?);
        run.show(presentation, record, opener)
    }

    /// The outputs for a stored run that has no samples.
    pub fn presentation(&self, run: RunInfo, alerts: Vec<AlertRule>) -> Result<Presentation> {
        if self.record.record.is_some() || self.save_baseline.is_some() {
            return Err(usage("a report log holds no samples: leave out --record and --save-baseline"));
        }
        let survey = self.output.survey.options(alerts)?;
        let mut presentation = Presentation::new(run, self.output.wants_dashboard(), survey, false)?;
        self.export.attach(&mut presentation)?;
        presentation.sinks.extend(self.output.sinks(self.overwrite)?);
        Ok(presentation)
    }
}
