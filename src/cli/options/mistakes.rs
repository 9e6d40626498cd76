//! Warns of flags that have no effect, and of numbers that lack the unit that was probably meant.
//!
//! Those that depend on a file's format are found where the file is opened.

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command};

use super::broker::BrokerArgs;
use super::files::FileArgs;
use super::radio::RadioArgs;
use super::sensing::{RecoveryArgs, SensingArgs};
use crate::formats::stores::{log, report_log};
use crate::model::units::LEAST_RADIO_HZ;
use crate::pipeline::console::warn;

/// Sound cards sample at this rate or more, and few channels are so many kilohertz wide.
const LEAST_RATE_HZ: f64 = 8000.0;
const LEAST_WIDTH_HZ: f64 = 1000.0;

/// These flags are usually in milliseconds, so a number with no unit is suspect from this many seconds.
const BRIEF_FLAGS: [&str; 4] = ["frame", "dwell", "wait", "batch"];
const SUSPECT_SECONDS: f64 = 10.0;

/// A subcommand and what was typed after it, or read from its config file.
pub struct Flags<'a> {
    pub command: &'a Command,
    pub matches: &'a ArgMatches,
}

impl<'a> Flags<'a> {
    /// `None` if no subcommand was named.
    pub fn of(program: &'a Command, matches: &'a ArgMatches) -> Option<Self> {
        let (name, matches) = matches.subcommand()?;
        Some(Self { command: program.find_subcommand(name)?, matches })
    }

    pub fn warn_of_mistakes(&self) {
        for (flags, reason) in self.without_effect() {
            let flags: Vec<_> =
                flags.iter().filter(|flag| self.has(flag)).map(|flag| format!("--{flag}")).collect();
            match &flags[..] {
                [] => {}
                [flag] => warn(&format!("{flag} has no effect {reason}")),
                [most @ .., last] => warn(&format!("{} and {last} have no effect {reason}", most.join(", "))),
            }
        }
        for arg in self.given() {
            let unit = arg.get_value_names().unwrap_or_default().concat();
            let flag = arg.get_long().unwrap_or_default();
            for value in self.values(arg) {
                bare_hertz(flag, &unit, value)
                    .or_else(|| bare_seconds(flag, value))
                    .iter()
                    .for_each(|text| warn(text));
            }
        }
    }

    fn given(&self) -> impl Iterator<Item = &Arg> {
        let source = |arg: &Arg| self.matches.value_source(arg.get_id().as_str());
        self.command.get_arguments().filter(move |arg| source(arg) == Some(ValueSource::CommandLine))
    }

    pub fn has(&self, flag: &str) -> bool {
        self.given().any(|arg| arg.get_long() == Some(flag))
    }

    fn values(&self, arg: &Arg) -> impl Iterator<Item = &str> {
        self.matches.get_raw(arg.get_id().as_str()).into_iter().flatten().filter_map(|value| value.to_str())
    }

    fn is(&self, flag: &str, values: &[&str]) -> bool {
        let mut given =
            self.given().filter(|arg| arg.get_long() == Some(flag)).flat_map(|arg| self.values(arg));
        given.any(|given| values.iter().any(|value| value.eq_ignore_ascii_case(given)))
    }

    /// The files that the command reads in place of radios.
    pub fn inputs(&self) -> Vec<&PathBuf> {
        let named = |id| self.matches.try_get_many(id).ok().flatten();
        ["files", "input"].into_iter().filter_map(named).flatten().collect()
    }

    /// Groups of flags that would do nothing in this run, and why.
    fn without_effect(&self) -> Vec<(Vec<String>, &'static str)> {
        let named = |flags: &[&str]| flags.iter().map(|&flag| flag.to_owned()).collect::<Vec<_>>();
        let inputs = self.inputs();
        let is_node = self.command.get_name() == "node";
        let is_state_log = matches!(inputs[..], [path] if log::STAMP.is_at(path));
        let is_report_log = matches!(inputs[..], [path] if report_log::STAMP.is_at(path));
        let of_samples = [
            flags_of::<SensingArgs>(&["duration"]),
            flags_of::<FileArgs>(&["time-zone"]),
            named(&["converter-offset"]),
        ];
        let writes_rtl_power = self.has("rtl-power") || self.is("format", &["rtl-power", "rtl_power"]);
        let rules = [
            (
                is_state_log || is_report_log,
                of_samples.concat(),
                "on this log, whose channels were sensed when it was written",
            ),
            (
                is_state_log,
                flags_of::<RecoveryArgs>(&[]),
                "on this log, whose states were decided when it was written",
            ),
            (
                is_report_log && !self.has("from") && !self.has("until"),
                named(&["time-zone"]),
                "on this log, whose times are in UTC",
            ),
            (is_node && inputs.is_empty(), flags_of::<FileArgs>(&[]), "on a radio"),
            (
                is_node && !inputs.is_empty(),
                flags_of::<RadioArgs>(&["device", "converter-offset"]),
                "on a file",
            ),
            (
                !self.has("broker"),
                [flags_of::<BrokerArgs>(&[]), named(&["publish", "publish-as"])].concat(),
                "without --broker",
            ),
            (self.is("publish", &["none"]), named(&["publish-as"]), "with --publish none"),
            (!writes_rtl_power, named(&["rtl-power-interval"]), "without --rtl-power or --format rtl-power"),
            (self.has("threshold"), named(&["false-alarm"]), "beside --threshold, which fixes the threshold"),
            (
                self.is("measurements", &["all"]),
                named(&["filters", "seed"]),
                "with --measurements all, which mixes nothing",
            ),
        ];
        rules.into_iter().filter(|rule| rule.0).map(|(_, flags, reason)| (flags, reason)).collect()
    }
}

/// The long names of a group of flags, but for some.
fn flags_of<Group: Args>(except: &[&str]) -> Vec<String> {
    let command = Group::augment_args(Command::new("group"));
    command
        .get_arguments()
        .filter_map(Arg::get_long)
        .filter(|flag| !except.contains(flag))
        .map(String::from)
        .collect()
}

/// `form` is the flag's value as its help shows it, such as `HZ` or `LOW:HIGH:WIDTH`.
fn bare_hertz(flag: &str, form: &str, value: &str) -> Option<String> {
    let is_width = |part: usize| form.split(':').nth(part) == Some("WIDTH");
    if !form.contains("HZ") && !form.contains("WIDTH") {
        return None;
    }
    value.split(':').map(str::trim).enumerate().find_map(|(part, number)| {
        let (least_hz, remedy) = match flag {
            _ if is_width(part) => (LEAST_WIDTH_HZ, format!("{number}k for kilohertz")),
            "rate" => (LEAST_RATE_HZ, format!("{number}M for megahertz, {number}k for kilohertz")),
            _ => (LEAST_RADIO_HZ, format!("{number}M for megahertz")),
        };
        number.parse::<f64>().ok().filter(|hz| *hz != 0.0 && hz.abs() < least_hz)?;
        Some(format!(
            "--{flag} {value}: {number} has no unit, so it is read as hertz: write {remedy}, or {number}Hz if hertz was meant"
        ))
    })
}

fn bare_seconds(flag: &str, value: &str) -> Option<String> {
    value.parse::<f64>().ok().filter(|&seconds| BRIEF_FLAGS.contains(&flag) && seconds >= SUSPECT_SECONDS)?;
    Some(format!(
        "--{flag} {value} has no unit, so it is read as seconds: write {value}ms for milliseconds, or {value}s if seconds were meant"
    ))
}
