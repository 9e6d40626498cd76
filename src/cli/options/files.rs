//! Options for files that do not say everything about themselves.

use jiff::tz::{Offset, TimeZone};

use crate::formats::iq::capture::{DateOrder, Hints};
use crate::model::samples::SampleFormat;
use crate::model::units::parse_hz;
use crate::source::recording::selection::{Moment, Selection};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct FileArgs {
    /// How the samples are stored, when the file does not say or says wrongly
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub sample_format: Option<SampleFormat>,

    /// Which HDF5 dataset, recorded node, channel or archived recording to read, when there are several
    #[arg(long, value_name = "NAME")]
    pub dataset: Option<String>,

    /// The zone of a file's local times: UTC, +02:00 or Europe/Berlin [default: this machine's; UTC for
    /// soapy_power]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, allow_hyphen_values = true)]
    pub time_zone: Option<TimeZone>,

    /// How to read a sweep log's dates when they look like 01/02/2024
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    pub date_order: Option<DateOrder>,

    /// The sweep log holds plain powers, not dB, as from rtl_power -L
    #[arg(long)]
    pub linear_power: bool,
}

impl FileArgs {
    /// `--center` and `--rate` are declared elsewhere, because radios take them too.
    pub fn hints(&self, center_hz: Option<f64>, rate_hz: Option<f64>) -> Hints {
        Hints {
            center_hz,
            rate_hz,
            format: self.sample_format,
            dataset: self.dataset.clone(),
            time_zone: self.time_zone.clone(),
            date_order: self.date_order,
            linear_power: self.linear_power,
            ..Hints::default()
        }
    }
}

/// For the commands that read files and no radio.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct ReadingArgs {
    /// Start here: an offset such as 90s, or a time such as 18:30, 2025-07-01T18:30 or 2025-07-01T16:30Z
    #[arg(long, value_name = "WHEN")]
    from: Option<Moment>,

    /// Stop here. A time with no zone is in --time-zone, or else in this machine's
    #[arg(long, value_name = "WHEN")]
    until: Option<Moment>,

    /// What a converter added to the antenna's frequencies: 125M for an upconverter, -9750M for an LNB
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = parse_hz)]
    converter_offset: Option<f64>,

    #[command(flatten)]
    pub file: FileArgs,
}

impl ReadingArgs {
    pub fn hints(&self, center_hz: Option<f64>, rate_hz: Option<f64>) -> Hints {
        Hints { converter_hz: self.converter_offset, ..self.file.hints(center_hz, rate_hz) }
    }

    pub fn selection(&self, duration_s: Option<f64>) -> Selection {
        Selection { from: self.from, until: self.until, duration_s, zone: self.file.time_zone.clone() }
    }
}

pub fn parse_zone(text: &str) -> Result<TimeZone, &'static str> {
    let offset = || jiff::fmt::strtime::parse("%:z", text).ok()?.offset().map(Offset::to_time_zone);
    TimeZone::get(text).ok().or_else(offset).ok_or("write it like UTC, +02:00 or Europe/Berlin")
}
