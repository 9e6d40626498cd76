//! `sparsense check`: measures one radio.

use std::time::Duration;

use anyhow::Result;
use clap::Args;

use crate::cli::options::radio::{DeviceArgs, for_one_radio};
use crate::model::units::parse_positive_hz;
use crate::model::usage::usage;
use crate::pipeline::interrupts;
use crate::source::radio;

const TIME_LIMIT: Duration = Duration::from_secs(59);

#[derive(Args, Debug)]
#[command(mut_args(for_one_radio))]
#[command(after_help = "Leave the antenna on. The report is fit to attach to a bug report.

Examples:
  sparsense check
  sparsense check --device driver=rtlsdr --center 145M > report.txt")]
pub struct CheckArgs {
    /// Measure the gain and the spurs here, where you mean to listen [default: 433.92M]
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz)]
    center: Option<f64>,

    #[command(flatten)]
    radio: DeviceArgs,
}

pub fn run(CheckArgs { center, radio }: CheckArgs) -> Result<()> {
    let [settings] =
        radio.settings()?.try_into().map_err(|_| usage("check one radio at a time: give one --device"))?;
    // Ctrl-C must still switch the bias tee off.
    let threads = interrupts::threads(false)?;
    let measure = |probe: &radio::Probe| crate::check::run(probe, &mut std::io::stdout());
    radio::probe(settings, center, TIME_LIMIT, || threads.is_stopping(), measure)
}
