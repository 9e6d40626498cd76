//! `sparsense replay`: recordings, sweep logs and scenes.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::file_args::FileArgs;
use super::inputs::{files_behind, open_files, scenes_in};
use super::session::{Opener, Session};
use super::watch_args::WatchArgs;
use crate::formats::h5::report_log;
use crate::formats::input::{is_stdin, is_stream};
use crate::survey::AlertRule;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense replay capture.sigmf-meta
  sparsense replay capture.bin --sample-format cu8 --center 433.92M --rate 2.4M
  rtl_power -f 88M:108M:50k - | sparsense replay - --format text")]
pub struct ReplayArgs {
    /// IQ recordings, sweep logs or scenes, each a node, or one report log from `fuse`; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    watch: WatchArgs,

    #[command(flatten)]
    reading: FileArgs,
}

pub fn run(ReplayArgs { files, watch, reading }: ReplayArgs, alerts: Vec<AlertRule>) -> Result<()> {
    watch.protect(&files_behind(&files))?;
    if let [path] = &files[..]
        && report_log::STAMP.is_at(path)
    {
        return super::fuse::replay(path, &watch, alerts);
    }
    let bands = &watch.sensing.bands;
    let (named, hints) = (bands.named(&scenes_in(&files)?)?, reading.hints(bands.center, bands.rate));
    let session = Session::new(open_files(&files, &hints)?, named, &watch.sensing, watch.recovery)?;
    // A pipe sets its own pace, and cannot be read twice.
    let stored = files.iter().all(|path| !is_stdin(path) && !is_stream(path));
    session.watch(&watch, alerts, stored.then(|| Box::new(move || open_files(&files, &hints)) as Opener))
}
