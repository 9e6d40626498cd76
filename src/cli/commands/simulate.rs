//! `sparsense simulate`: Monte Carlo trials, to tables and plots.

use std::io::{self, Write};
use std::path::PathBuf;
use std::slice::from_ref;

use anyhow::{Context, Result};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::options::output::Listing;
use crate::experiment::table;
use crate::experiment::table::TextTable;
use crate::experiment::{Experiment, Overrides, plot, run_trials};
use crate::formats::files::create::{Output, check_distinct, check_output};
use crate::formats::files::path::extension_of;
use crate::formats::files::text::read_text;
use crate::model::text::printable;
use crate::model::usage::usage;
use crate::recovery::Method;

#[derive(Args)]
pub struct SimulateArgs {
    /// The settings to try; configs/paper has examples
    #[arg(value_name = "EXPERIMENT.toml")]
    experiment: PathBuf,

    /// Trials at each point, in place of the file's
    #[arg(long, value_name = "N")]
    trials: Option<u32>,

    /// The seed, in place of the file's
    #[arg(long, value_name = "N")]
    seed: Option<u32>,

    /// The decoder, in place of the file's
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<Method>,

    /// What goes to standard output
    #[arg(long, value_enum, ignore_case = true, default_value_t = Listing::Text)]
    format: Listing,

    /// Also write every setting and figure to this file
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,

    /// Also draw the curves
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Replace those files if they exist
    #[arg(long)]
    overwrite: bool,
}

pub fn run(args: SimulateArgs) -> Result<()> {
    let overrides = Overrides { trials: args.trials, seed: args.seed, method: args.method };
    let experiment = Experiment::parse(&read_text(&args.experiment)?, &overrides)
        .map_err(|error| usage(format!("in {}: {error:#}", args.experiment.display())))?;
    check_outputs(&args)?;
    let create = |path: &PathBuf| Output::create(path, args.overwrite, from_ref(&args.experiment));
    let mut csv_file = args.csv.as_ref().map(create).transpose()?;
    let plot_file = args.plot.as_ref().map(create).transpose()?;

    let mut out = io::stdout();
    let text = TextTable::new(&experiment.points);
    match args.format {
        Listing::Text => writeln!(out, "{}", text.header(&printable(&experiment.title)))?,
        Listing::Csv => writeln!(out, "{}", table::csv_header())?,
        Listing::Json => {}
    }
    let mut save = |line: String| match &mut csv_file {
        Some(file) => {
            writeln!(file, "{line}").context("cannot write the CSV file").and_then(|()| file.show())
        }
        None => Ok(()),
    };
    save(table::csv_header())?;

    let progress = ProgressBar::new(experiment.points.iter().map(|setup| setup.trials as u64).sum())
        .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len} trials, {elapsed}")?);
    let mut tallies = Vec::new();
    for setup in &experiment.points {
        let tally = run_trials(setup, &|| progress.inc(1))?;
        save(table::csv_row(setup, &tally))?;
        let line = match args.format {
            Listing::Text => text.row(setup, &tally),
            Listing::Csv => table::csv_row(setup, &tally),
            Listing::Json => table::json_line(setup, &tally),
        };
        progress.suspend(|| writeln!(out, "{line}"))?;
        tallies.push(tally);
    }
    progress.finish_and_clear();
    if let Some(mut file) = plot_file {
        file.write_all(plot::draw(&experiment, &tallies)?.as_bytes()).context("cannot write the plot")?;
        file.finish()?;
    }
    csv_file.map_or(Ok(()), |mut file| file.finish())
}

/// Refuses both files before either is created.
fn check_outputs(args: &SimulateArgs) -> Result<()> {
    if args.plot.as_ref().is_some_and(|plot| !["", "svg"].contains(&&extension_of(plot)[..])) {
        return Err(usage("--plot draws SVG: give the file a name that ends in .svg"));
    }
    check_distinct(args.csv.iter().chain(&args.plot))?;
    args.csv
        .iter()
        .chain(&args.plot)
        .try_for_each(|path| check_output(path, args.overwrite, from_ref(&args.experiment)))
}
