//! `sparsense convert`

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::console::warn;
use super::file_args::FileArgs;
use crate::formats::capture::Hints;
use crate::formats::encoding::Precision;
use crate::formats::sigmf::{self, meta::Meta};

use crate::model::units::{parse_hz, parse_positive_hz};
use crate::output::convert::{Conversion, Target};
use crate::source::recording;

#[derive(clap::Args)]
pub struct ConvertArgs {
    /// Any IQ recording that `replay` reads, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// Its extension picks the format: .h5, .sigmf-meta (a pair), .sigmf (an archive), .cu8, .cs8, .cs16 or
    /// .cf32. With .raw, or - for standard output, the samples are written bare as they are
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// The centre frequency, when the file does not say or says wrongly
    #[arg(long, value_name = "HZ", value_parser = parse_hz, allow_hyphen_values = true)]
    center: Option<f64>,

    /// The sample rate, when the file does not say or says wrongly
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz)]
    rate: Option<f64>,

    /// Replace OUT if it exists
    #[arg(long)]
    overwrite: bool,

    #[command(flatten)]
    file: FileArgs,
}

pub fn run(args: ConvertArgs) -> Result<()> {
    let target = Target::of(&args.output)?;
    let hints = Hints { precision: Precision::Exact, ..args.file.hints(args.center, args.rate) };
    let sources = recording::open(&args.input, &hints)?;
    let inputs = recording::files_of(&args.input);
    let meta_path = sigmf::meta_path(&args.input).filter(|path| path.exists());

    let progress =
        ProgressBar::no_length().with_style(ProgressStyle::with_template("{bytes} at {bytes_per_sec}")?);
    let result = Conversion {
        output: &args.output,
        overwrite: args.overwrite,
        inputs: &inputs,
        original: meta_path.map(|path| Meta::read(&path)).transpose()?,
        warn: &|warning| progress.suspend(|| warn(warning)),
        advance: &|bytes| progress.inc(bytes),
    }
    .run(target, sources);
    progress.finish_and_clear();
    result
}
