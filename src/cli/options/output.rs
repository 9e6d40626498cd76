//! The options that say where results go.

use std::io::{self, BufWriter, IsTerminal};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use jiff::tz::TimeZone;

use super::survey::SurveyArgs;
use crate::formats::files::create::{Output, check_output};
use crate::formats::stores::log;
use crate::model::units::parse_seconds;
use crate::model::usage::usage;
use crate::output::Sink;
use crate::output::commands::CommandSink;
use crate::output::csv::CsvSink;
use crate::output::json::JsonSink;
use crate::output::log::TextFile;
use crate::output::rtl_power::RtlPowerSink;
use crate::output::text::TextSink;
use crate::pipeline::console::note;
use crate::pipeline::interrupts::WatchedStdout;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// The dashboard
    Tui,
    /// Changes, transmissions and a summary, for people
    Text,
    /// One object a line: every frame, transmission, gap and alert
    Json,
    /// A row for each busy or unknown channel in each frame
    Csv,
    /// Mean power in rtl_power's columns, for heat-map scripts
    #[value(alias = "rtl_power")]
    RtlPower,
}

/// The formats of a command that prints one table.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Listing {
    Text,
    Json,
    Csv,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// What goes to standard output [default: tui on a terminal, text otherwise]
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Option<Format>,

    /// Keep every frame's states and levels, for `sparsense report`; an existing log is continued
    #[arg(long, value_name = "FILE.h5")]
    log: Option<PathBuf>,

    /// Write mean power in rtl_power's columns to a file, whatever the --format
    #[arg(long, value_name = "FILE.csv")]
    rtl_power: Option<PathBuf>,

    /// The time that each sweep of the rtl_power output averages over
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = parse_interval)]
    rtl_power_interval: f64,

    #[command(flatten)]
    pub survey: SurveyArgs,
}

impl OutputArgs {
    pub fn format(&self) -> Format {
        let capable =
            || io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        self.format.unwrap_or_else(|| if capable() { Format::Tui } else { Format::Text })
    }

    pub fn wants_dashboard(&self) -> bool {
        self.format() == Format::Tui
    }

    /// Whether frames go into files, where time must not jump back.
    pub fn stores(&self) -> bool {
        self.log.is_some() || self.rtl_power.is_some()
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.log.iter().chain(&self.rtl_power)
    }

    /// Refuses outputs that would destroy an input.
    pub fn protect(&self, inputs: &[PathBuf]) -> Result<()> {
        // The known log may be the one that is continued.
        self.rtl_power.iter().try_for_each(|path| check_output(path, true, self.survey.known.as_slice()))?;
        self.files().try_for_each(|path| check_output(path, true, inputs))
    }

    /// Every output but the dashboard.
    pub fn sinks(&self, overwrite: bool) -> Result<Vec<Box<dyn Sink>>> {
        let mut sinks: Vec<Box<dyn Sink>> = vec![Box::new(CommandSink::new(io::stderr()))];
        let (stdout, interval_s) =
            (BufWriter::with_capacity(1 << 16, WatchedStdout::new()), self.rtl_power_interval);
        match self.format() {
            Format::Tui if io::stdout().is_terminal() => {}
            Format::Tui => {
                return Err(usage("the dashboard needs a terminal: use --format text, json or csv"));
            }
            Format::Text => sinks.push(Box::new(TextSink::new(stdout))),
            Format::Json => sinks.push(Box::new(JsonSink(stdout))),
            Format::Csv => sinks.push(Box::new(CsvSink::new(stdout)?)),
            Format::RtlPower => {
                sinks.push(Box::new(RtlPowerSink::new(stdout, interval_s, TimeZone::system())))
            }
        }
        if let Some(path) = &self.log {
            let writer = log::Writer::open(path)?;
            writer.warning.iter().for_each(|warning| note(warning));
            sinks.push(Box::new(writer));
        }
        if let Some(path) = &self.rtl_power {
            let output = Output::create(path, overwrite, &[])?;
            let file = BufWriter::new(output.file().try_clone()?);
            sinks.push(Box::new(TextFile::new(
                RtlPowerSink::new(file, interval_s, TimeZone::system()),
                output,
            )));
        }
        Ok(sinks)
    }
}

fn parse_interval(text: &str) -> Result<f64> {
    let seconds = parse_seconds(text)?;
    ensure!(seconds >= 1.0, "rtl_power's times are whole seconds: give 1s or more");
    Ok(seconds)
}
