//! SigMF metadata. Keys that sparsense has no use for are kept, so a file can be read, added to and written.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use crate::formats::files::text::{excerpt, read_text};
use crate::formats::iq::encoding::{Encoding, Number};
use crate::model::samples::SampleFormat;
use crate::model::version::check_version;

const VERSION: &str = "1.2.0";

/// SigMF's core has no key for the radio's gain.
pub const GAIN: &str = "sparsense:gain_db";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Meta {
    pub global: Global,
    #[serde(default)]
    pub captures: Vec<CaptureSegment>,
    /// The specification wants them in order of `sample_start`.
    #[serde(default)]
    pub annotations: Vec<Annotation>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Global {
    #[serde(rename = "core:datatype")]
    pub datatype: String,
    #[serde(rename = "core:version", default)]
    pub version: String,
    #[serde(rename = "core:sample_rate", skip_serializing_if = "Option::is_none")]
    pub sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub num_channels: Option<u64>,
    /// The index of the data file's first sample.
    #[serde(rename = "core:offset", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub offset: Option<u64>,
    /// The data file, when it is not named like the metadata.
    #[serde(rename = "core:dataset", skip_serializing_if = "Option::is_none")]
    pub dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub trailing_bytes: Option<u64>,
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CaptureSegment {
    #[serde(rename = "core:sample_start", default, deserialize_with = "count")]
    pub sample_start: u64,
    /// The first sample's index in the radio's stream, which counts lost samples too.
    #[serde(rename = "core:global_index", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub global_index: Option<u64>,
    #[serde(rename = "core:frequency", skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    #[serde(rename = "core:datetime", skip_serializing_if = "Option::is_none")]
    pub datetime: Option<String>,
    #[serde(rename = "core:header_bytes", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub header_bytes: Option<u64>,
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// A box in time and frequency. Its samples are counted as stored, without gaps.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Annotation {
    #[serde(rename = "core:sample_start", default, deserialize_with = "count")]
    pub sample_start: u64,
    #[serde(rename = "core:sample_count", skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "optional_count")]
    pub sample_count: Option<u64>,
    #[serde(rename = "core:freq_lower_edge", skip_serializing_if = "Option::is_none")]
    pub freq_lower_edge: Option<f64>,
    #[serde(rename = "core:freq_upper_edge", skip_serializing_if = "Option::is_none")]
    pub freq_upper_edge: Option<f64>,
    /// `core:label`, `core:comment`, `core:generator` and the like.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

/// Python scripts often write a count as `1000.0`.
fn count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let number = serde_json::Number::deserialize(deserializer)?;
    let rounded = number.as_f64().filter(|&value| value >= 0.0).map(|value| value.round() as u64);
    number.as_u64().or(rounded).ok_or_else(|| serde::de::Error::custom(format!("{number} is not a count")))
}

fn optional_count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u64>, D::Error> {
    Option::<serde_json::Number>::deserialize(deserializer)?
        .map(|number| count(number).map_err(serde::de::Error::custom))
        .transpose()
}

impl Meta {
    /// Metadata with no capture segment yet.
    pub fn new(format: SampleFormat, rate_hz: f64) -> Self {
        let recorder = ("core:recorder".to_owned(), concat!("sparsense ", env!("CARGO_PKG_VERSION")).into());
        let global = Global {
            datatype: datatype(format).to_owned(),
            version: VERSION.to_owned(),
            sample_rate: Some(rate_hz),
            other: Map::from_iter([recorder]),
            ..Global::default()
        };
        Self { global, ..Self::default() }
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path)?)
    }

    pub fn parse(text: &str) -> Result<Self> {
        let meta: Self = serde_json::from_str(text).context("its SigMF metadata needs correcting")?;
        let major = meta.global.version.trim_start_matches('v').split('.').next().unwrap_or_default();
        check_version("SigMF recording", major.parse().unwrap_or(1), 1)?;
        Ok(meta)
    }

    /// The index that the metadata gives to the first sample of the data file.
    pub fn first_sample(&self) -> u64 {
        // Some writers set core:offset and still count from zero.
        self.global.offset.unwrap_or(0).min(self.captures.first().map_or(0, |first| first.sample_start))
    }

    /// With only the annotations that touch these stored samples, cut to them and counted from the first.
    pub fn with_annotations_of(mut self, stored: Range<u64>) -> Self {
        let first = self.first_sample();
        self.annotations.retain_mut(|note| {
            let start = note.sample_start.saturating_sub(first);
            let end = note.sample_count.map(|count| start.saturating_add(count).min(stored.end));
            note.sample_start = start.saturating_sub(stored.start);
            note.sample_count = end.map(|end| end.saturating_sub(start.max(stored.start)));
            stored.contains(&start) || (start < stored.start && note.sample_count != Some(0))
        });
        self
    }

    pub fn write(&self, mut writer: impl Write) -> Result<()> {
        let text = serde_json::to_string_pretty(self)? + "\n";
        Ok(writer.write_all(text.as_bytes())?)
    }
}

pub fn datatype(format: SampleFormat) -> &'static str {
    match format {
        SampleFormat::Cu8 => "cu8",
        SampleFormat::Cs8 => "ci8",
        SampleFormat::Cs16 => "ci16_le",
        SampleFormat::Cf32 => "cf32_le",
    }
}

impl Global {
    pub fn encoding(&self) -> Result<Encoding> {
        let datatype = self.datatype.trim().to_ascii_lowercase();
        let (kind, order) = datatype.split_once('_').unwrap_or((&datatype, "le"));
        let quoted = excerpt(&self.datatype);
        let number = match (kind, order) {
            ("cu8", "le" | "be") => Number::U8,
            ("ci8", "le" | "be") => Number::I8,
            ("cu16", "le" | "be") => Number::U16,
            ("ci16", "le" | "be") => Number::I16,
            ("cu32", "le" | "be") => Number::U32,
            ("ci32", "le" | "be") => Number::I32,
            ("cf32", "le" | "be") => Number::F32,
            ("cf64", "le" | "be") => Number::F64,
            _ if kind.starts_with('r') => bail!(
                "it holds real-valued samples ({quoted}), such as audio, not IQ: use a recording whose \
                 core:datatype starts with c"
            ),
            _ => bail!("{quoted} is not a SigMF datatype: correct core:datatype, or give --sample-format"),
        };
        Ok(Encoding { number, big_endian: order == "be" })
    }
}

impl CaptureSegment {
    /// SigMF times are UTC, also when a writer leaves out the Z.
    pub fn time(&self) -> Option<Timestamp> {
        let text = self.datetime.as_deref()?.trim();
        text.parse().ok().or_else(|| TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok())
    }
}
