//! From settings to running radios: open each, start it, and say what was decided.

use anyhow::Result;

use super::drivers::soapy::discover;
use super::launch::{Launch, Started};
use super::pairs::Pairs;
use super::plan::Watch;
use super::settings::{Address, Settings};
use super::stream::wall_clock;
use super::stream::watchdog::Radio;
use crate::model::source::{IqInfo, SourceInfo, SourceKind};
use crate::model::units::format_hz;
use crate::source::Source;

pub struct Opened {
    pub source: Box<dyn Source>,
    /// What the radio is doing, for the user. Holds the driver's text.
    pub summary: String,
}

pub fn open_all(radios: Vec<Settings>, watch: &Watch) -> Result<Vec<Opened>> {
    let count = radios.len();
    let addresses = pin_down(&radios)?;
    let started = (radios.into_iter().zip(addresses).enumerate())
        .map(|(index, (settings, address))| Launch { address, settings, watch, index, count }.start())
        .collect::<Result<Vec<_>>>()?;
    let (time, clock) = wall_clock::start();
    let mut names = Vec::new();
    let run = |Started { radio, iq, by_firmware, open, pace }| {
        let mut name = radio.name;
        if names.contains(&name) {
            name = format!("{name}-{}", names.len() + 1);
        }
        names.push(name.clone());
        let summary = format!("{name}: {}", summarize(&iq, by_firmware));
        let info =
            SourceInfo { name, start: Some(time), live: true, length_s: None, signal: SourceKind::Iq(iq) };
        let mut source = Box::new(Radio::spawn(info, open, pace, clock)?);
        radio.warnings.iter().for_each(|text| source.warn(text));
        Ok(Opened { source, summary })
    };
    started.into_iter().map(run).collect()
}

/// Gives each radio an address that means it alone. Those named by more than a driver get first pick.
pub fn pin_down(radios: &[Settings]) -> Result<Vec<Address>> {
    let mut order: Vec<_> = radios.iter().map(|radio| radio.address.as_ref()).enumerate().collect();
    let is_particular = |args: &Pairs| args.iter().any(|(key, _)| key != "driver");
    order.sort_by_key(|(_, address)| !matches!(address, Some(Address::Soapy(args)) if is_particular(args)));
    let mut taken = Vec::<Pairs>::new();
    let mut pinned = Vec::new();
    for (index, address) in order {
        pinned.push(match address {
            Some(server @ Address::RtlTcp(_)) => (index, server.clone()),
            Some(Address::Soapy(args)) => (index, Address::Soapy(discover::choose(Some(args), &mut taken)?)),
            None => (index, Address::Soapy(discover::choose(None, &mut taken)?)),
        });
    }
    pinned.sort_by_key(|(index, _)| *index);
    Ok(pinned.into_iter().map(|(_, address)| address).collect())
}

fn summarize(iq: &IqInfo, by_firmware: bool) -> String {
    let gain = iq.gain_db.map_or("automatic gain".to_owned(), |db| format!("gain {db} dB"));
    let setup = format!("at {}S/s, {gain}", format_hz(iq.rate_hz).trim_end_matches("Hz"));
    let Some(sweep) = iq.sweep else {
        return format!("tuned to {} {setup}", format_hz(iq.centers_hz[0]));
    };
    let duration = |s: f64| if s < 1.0 { format!("{:.0} ms", (s * 1e3).ceil()) } else { format!("{s:.2} s") };
    format!(
        "sweeping{} in {} hops {setup}; revisit time about {}, so a transmission of {} or longer is certain \
         to be caught",
        if by_firmware { " by its firmware" } else { "" },
        iq.centers_hz.len(),
        duration(sweep.pass_s),
        duration(sweep.pass_s + sweep.dwell as f64 / iq.rate_hz)
    )
}
