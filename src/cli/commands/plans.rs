//! `sparsense plans`

use std::io::{BufWriter, Write, stdout};

use anyhow::Result;

use crate::cli::options::bands::load_plan;
use crate::formats::plans;
use crate::model::band::Band;
use crate::model::text::printable;
use crate::model::units::format_hz;

#[derive(clap::Args)]
pub struct PlansArgs {
    /// A built-in plan, or a file (TOML, CSV, .xlsx, or from CHIRP, gqrx, SDR#, SDR++ or RadioReference)
    #[arg(value_name = "NAME|FILE")]
    plan: Option<String>,
}

pub fn run(args: PlansArgs) -> Result<()> {
    let mut out = BufWriter::new(stdout().lock());
    match args.plan {
        Some(name) => show(&mut out, &load_plan(&name)?)?,
        None => list(&mut out)?,
    }
    Ok(out.flush()?)
}

fn list(out: &mut impl Write) -> Result<()> {
    writeln!(out, "{:<14} {:>8}  {:<20}  WHAT", "PLAN", "CHANNELS", "MHZ")?;
    for plan in plans::built_in()? {
        let span_hz = plan.band.span_hz();
        let span = format!("{:.2} to {:.2}", span_hz.start / 1e6, span_hz.end / 1e6);
        writeln!(out, "{:<14} {:>8}  {span:<20}  {}", plan.name, plan.band.count(), plan.description)?;
    }
    Ok(())
}

fn show(out: &mut impl Write, band: &Band) -> Result<()> {
    writeln!(out, "{:>7}  {:>12}  {:>10}  NAME", "CHANNEL", "CENTRE MHZ", "WIDTH")?;
    for channel in 0..band.count() {
        let (center_mhz, width) = (band.center_hz(channel) / 1e6, format_hz(band.width_hz(channel)));
        let name = printable(band.name(channel).unwrap_or_default());
        writeln!(out, "{channel:>7}  {center_mhz:>12.6}  {width:>10}  {name}")?;
    }
    Ok(())
}
