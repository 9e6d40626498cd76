//! A PortaPack's capture: raw samples in a `.C16` or `.C8` file, and their tuning in a `.TXT` file beside it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::capture::{Capture, Hints};
use super::encoding::{Encoding, Number};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::Input;
use crate::formats::files::path::{extension_of, sibling};
use crate::formats::files::text::read_text;
use crate::model::units::parse_hz;

pub struct Pair {
    pub samples: PathBuf,
    pub tuning: PathBuf,
    number: Number,
}

impl Pair {
    /// The pair that `path` is half of, if both halves are there.
    pub fn at(path: &Path) -> Option<Self> {
        let extension = extension_of(path);
        [("c16", Number::I16), ("c8", Number::I8)].into_iter().find_map(|(own, number)| {
            let (samples, tuning) = match &extension[..] {
                "txt" => (sibling(path, own), path.to_owned()),
                other if other == own => (path.to_owned(), sibling(path, "txt")),
                _ => return None,
            };
            (samples.exists() && tuning.is_file()).then_some(Self { samples, tuning, number })
        })
    }

    pub fn open(&self, hints: &Hints) -> Result<Capture> {
        let text = read_text(&self.tuning)?;
        let hertz = |key: &str| {
            let value =
                text.lines().filter_map(|line| line.split_once('=')).find(|(name, _)| name.trim() == key);
            let hz = value.map(|(_, value)| parse_hz(value)).transpose();
            hz.with_context(|| format!("{key} in {}", self.tuning.display()))
        };
        let encoding = hints.format.map_or(self.number.into(), Encoding::from);
        let samples =
            RawReader::new(Payload::rest(Input::open_verbatim(&self.samples)?), encoding, hints.precision);
        Ok(Capture { rate_hz: hertz("sample_rate")?, ..Capture::new(samples, hertz("center_frequency")?) })
    }
}
