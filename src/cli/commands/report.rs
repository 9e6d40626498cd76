//! `sparsense report`: an occupancy survey from a log or a recording.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use jiff::tz::TimeZone;

use crate::cli::options::files::{ReadingArgs, parse_zone};
use crate::cli::options::sensing::{RecoveryArgs, SensingArgs};
use crate::cli::options::survey::{SurveyArgs, survey_log};
use crate::formats::files::path::{extension_of, file_name_of};
use crate::formats::iq::capture::Hints;
use crate::formats::iq::sigmf;
use crate::formats::iq::sigmf::meta::Meta;
use crate::formats::stores::log;
use crate::model::frame::time_at;
use crate::model::source::IqInfo;
use crate::model::usage::usage;
use crate::output::Sink;
use crate::output::report::{Annotations, Files, ReportSink};
use crate::pipeline::console::note;
use crate::source::files::{files_behind, open_files, scenes_in};
use crate::source::recording::selection::Selection;
use crate::survey::SurveyOptions;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense report week.h5 -o week.html --page-zone Europe/Berlin
  sparsense report today.h5 -o today.html --known week.h5 --need 200k
  sparsense report scan.csv.gz -o scan.html --png scan.png --csv tables
  sparsense report capture.sigmf-meta -o capture.html --sigmf found.sigmf-meta")]
pub struct ReportArgs {
    /// A log from --log; or IQ recordings, sweep logs or scenes, each a node
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// The page to write; it needs no other file
    #[arg(short, long, value_name = "OUT.html")]
    output: PathBuf,

    /// The zone that the page shows times in, such as Europe/Berlin [default: --time-zone, or else UTC]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, allow_hyphen_values = true)]
    page_zone: Option<TimeZone>,

    /// Also write the waterfall as a picture; further bands go to FILE-2.png and so on
    #[arg(long, value_name = "FILE.png")]
    png: Option<PathBuf>,

    /// Also write the tables as CSV files into this folder
    #[arg(long, value_name = "FOLDER")]
    csv: Option<PathBuf>,

    /// Also write the transmissions as SigMF annotations
    #[arg(long, value_name = "FILE.sigmf-meta")]
    sigmf: Option<PathBuf>,

    /// Replace output files that exist
    #[arg(long)]
    overwrite: bool,

    #[command(flatten)]
    survey: SurveyArgs,

    #[command(flatten)]
    sensing: SensingArgs,

    #[command(flatten)]
    recovery: RecoveryArgs,

    #[command(flatten)]
    reading: ReadingArgs,
}

pub fn run(args: ReportArgs) -> Result<()> {
    if ["png", "csv", sigmf::META].contains(&&extension_of(&args.output)[..]) {
        return Err(usage("-o names the page, such as out.html: add --png, --csv or --sigmf for the others"));
    }
    args.outputs().check()?;
    match &args.files[..] {
        [path] if log::STAMP.is_at(path) => {
            from_log(&args, path).with_context(|| path.display().to_string())?
        }

        _ => from_recordings(&args)?,
    }
    note(&format!("wrote {}", args.output.display()));
    Ok(())
}

impl ReportArgs {
    fn outputs(&self) -> Files {
        Files {
            page: self.output.clone(),
            png: self.png.clone(),
            csv_folder: self.csv.clone(),
            sigmf: self.sigmf.clone(),
            overwrite: self.overwrite,
            inputs: files_behind(&self.files).into_iter().chain(self.survey.known.clone()).collect(),
        }
    }

    fn zone(&self) -> Option<TimeZone> {
        self.page_zone.clone().or(self.reading.file.time_zone.clone())
    }

    fn selection(&self) -> Selection {
        Selection { zone: self.zone(), ..self.reading.selection(self.sensing.duration) }
    }

    fn survey_options(&self) -> Result<SurveyOptions> {
        Ok(SurveyOptions { zone: self.zone().unwrap_or(TimeZone::UTC), ..self.survey.options(Vec::new())? })
    }

    fn sink(&self, annotations: Annotations) -> Result<ReportSink> {
        let names: Vec<_> = self.files.iter().map(|path| file_name_of(path)).collect();
        let zone = self.zone().unwrap_or(TimeZone::UTC);
        ReportSink::new(&names.join(", "), zone, self.outputs(), annotations)
    }
}

fn from_recordings(args: &ReportArgs) -> Result<()> {
    let bands = &args.sensing.bands;
    let (named, hints) =
        (bands.named(&scenes_in(&args.files)?)?, args.reading.hints(bands.center, bands.rate));
    let sources = open_files(&args.files, &hints)?;
    let iq = sources.first().and_then(|source| source.info().signal.iq().cloned());
    let run = args.sensing.selected_run(sources, named, args.recovery, args.selection())?;
    let annotations = match (&args.files[..], &iq) {
        ([path], Some(iq)) if args.sigmf.is_some() => own_metadata(path, iq, &hints)?,
        _ => None,
    };
    let annotations = annotations.unwrap_or_else(|| Annotations::alone(iq.as_ref(), run.info.start));
    run.feed(vec![Box::new(args.sink(annotations)?)], args.survey_options()?)
}

/// The metadata of a SigMF pair, ready to be added to.
fn own_metadata(path: &Path, iq: &IqInfo, hints: &Hints) -> Result<Option<Annotations>> {
    let Some(path) = sigmf::meta_path(path).filter(|meta| meta.exists()) else { return Ok(None) };
    let (meta, capture) = (Meta::read(&path)?, sigmf::open_pair(&path, hints)?);
    Ok(Some(Annotations::onto(meta, iq.rate_hz, capture.segments, capture.samples.count())))
}

fn from_log(args: &ReportArgs, path: &Path) -> Result<()> {
    if !args.sensing.bands.is_empty() || args.sensing.threshold.is_some() {
        return Err(usage(
            "a log's channels and states are already decided: leave out --band, --plan, --channels and --threshold",
        ));
    }
    let mut reader = log::Reader::open(path)?;
    let wanted_s = args.selection().offsets_s(reader.start(), None)?;
    let [from, until] =
        [wanted_s.start, wanted_s.end].map(|offset_s| time_at(reader.start(), offset_s.max(0.0)));
    reader.narrow_to(from..until);
    let mut report = args.sink(Annotations::alone(None, reader.start()))?;
    let summary = survey_log(reader, args.survey_options()?, |message| report.write(message))?;
    report.write(&summary.into())
}
