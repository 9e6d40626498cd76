//! `--config FILE.toml`: every option by its own name, beneath the flags on the command line.
//!
//! Keys become flags, so that clap stays the one place that knows what an option means.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, Command};
use toml::{Table, Value};

use super::options::mistakes::Flags;
use crate::formats::files::text::read_text;
use crate::model::usage::usage;
use crate::model::version::check_version;
use crate::pipeline::console::note;
use crate::source::recording;
use crate::survey::AlertRule;

const VERSION: i64 = 1;

/// Any of these on the command line replaces all of them in the file.
const RIVALS: [&[&str]; 2] = [&["band", "plan", "channels"], &["threshold", "false-alarm"]];

/// Returns the arguments with the config file's options added, and the file's alerts.
pub fn expand(command: &Command, mut arguments: Vec<OsString>) -> Result<(Vec<OsString>, Vec<AlertRule>)> {
    // Required options may be in the file, so nothing is enforced yet.
    let matches = command.clone().ignore_errors(true).try_get_matches_from(&arguments).unwrap_or_default();
    let Some(given) = Flags::of(command, &matches) else { return Ok((arguments, Vec::new())) };
    let Some(path) = given.matches.get_one::<PathBuf>("config") else { return Ok((arguments, Vec::new())) };
    let (flags, alerts) = read(path, command, &given)?;
    let end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    arguments.splice(end..end, flags.into_iter().map(OsString::from));
    Ok((arguments, alerts))
}

fn read(path: &Path, command: &Command, given: &Flags) -> Result<(Vec<String>, Vec<AlertRule>)> {
    let wrong = |problem: String| usage(format!("{}: {}", path.display(), problem.trim_end()));
    let mut table: Table = read_text(path)?.parse().map_err(|error| wrong(format!("{error}")))?;
    if let Some(version) = table.remove("version") {
        let version = version.as_integer().ok_or_else(|| wrong(format!("write version = {VERSION}")))?;
        check_version("config", version, VERSION).map_err(|error| wrong(error.to_string()))?;
    }
    let alerts = table
        .remove("alert")
        .map(Value::try_into)
        .transpose()
        .map_err(|error| wrong(format!("in [[alert]]: {error}")))?;

    let (own, name) = (given.command, given.command.get_name());
    let (mut flags, mut unused) = (Vec::new(), Vec::new());
    for (key, value) in &table {
        let long = key.replace('_', "-");
        // A file that serves `monitor` too must not correct a recording of that run a second time.
        let is_applied =
            long == "converter-offset" && given.inputs().iter().any(|path| recording::is_own(path));
        let Some(arg) = option(own, &long).filter(|_| !is_applied) else {
            // One file may serve `monitor` and `replay` alike.
            if command.get_subcommands().any(|other| option(other, &long).is_some()) {
                unused.push(key.as_str());
                continue;
            }
            return Err(wrong(format!(
                "unknown key `{key}`: keys are the long options that `sparsense {name} --help` lists"
            )));
        };
        let own_flags = as_flags(arg, &long, value).map_err(|problem| wrong(format!("`{key}` {problem}")))?;
        check(own, &own_flags).map_err(|problem| wrong(format!("`{key}`: {problem}")))?;
        let rivals = RIVALS.into_iter().find(|rivals| rivals.contains(&long.as_str())).unwrap_or_default();
        if !given.has(&long) && !rivals.iter().any(|rival| given.has(rival)) {
            flags.extend(own_flags);
        }
    }
    // Alerts are raised by the commands that can publish them.
    if alerts.is_some() && option(own, "publish").is_none() {
        unused.push("[[alert]]");
    }
    if !unused.is_empty() {
        note(&format!("{}: `{name}` has no use for {}", path.display(), unused.join(", ")));
    }
    Ok((flags, alerts.unwrap_or_default()))
}

fn option<'a>(command: &'a Command, long: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|arg| arg.get_long() == Some(long) && !["config", "help"].contains(&long))
}

fn as_flags(arg: &Arg, long: &str, value: &Value) -> Result<Vec<String>, &'static str> {
    let one = |value: &Value| match value {
        Value::String(text) => Ok(format!("--{long}={text}")),
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) | Value::Datetime(_) => {
            Ok(format!("--{long}={value}"))
        }
        _ => Err("takes text in quotes or a number"),
    };
    match (arg.get_action(), value) {
        (ArgAction::SetTrue, Value::Boolean(set)) => {
            Ok(set.then(|| format!("--{long}")).into_iter().collect())
        }
        (ArgAction::SetTrue, _) => Err("takes true or false"),
        (ArgAction::Append, Value::Array(values)) => values.iter().map(one).collect(),
        (_, Value::Array(_)) => Err("takes one value, not a list"),
        (_, value) => Ok(vec![one(value)?]),
    }
}

/// Finds a bad value here, where the file can be blamed for it.
fn check(command: &Command, flags: &[String]) -> Result<(), String> {
    match command.clone().no_binary_name(true).try_get_matches_from(flags) {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidValue | ErrorKind::ValueValidation) => {
            let text = error.to_string();
            Err(text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().to_owned())
        }
        _ => Ok(()),
    }
}
