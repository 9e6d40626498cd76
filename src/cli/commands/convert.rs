//! `sparsense convert`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::options::files::ReadingArgs;
use crate::formats::files::input;
use crate::formats::iq::capture::{Hints, Stretch};
use crate::formats::iq::encoding::Precision;
use crate::formats::iq::sigmf;
use crate::formats::iq::sigmf::meta::Meta;
use crate::model::units::{parse_hz, parse_positive_hz};
use crate::output::convert::{Conversion, Target};
use crate::pipeline::console::warn;
use crate::pipeline::interrupts;
use crate::pipeline::stages::read_ahead::until_stopped;
use crate::pipeline::threads::Threads;
use crate::source::recording;

#[derive(clap::Args)]
// Only sweep logs have a use for these, and they hold no samples to convert.
#[command(mut_arg("date_order", |arg| arg.hide(true)), mut_arg("linear_power", |arg| arg.hide(true)))]
#[command(mut_arg("time_zone", |arg| arg.help("The zone of a local time in the file, or in --from and --until")))]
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
    reading: ReadingArgs,
}

pub fn run(args: ConvertArgs) -> Result<()> {
    let target = Target::of(&args.output)?;
    let hints = Hints { precision: Precision::Exact, ..args.reading.hints(args.center, args.rate) };
    let mut sources = recording::open(&args.input, &hints)?;
    let inputs = recording::files_of(&args.input);
    let selection = args.reading.selection(None);
    let mut original = None;
    if let Some(meta_path) = sigmf::meta_path(&args.input).filter(|path| path.exists()) {
        let (stretches, wanted) =
            (sigmf::open_pair(&meta_path, &hints)?.segments, selection.positions(sources[0].info())?);
        let stored = |position| Stretch::stored_before(&stretches, position);
        original =
            Some(Meta::read(&meta_path)?.with_annotations_of(stored(wanted.start)..stored(wanted.end)));
    }
    if selection.from.or(selection.until).is_some() {
        sources = sources.into_iter().map(|source| selection.cut(source)).collect::<Result<_>>()?;
    }

    // A stream leaves nothing to tidy up and may block, so a signal still ends its writer at once.
    let to_stream = input::is_stdin(&args.output) || input::is_stream(&args.output);
    let threads = if to_stream { Threads::default() } else { interrupts::threads(false)? };
    // A signal abandons a file's copy. A pipe cannot be read again, so there it is the end of the input.
    let is_pipe = input::is_stream(input::file_behind(&args.input));
    let is_abandoned = || threads.is_stopping() && !is_pipe;
    if is_pipe {
        sources = sources.into_iter().map(|source| until_stopped(source, &threads)).collect();
    }

    let progress =
        ProgressBar::no_length().with_style(ProgressStyle::with_template("{bytes} at {bytes_per_sec}")?);
    let result = Conversion {
        output: &args.output,
        overwrite: args.overwrite,
        inputs: &inputs,
        original,
        warn: &|warning| progress.suspend(|| warn(warning)),
        advance: &|bytes| {
            ensure!(!is_abandoned(), "stopped before {} was written", args.output.display());
            progress.inc(bytes);
            Ok(())
        },
    }
    .run(target, sources);
    progress.finish_and_clear();
    match result {
        Err(error) if is_abandoned() => warn(&error.to_string()),
        result => result?,
    }
    Ok(())
}
