//! `sparsense monitor`: live radios.

use anyhow::Result;
use clap::Args;

use crate::cli::options::radio::RadioArgs;
use crate::cli::options::watch::WatchArgs;
use crate::survey::AlertRule;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  sparsense monitor --band 433.05M:434.8M:25k
  sparsense monitor --device driver=hackrf --plan fm --format json")]
pub struct MonitorArgs {
    #[command(flatten)]
    radios: RadioArgs,

    #[command(flatten)]
    watch: WatchArgs,
}

pub fn run(MonitorArgs { radios, watch }: MonitorArgs, alerts: Vec<AlertRule>) -> Result<()> {
    let bands = &watch.sensing.bands;
    let named = bands.named(&[])?;
    let sources = radios.open(&named, bands.center, bands.rate)?;
    watch.watch(watch.sensing.local_run(sources, named, watch.recovery)?, alerts, None)
}
