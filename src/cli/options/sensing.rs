//! The options that say how a node senses, and how the centre recovers.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::{Args, ValueEnum};

use super::bands::BandArgs;
use crate::model::filter::FilterDesign;
use crate::model::report::MAX_LEVEL_DB;
use crate::model::units::{parse_db, parse_seconds};
use crate::node::{DEFAULT_FALSE_ALARM, FALSE_ALARMS, FRAMES_S, Measurements};
use crate::recovery::{Method, UpdateMode};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Dc {
    /// Remove the receiver's spike, and with it any carrier within about 200 Hz of the centre
    Remove,
    /// Keep it, for recordings that were shifted digitally and have none
    Keep,
}

#[derive(Args, Clone, Debug)]
pub struct SensingArgs {
    #[command(flatten)]
    pub bands: BandArgs,

    /// The integration interval; a sweep's frame is one pass [default: 50ms, or what the channels need]
    #[arg(long, value_name = "TIME", value_parser = parse_frame, help_heading = "Detection")]
    pub frame: Option<f64>,

    /// Stop after this much signal, such as 10s or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, help_heading = "Detection")]
    pub duration: Option<f64>,

    /// The odds that noise alone makes one channel busy in one frame; the threshold follows from it
    #[arg(long, value_name = "ODDS", default_value_t = DEFAULT_FALSE_ALARM, value_parser = parse_false_alarm, help_heading = "Detection")]
    pub false_alarm: f64,

    /// A fixed threshold in dB above the floor, instead
    #[arg(long, value_name = "DB", value_parser = parse_threshold, help_heading = "Detection")]
    pub threshold: Option<f32>,

    /// What to do about the centre frequency
    #[arg(long, value_enum, ignore_case = true, default_value_t = Dc::Remove, help_heading = "Detection")]
    pub dc: Dc,

    /// The floor from --save-baseline, for bands that are full from edge to edge; once for each source
    #[arg(long, value_name = "FILE", help_heading = "Detection")]
    pub baseline: Vec<PathBuf>,

    /// Numbers that a node sends for each frame: as many as needed, every level, or a fixed budget
    #[arg(long, value_name = "auto|all|P", default_value = "auto", help_heading = "Compression")]
    pub measurements: Measurements,

    /// How the filter bank's coefficients are drawn
    #[arg(
        long,
        value_name = "DESIGN",
        value_enum,
        ignore_case = true,
        default_value_t,
        help_heading = "Compression"
    )]
    pub filters: FilterDesign,

    /// The filter bank's seed
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = "Compression")]
    pub seed: u64,
}

#[derive(Args, Clone, Copy, Debug, Default)]
#[command(next_help_heading = "Compression")]
pub struct RecoveryArgs {
    /// The decoder
    #[arg(long, value_enum, ignore_case = true, default_value_t)]
    pub method: Method,

    /// Where recovery starts in each frame
    #[arg(long, value_enum, ignore_case = true, default_value_t = UpdateMode::Dynamic)]
    pub update: UpdateMode,
}

fn parse_frame(text: &str) -> Result<f64> {
    Some(parse_seconds(text)?)
        .filter(|seconds| FRAMES_S.contains(seconds))
        .ok_or_else(|| anyhow!("give from 1ms to 1h"))
}

fn parse_false_alarm(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|odds| FALSE_ALARMS.contains(odds)).ok_or("give odds from 1e-15 to 0.2")
}

fn parse_threshold(text: &str) -> Result<f32, &'static str> {
    let db = parse_db(text).ok().map(|db| db as f32);
    db.filter(|db| (0.1..=MAX_LEVEL_DB).contains(db)).ok_or("give from 0.1 to 150 dB above the floor")
}
