//! Files and standard input as sources.

#[cfg(test)]
mod container_tests;
mod containers;
#[cfg(test)]
mod hdf5_tests;
mod iq;
mod own;
pub mod selection;
mod sweeps;
#[cfg(test)]
pub mod tests;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::containers::{Contents, Opened};
use self::iq::IqFile;
use self::sweeps::SweepFile;
use super::Source;
use crate::formats::files::input::is_stdin;
use crate::formats::files::path::unpacked_name;
use crate::formats::h5;
pub use crate::formats::iq::capture::Hints;
use crate::formats::iq::name::NameFacts;
use crate::formats::iq::{digital_rf, portapack, sigmf};
use crate::formats::stores::recording::{STAMP, series};
use crate::model::source::{IqInfo, Item, MAX_RATE_HZ, SourceInfo};
use crate::model::units::MAX_HZ;

/// A file that claims to last longer is corrupt, and replaying its gaps would never end.
const MAX_LENGTH_S: f64 = 10.0 * 366.0 * 86_400.0;

/// The flags that every IQ file has a use for.
const IQ_FLAGS: [&str; 4] = ["center", "rate", "sample-format", "converter-offset"];
const SWEEP_LOG_FLAGS: [&str; 4] = ["converter-offset", "time-zone", "date-order", "linear-power"];

/// Opens a recording or a sweep log as one source a node. `-` is standard input.
///
/// Errors and warnings, also those that come later, start with the file's name.
pub fn open(path: &Path, hints: &Hints) -> Result<Vec<Box<dyn Source>>> {
    let (sources, used) = open_unlabelled(path, hints).with_context(|| label_of(path))?;
    Ok(labelled(sources, path, hints, &used))
}

/// The files that opening `path` reads, so that no output replaces one of them.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    files.extend(sigmf::meta_path(path).map(sigmf::files_of).unwrap_or_default());
    files.extend(portapack::Pair::at(path).into_iter().flat_map(|pair| [pair.samples, pair.tuning]));
    if digital_rf::is_part(path) {
        files.extend(digital_rf::files_of(path));
    }
    files.extend(parts_of(path));
    files
}

/// Whether `--record` wrote it.
pub fn is_own(path: &Path) -> bool {
    STAMP.is_at(path) || !parts_of(path).is_empty()
}

/// The parts of the rotated recording that `path` stands for, if it is not a file itself.
fn parts_of(path: &Path) -> Vec<PathBuf> {
    let numbered =
        if h5::is_hdf5_name(path) && !path.exists() { series::numbered_files(path) } else { Vec::new() };
    numbered.into_iter().map(|(_, part)| part).filter(|part| series::is_part(path, part)).collect()
}

/// Sources, and the flags that they have a use for.
type SourcesAndFlags = (Vec<Box<dyn Source>>, Vec<&'static str>);

fn open_unlabelled(path: &Path, hints: &Hints) -> Result<SourcesAndFlags> {
    let facts = NameFacts::of(path);
    let mut used = IQ_FLAGS.to_vec();
    match containers::open(path, hints, &facts)? {
        Contents::Own(parts) => Ok((own::open(&parts, hints)?, [used, vec!["dataset"]].concat())),
        Contents::Text(input) => {
            Ok((vec![Box::new(SweepFile::new(node_name(path), input, hints)?)], SWEEP_LOG_FLAGS.to_vec()))
        }
        Contents::Iq(opened) => {
            let Opened { mut capture, name, progress } = *opened;
            used.extend(capture.was_chosen.then_some("dataset"));
            used.extend(capture.settle_start(&facts, hints.time_zone.as_ref()).then_some("time-zone"));
            let name = name.unwrap_or_else(|| node_name(path));
            Ok((vec![Box::new(IqFile::new(name, capture, hints, &facts, progress)?)], used))
        }
    }
}

fn label_of(path: &Path) -> String {
    if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() }
}

fn node_name(path: &Path) -> String {
    if is_stdin(path) {
        return "stdin".to_owned();
    }
    let path = unpacked_name(path);
    path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// Names the file in what its sources say. The first of them warns of each flag that is not among those `used`.
pub(super) fn labelled(
    sources: Vec<Box<dyn Source>>,
    path: &Path,
    hints: &Hints,
    used: &[&str],
) -> Vec<Box<dyn Source>> {
    let warning = |flag: &str| {
        let reason = match flag {
            "center" => "a sweep log states its frequencies. To correct them, give --converter-offset",
            "rate" | "sample-format" if !used.contains(&"center") => "a sweep log holds no samples",
            "dataset" => "it holds nothing to choose from",
            "time-zone" => "it has no local times. The zone of a report's page is --page-zone",
            "date-order" | "linear-power" => "it is not a sweep log",
            _ => "a scene is set up by its own keys",
        };
        format!("--{flag} has no effect on how it is read, because {reason}")
    };
    let mut warnings: VecDeque<_> = hints.flags().filter(|flag| !used.contains(flag)).map(warning).collect();
    let label = |source| Labelled { source, label: label_of(path), warnings: std::mem::take(&mut warnings) };
    sources.into_iter().map(label).map(|source| Box::new(source) as _).collect()
}

/// Refuses numbers that no radio gives. `end` is the last position.
fn check_tuning(iq: &IqInfo, end: u64) -> Result<()> {
    ensure!(
        (1.0..=MAX_RATE_HZ).contains(&iq.rate_hz),
        "a sample rate of {:e} is outside 1 S/s to 1 GS/s: give the right one with --rate",
        iq.rate_hz
    );
    ensure!(
        !iq.centers_hz.is_empty() && iq.centers_hz.iter().all(|hz| hz.abs() <= MAX_HZ),
        "its centre frequency is not between 0 and 1000 GHz: give the right one with --center"
    );
    ensure!(
        end as f64 / iq.rate_hz <= MAX_LENGTH_S,
        "it claims to last over ten years: check its sample rate and the times in its metadata"
    );
    Ok(())
}

/// Says which file an error or a warning is about.
struct Labelled {
    source: Box<dyn Source>,
    label: String,
    /// To give before anything else.
    warnings: VecDeque<String>,
}

impl Source for Labelled {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        let item = match self.warnings.pop_front() {
            Some(warning) => Some(Item::Warning(warning)),
            None => self.source.read().with_context(|| self.label.clone())?,
        };
        Ok(match item {
            Some(Item::Warning(warning)) => Some(Item::Warning(format!("{}: {warning}", self.label))),
            item => item,
        })
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        self.source.skip_toward(offset_s).with_context(|| self.label.clone())
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
