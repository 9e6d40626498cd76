//! `sparsense devices`: what is attached.

use std::io::Write;

use anyhow::Result;
use clap::{Args, ValueEnum};
use serde_json::json;

use crate::model::text::printable;
use crate::model::usage::usage;
use crate::pipeline::console::note;
use crate::source::radio;
use crate::source::radio::{Address, Attached, NOT_FOUND_REMEDY, Pairs};

#[derive(Args)]
pub struct DevicesArgs {
    /// List only the radios that match, such as driver=rtlsdr
    #[arg(long, value_name = "ARGS")]
    device: Option<Address>,

    /// How to print them
    #[arg(long, value_enum, ignore_case = true, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(args: DevicesArgs) -> Result<()> {
    let radios = radio::attached(match args.device {
        None => Pairs::default(),
        Some(Address::Soapy(filter)) => filter,
        Some(Address::RtlTcp(_)) => {
            return Err(usage("rtl_tcp servers are not listed: give it to `monitor`"));
        }
    })?;
    if radios.is_empty() {
        note(&format!("No radio was found: {NOT_FOUND_REMEDY}. `sparsense demo` needs none."));
    }
    let mut out = std::io::stdout().lock();
    for radio in &radios {
        match args.format {
            Format::Text => write_text(&mut out, radio)?,
            Format::Json => writeln!(out, "{}", to_json(radio))?,
        }
    }
    Ok(())
}

fn write_text(out: &mut impl Write, radio: &Attached) -> std::io::Result<()> {
    let tuner = radio.details.get("tuner").map(|tuner| format!(", tuner {tuner}")).unwrap_or_default();
    writeln!(out, "{}", printable(&format!("{}{tuner}", radio.label())))?;
    writeln!(out, "  --device {}", printable(&radio.address().to_string()))?;
    radio.problem().map_or(Ok(()), |problem| writeln!(out, "  Cannot be used: {}", printable(&problem)))
}

fn to_json(radio: &Attached) -> serde_json::Value {
    json!({
        "type": "device",
        "device": radio.address().to_string(),
        "label": radio.label(),
        "details": radio.details.iter().collect::<serde_json::Value>(),
        "problem": radio.problem(),
    })
}
