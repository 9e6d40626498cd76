//! Flags over config file over defaults.

mod commands;
mod config;
mod options;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::options::mistakes::Flags;
use crate::model::text::printable;
use crate::model::usage::UsageError;
use crate::source::radio::driver_is_stuck;
use crate::survey::AlertRule;

/// Tells which radio channels are busy, which are free, and which it cannot vouch for.
#[derive(Parser)]
#[command(name = "sparsense", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Read options from a TOML file, by their long names; flags beat the file
    #[arg(long, global = true, value_name = "FILE.toml", help_heading = "Config")]
    config: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Watch several simulated radios; needs no hardware
    Demo(commands::demo::DemoArgs),
    /// Watch live radios
    Monitor(commands::monitor::MonitorArgs),
    /// Watch recordings or sweep logs
    Replay(commands::replay::ReplayArgs),
    /// Run one site's radio, sending its reports to an MQTT broker
    Node(commands::node::NodeArgs),
    /// Join the reports of many nodes into one picture
    Fuse(commands::fuse::FuseArgs),
    /// Recover occupancy from your own filters and reports
    Decode(commands::decode::DecodeArgs),
    /// Run Monte Carlo trials of the decoders, to tables and plots
    Simulate(commands::simulate::SimulateArgs),
    /// Make an occupancy survey, as one web page, from a log or a recording
    Report(commands::report::ReportArgs),
    /// List the radios that are attached
    Devices(commands::devices::DevicesArgs),
    /// Measure the attached radio, and suggest its settings
    Check(commands::check::CheckArgs),
    /// List the built-in channel plans, or show one plan's channels
    Plans(commands::plans::PlansArgs),
    /// Copy a recording into another format without changing a sample
    Convert(commands::convert::ConvertArgs),
    /// Print a shell's completion script
    Completions(commands::manual::CompletionsArgs),
    /// Write the man pages, for packaging
    #[command(hide = true)]
    ManPages(commands::manual::ManPagesArgs),
}

impl Command {
    fn run(self, alerts: Vec<AlertRule>) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => commands::demo::run(args, alerts),
            Self::Monitor(args) => commands::monitor::run(args, alerts),
            Self::Replay(args) => commands::replay::run(args, alerts),
            Self::Decode(args) => commands::decode::run(args),
            Self::Simulate(args) => commands::simulate::run(args),
            Self::Report(args) => commands::report::run(args),
            Self::Node(args) => commands::node::run(args),
            Self::Fuse(args) => commands::fuse::run(args, alerts),
            Self::Devices(args) => commands::devices::run(args),
            Self::Check(args) => commands::check::run(args),
            Self::Plans(args) => commands::plans::run(args),
            Self::Convert(args) => commands::convert::run(args),
            Self::Completions(args) => commands::manual::completions(&args, Cli::command()),
            Self::ManPages(args) => commands::manual::man_pages(&args, Cli::command()),
        }
    }
}

/// Runs the `sparsense` command with this process's arguments.
pub fn main() -> ExitCode {
    let status = run().map_or_else(|error| report_failure(&error), |()| 0);
    if driver_is_stuck() {
        std::io::stdout().flush().ok();
        signal_hook::low_level::exit(status.into());
    }
    ExitCode::from(status)
}

fn run() -> anyhow::Result<()> {
    crate::pipeline::interrupts::install()?;
    let (arguments, alerts) = config::expand(&Cli::command(), std::env::args_os().collect())?;
    let mut command = Cli::command();
    let matches = command.try_get_matches_from_mut(arguments).unwrap_or_else(|error| error.exit());
    Flags::of(&command, &matches).iter().for_each(Flags::warn_of_mistakes);
    Cli::from_arg_matches(&matches)?.command.run(alerts)
}

/// Reads a config file as this command would, and runs nothing.
#[cfg(test)]
pub fn check_config(command: &str, path: &std::path::Path) -> anyhow::Result<()> {
    let arguments = vec!["sparsense".into(), command.into(), "--config".into(), path.into()];
    config::expand(&Cli::command(), arguments).map(drop)
}

fn report_failure(error: &anyhow::Error) -> u8 {
    let closed_pipe = |cause: &(dyn std::error::Error + 'static)| {
        cause.downcast_ref::<std::io::Error>().is_some_and(|io| io.kind() == std::io::ErrorKind::BrokenPipe)
    };
    if error.chain().any(closed_pipe) {
        return 0;
    }
    let lines: Vec<_> = format!("{error:#}").lines().map(printable).collect();
    writeln!(std::io::stderr(), "error: {}", lines.join("\n")).ok();
    if error.chain().any(|cause| cause.is::<UsageError>()) { 2 } else { 1 }
}
