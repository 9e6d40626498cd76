//! `sparsense decode`: recovers occupancy from someone else's filters and reports.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use serde::Serialize;

use crate::cli::options::output::Listing;
use crate::formats::stores::problem::Problem;
use crate::model::units::parse_seconds_or_zero;
use crate::output::words::{counted, rounded};
use crate::pipeline::console::note;
use crate::recovery::{Decoder, Error, Method, Status, UpdateMode};

const FILE_HELP: &str = "\
The file holds, for t frames, m nodes, p filters and n channels:
  filters      (p, n), (m, p, n) or (t, m, p, n)
  reports      (m, p) or (t, m, p); NaN is a lost report
  noise_sigma  scalar, (m) or (t, m); optional

In Python:
  with h5py.File('problem.h5', 'w') as f:
      f['filters'], f['reports'] = filters, reports";

#[derive(Args)]
#[command(after_help = FILE_HELP)]
pub struct DecodeArgs {
    /// An HDF5 file of filters and reports
    #[arg(value_name = "PROBLEM.h5")]
    problem: PathBuf,

    /// The decoder
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    method: Method,

    /// Where each frame starts; dynamic treats the frames as a time series
    #[arg(long, value_enum, ignore_case = true, default_value_t = UpdateMode::Full)]
    update: UpdateMode,

    /// Leave a frame unresolved after this long, such as 200ms [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds_or_zero)]
    time_limit: Option<f64>,

    /// How to print each frame's answer
    #[arg(long, value_enum, ignore_case = true, default_value_t = Listing::Text)]
    format: Listing,
}

#[derive(Serialize)]
#[serde(tag = "type", rename = "decoded")]
struct Decoded {
    frame: usize,
    busy: Vec<usize>,
    status: &'static str,
    update: &'static str,
    solve_ms: f64,
}

impl Decoded {
    fn write(&self, out: &mut impl Write, format: Listing) -> Result<()> {
        let Self { frame, status, update, solve_ms, .. } = self;
        let busy = self.busy.iter().map(usize::to_string).collect::<Vec<_>>().join(" ");
        Ok(match format {
            Listing::Json => writeln!(out, "{}", serde_json::to_string(self)?),
            Listing::Csv => writeln!(out, "{frame},{status},{update},{solve_ms},{busy}"),
            Listing::Text => {
                let busy = if busy.is_empty() { "none" } else { &busy };
                writeln!(out, "{frame:>5}  {status:<10}  {update:<9}  {solve_ms:>8.2}  {busy}")
            }
        }?)
    }
}

pub fn run(args: DecodeArgs) -> Result<()> {
    decode(&args).with_context(|| format!("cannot decode {}", args.problem.display()))
}

fn decode(args: &DecodeArgs) -> Result<()> {
    let mut problem = Problem::open(&args.problem)?;
    let mut decoder = Decoder::new(problem.channels, args.method, args.update);
    let mut out = io::stdout().lock();
    let mut unresolved = 0;
    for frame in 0..problem.frames {
        let observations = problem.frame(frame).with_context(|| format!("in frame {frame}"))?;
        let start = Instant::now();
        let out_of_time = || args.time_limit.is_some_and(|limit_s| start.elapsed().as_secs_f64() > limit_s);
        let recovery = decoder.step(&observations, &out_of_time).map_err(|error| match error {
            Error::FiltersNotShared => anyhow!("dataset 'filters': {error}"),
            _ => error.into(),
        })?;
        let solve_ms = rounded(start.elapsed().as_secs_f64() * 1e3, 3);
        match args.format {
            Listing::Text if frame == 0 => writeln!(out, "frame  status      update     solve_ms  busy")?,
            Listing::Csv if frame == 0 => writeln!(out, "frame,status,update,solve_ms,busy")?,
            _ => {}
        }
        unresolved += u64::from(recovery.status != Status::Solved);
        let (status, update) = (recovery.status.name(), recovery.update.name());
        Decoded { frame, busy: recovery.busy, status, update, solve_ms }.write(&mut out, args.format)?;
    }
    if unresolved > 0 {
        note(&format!(
            "Unresolved: {} of {}, where `busy` is only a guess. A node needs more reports than there are busy \
             channels, some filter must cover each channel, and noisy reports need a noise_sigma.",
            counted(unresolved, "frame"),
            problem.frames
        ));
    }
    Ok(())
}
