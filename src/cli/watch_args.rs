//! The options that `demo`, `monitor` and `replay` share.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::export_args::ExportArgs;
use super::output_args::OutputArgs;
use super::presentation::Presentation;
use super::record_args::RecordArgs;
use super::sensing_args::{RecoveryArgs, SensingArgs};
use crate::formats::create::check_output;
use crate::model::frame::RunInfo;
use crate::model::usage::usage;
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

    /// The outputs for a stored run that has no samples.
    pub fn presentation(&self, run: RunInfo, alerts: Vec<AlertRule>) -> Result<Presentation> {
        if self.record.record.is_some() || self.save_baseline.is_some() {
            return Err(usage("a report log holds no samples: leave out --record and --save-baseline"));
        }
        let mut presentation = Presentation::new(run, self.output.wants_dashboard(), alerts, false)?;
        self.export.attach(&mut presentation)?;
        presentation.sinks.extend(self.output.sinks(self.overwrite)?);
        Ok(presentation)
    }
}
