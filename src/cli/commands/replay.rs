//! `sparsense replay`: recordings, sweep logs and scenes.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::options::files::ReadingArgs;
use crate::cli::options::watch::WatchArgs;
use crate::formats::files::input::{is_stdin, is_stream};
use crate::formats::stores::report_log;
use crate::pipeline::local::Opener;
use crate::source::files::{files_behind, open_files, scenes_in};
use crate::survey::AlertRule;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense replay capture.sigmf-meta
  sparsense replay capture.bin --sample-format cu8 --center 433.92M --rate 2.4M
  sparsense replay survey.csv --from 2025-07-01T18:00 --until 19:30
  rtl_power -f 88M:108M:50k - | sparsense replay - --format text")]
pub struct ReplayArgs {
    /// IQ recordings, sweep logs or scenes, each a node, or one report log from `fuse`; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    watch: WatchArgs,

    #[command(flatten)]
    reading: ReadingArgs,
}

pub fn run(ReplayArgs { files, watch, reading }: ReplayArgs, alerts: Vec<AlertRule>) -> Result<()> {
    watch.protect(&files_behind(&files))?;
    let selection = reading.selection(watch.sensing.duration);
    if let [path] = &files[..]
        && report_log::STAMP.is_at(path)
    {
        return super::fuse::replay(path, &watch, &selection, alerts);
    }
    let bands = &watch.sensing.bands;
    let (named, hints) = (bands.named(&scenes_in(&files)?)?, reading.hints(bands.center, bands.rate));
    let run = watch.sensing.selected_run(open_files(&files, &hints)?, named, watch.recovery, selection)?;
    // A pipe sets its own pace, and cannot be read twice.
    let stored = files.iter().all(|path| !is_stdin(path) && !is_stream(path));
    watch.watch(run, alerts, stored.then(|| Box::new(move || open_files(&files, &hints)) as Opener))
}
