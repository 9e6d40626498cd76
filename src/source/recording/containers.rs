//! Tells a file's format, from its content first and its name second, and opens it.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::iq::ask_for;
use super::parts_of;
use crate::formats::files::input::{Input, Progress, is_stdin};
use crate::formats::files::path::{extension_of, unpacked_name};
use crate::formats::files::text;
use crate::formats::h5;
use crate::formats::iq::capture::{Capture, Hints};
use crate::formats::iq::encoding::Encoding;
use crate::formats::iq::name::NameFacts;
use crate::formats::iq::raw::{Payload, RawReader};
use crate::formats::iq::{digital_rf, foreign_hdf5, npy, portapack, sdriq, sigmf, wav, ziq};
use crate::formats::stores::recording::STAMP;

/// How files begin that would otherwise be taken for raw samples.
const NOT_SAMPLES: [(&[u8], &str); 9] = [
    (b"SDRFF", "soapy_power's binary output: log with -F rtl_power instead"),
    (b"ZIQ2", "in SatDump's ZIQ2 format, which is not read: record as ziq, cs16 or cf32"),
    (b"PK\x03\x04", "a zip archive, an .npz file or a spreadsheet: unpack it, or save it as CSV"),
    (b"\xfd7zXZ\0", "packed with xz: unpack it, or pipe it in through xzcat"),
    (b"BZh91AY", "packed with bzip2: unpack it, or pipe it in through bzcat"),
    (b"\x1f\x8b\x08\0", "gzipped twice: unpack it with gunzip"),
    (b"\x89PNG", "a picture, not a recording: check the name"),
    (b"%PDF-", "a document, not a recording: check the name"),
    (b"\x7fELF", "a program, not a recording: check the name"),
];

pub enum Contents {
    /// Our own recording, or the parts of a series.
    Own(Vec<PathBuf>),
    Iq(Box<Opened>),
    Text(Input),
}

/// Another program's IQ.
pub struct Opened {
    pub capture: Capture,
    /// For the node, if the file's own name will not do.
    pub name: Option<String>,
    pub progress: Progress,
}

pub fn open(path: &Path, hints: &Hints, facts: &NameFacts) -> Result<Contents> {
    let iq = |capture, name, progress| Ok(Contents::Iq(Box::new(Opened { capture, name, progress })));
    if let Some(meta_path) = sigmf::meta_path(path).filter(|meta| meta.exists() || hints.format.is_none()) {
        return iq(sigmf::open_pair(&meta_path, hints)?, None, Progress::default());
    } else if let Some(pair) = portapack::Pair::at(path) {
        return iq(pair.open(hints)?, None, Progress::default());
    } else if digital_rf::is_part(path) {
        let (name, capture) = digital_rf::open(path, hints)?;
        return iq(Capture { was_chosen: true, ..capture }, Some(name), Progress::default());
    } else if let parts @ [_, ..] = &parts_of(path)[..] {
        return Ok(Contents::Own(parts.to_vec()));
    }
    ensure!(is_stdin(path) || path.try_exists()?, "there is no such file: check the name");
    let input = Input::open(path)?;
    let (head, progress, extension) = (input.head(), input.progress(), extension_of(&unpacked_name(path)));
    ensure!(!head.is_empty(), "it is empty: check that the program which writes it ran");
    let capture = if sigmf::is_archive(head) {
        return iq(sigmf::open_archive(path, hints)?, None, Progress::default());
    } else if h5::is_hdf5(head) {
        ensure!(
            input.length().is_some() && !is_stdin(path),
            "HDF5 cannot be piped in or packed: name the plain file"
        );
        if STAMP.is_at(path) {
            return Ok(Contents::Own(vec![path.to_owned()]));
        }
        let capture = foreign_hdf5::open(&h5::open(path)?, hints)?;
        return iq(Capture { was_chosen: true, ..capture }, None, Progress::default());
    } else if wav::is_wav(head) {
        wav::open(input, hints)?
    } else if sdriq::is_sdriq(head) {
        sdriq::open(input, hints)?
    } else if ziq::is_ziq(head) {
        ziq::open(input, hints)?
    } else if npy::is_npy(head) {
        npy::open(input, path, hints)?
    } else if let Some((_, what)) = NOT_SAMPLES.iter().find(|(magic, _)| head.starts_with(magic)) {
        bail!("it is {what}");
    } else if text::is_text(head) || (extension == "csv" && hints.format.is_none()) {
        return Ok(Contents::Text(input));
    } else if let Some(encoding) = hints.format.map(Encoding::from).or(facts.encoding) {
        Capture::new(RawReader::new(Payload::rest(input), encoding, hints.precision), None)
    } else if extension == "sdriq" {
        bail!("its header fails its checksum: mend it with SDRangel's rescuesdriq, or give --sample-format");
    } else {
        let (rate_hz, center_hz) = (hints.rate_hz.or(facts.rate_hz), hints.center_hz.or(facts.center_hz));
        return Err(ask_for(false, rate_hz.is_some(), center_hz.is_some()));
    };
    iq(capture, None, progress)
}
