//! Files and standard input as sources. The format is known from the content first and the name second.

#[cfg(test)]
mod hdf5_tests;
mod iq;
mod own;
mod sweeps;
#[cfg(test)]
pub mod tests;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use self::iq::{IqFile, ask_for};
use self::sweeps::SweepFile;
use super::Source;
use crate::formats::files::input::{Input, Progress, is_stdin};
use crate::formats::files::path::extension_of;
use crate::formats::files::text;
use crate::formats::h5;
use crate::formats::iq::capture::Capture;
pub use crate::formats::iq::capture::Hints;
use crate::formats::iq::encoding::Encoding;
use crate::formats::iq::name::NameFacts;
use crate::formats::iq::raw::{Payload, RawReader};
use crate::formats::iq::{digital_rf, foreign_hdf5};
use crate::formats::iq::{sigmf, wav};
use crate::formats::stores::recording::{STAMP, series};
use crate::model::signal::{IqInfo, Item, MAX_RATE_HZ, SourceInfo};
use crate::model::units::MAX_HZ;

/// A file that claims to last longer is corrupt, and replaying its gaps would never end.
const MAX_LENGTH_S: f64 = 10.0 * 366.0 * 86_400.0;

/// Opens a recording or a sweep log as one source a node. `-` is standard input.
///
/// Errors and warnings, also those that come later, start with the file's name.
pub fn open(path: &Path, hints: &Hints) -> Result<Vec<Box<dyn Source>>> {
    let label = if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() };
    let sources = open_unlabelled(path, hints).with_context(|| label.clone())?;
    Ok(sources.into_iter().map(|source| Box::new(Labelled { source, label: label.clone() }) as _).collect())
}

/// The files that opening `path` reads, so that no output replaces one of them.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    files.extend(sigmf::meta_path(path).map(sigmf::files_of).unwrap_or_default());
    files.extend(parts_of(path));
    files
}

/// The parts of the rotated recording that `path` stands for, if it is not a file itself.
fn parts_of(path: &Path) -> Vec<PathBuf> {
    let numbered =
        if h5::is_hdf5_name(path) && !path.exists() { series::numbered_files(path) } else { Vec::new() };
    numbered.into_iter().map(|(_, part)| part).filter(|part| series::is_part(path, part)).collect()
}

fn open_unlabelled(path: &Path, hints: &Hints) -> Result<Vec<Box<dyn Source>>> {
    let facts = NameFacts::of(path, hints.time_zone.as_ref());
    let play = |capture: Capture, progress: Progress| -> Result<Vec<Box<dyn Source>>> {
        Ok(vec![Box::new(IqFile::new(node_name(path), capture, hints, &facts, progress)?)])
    };
    if let Some(meta_path) = sigmf::meta_path(path).filter(|meta| meta.exists() || hints.format.is_none()) {
        return play(sigmf::open_pair(&meta_path, hints)?, Progress::default());
    }
    if digital_rf::is_part(path) {
        let (name, capture) = digital_rf::open(path, hints)?;
        return Ok(vec![Box::new(IqFile::new(name, capture, hints, &facts, Progress::default())?)]);
    }
    if let parts @ [_, ..] = &parts_of(path)[..] {
        return own::open(parts, hints);
    }
    ensure!(is_stdin(path) || path.try_exists()?, "there is no such file: check the name");
    let input = Input::open(path)?;
    let (head, progress) = (input.head(), input.progress());
    ensure!(!head.is_empty(), "it is empty: check that the program which writes it ran");
    if sigmf::is_archive(head) {
        play(sigmf::open_archive(path, hints)?, Progress::default())
    } else if wav::is_wav(head) {
        play(wav::open(input, hints)?, progress)
    } else if h5::is_hdf5(head) {
        ensure!(
            input.length().is_some() && !is_stdin(path),
            "HDF5 cannot be piped in or gzipped: name the plain file"
        );
        if STAMP.is_on(&h5::open(path)?) {
            return own::open(&[path.to_owned()], hints);
        }
        play(foreign_hdf5::open(&h5::open(path)?, hints)?, Progress::default())
    } else if text::is_text(head) {
        Ok(vec![Box::new(SweepFile::new(node_name(path), input, hints)?)])
    } else {
        play(open_raw(input, hints, &facts)?, progress)
    }
}

fn open_raw(input: Input, hints: &Hints, facts: &NameFacts) -> Result<Capture> {
    const NOT_SAMPLES: [(&[u8], &str); 9] = [
        (b"SDRFF", "soapy_power's binary output: log with -F rtl_power instead"),
        (b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
        (b"\xfd7zXZ\0", "packed with xz: unpack it, or pipe it in through xzcat"),
        (b"\x28\xb5\x2f\xfd", "packed with zstd: unpack it, or pipe it in through zstdcat"),
        (b"BZh91AY", "packed with bzip2: unpack it, or pipe it in through bzcat"),
        (b"\x1f\x8b\x08\0", "gzipped twice: unpack it with gunzip"),
        (b"\x89PNG", "a picture, not a recording: check the name"),
        (b"%PDF-", "a document, not a recording: check the name"),
        (b"\x7fELF", "a program, not a recording: check the name"),
    ];
    if let Some((_, what)) = NOT_SAMPLES.iter().find(|(magic, _)| input.head().starts_with(magic)) {
        bail!("it is {what}");
    }
    let Some(encoding) = hints.format.map(Encoding::from).or(facts.encoding) else {
        let (rate_hz, center_hz) = (hints.rate_hz.or(facts.rate_hz), hints.center_hz.or(facts.center_hz));
        return Err(ask_for(false, rate_hz.is_some(), center_hz.is_some()));
    };
    Ok(Capture::new(RawReader::new(Payload::whole(input), encoding, hints.precision), None))
}

fn node_name(path: &Path) -> String {
    if is_stdin(path) {
        return "stdin".to_owned();
    }

    let path = if extension_of(path) == "gz" { path.with_extension("") } else { path.to_owned() };
    path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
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
}

impl Source for Labelled {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        Ok(match self.source.read().with_context(|| self.label.clone())? {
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
