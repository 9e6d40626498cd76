//! From settings to running radios: open each, plan, start, and say what was decided.

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::discover;
use super::driver::{Buffering, Driver};
use super::pairs::Pairs;
use super::plan::{Hopping, Planner, Watch};
use super::receiver::{LONGEST_SETTLE_S, STALE_BURSTS};
use super::rtl_tcp::RtlTcp;
use super::sample_clock::Clock;
use super::settings::{Address, Settings};
use super::soapy::Soapy;
use super::watchdog::Radio;
use super::worker::Job;
use crate::model::signal::{IqInfo, Signal, SourceInfo, Sweep};
use crate::model::units::format_hz;
use crate::source::Source;

/// About how long a thread takes to wake and act on a burst.
const WAKING_S: f64 = 200e-6;

pub struct Opened {
    pub source: Box<dyn Source>,
    /// What the radio is doing, for the user. Holds the driver's text.
    pub summary: String,
}

/// A radio whose samples flow, as yet unread.
struct Started {
    driver: Box<dyn Driver>,
    buffering: Buffering,
    job: Job,
    iq: IqInfo,
}

pub fn open_all(radios: Vec<Settings>, watch: &Watch) -> Result<Vec<Opened>> {
    let count = radios.len();
    let addresses = pin_down(&radios)?;
    let started = (radios.into_iter().zip(addresses).enumerate())
        .map(|(index, (settings, address))| start(address, settings, watch, index, count))
        .collect::<Result<Vec<_>>>()?;
    let (time, clock) = (Timestamp::now(), Clock::start());
    let mut names = Vec::new();
    let run = |Started { driver, buffering, job, iq }| {
        let mut name = driver.abilities().name.clone();
        if names.contains(&name) {
            name = format!("{name}-{}", names.len() + 1);
        }
        names.push(name.clone());
        let summary = format!("{name}: {}", summarize(&iq));
        let info = SourceInfo { name, start: Some(time), live: true, length_s: None, signal: Signal::Iq(iq) };
        Ok(Opened { source: Box::new(Radio::spawn(info, job, driver, buffering, clock)?), summary })
    };
    started.into_iter().map(run).collect()
}

/// Gives each radio an address that means it alone. Those named by serial number get first pick.
fn pin_down(radios: &[Settings]) -> Result<Vec<Address>> {
    let mut order: Vec<_> = radios.iter().map(|radio| radio.address.as_ref()).enumerate().collect();
    order.sort_by_key(
        |(_, address)| !matches!(address, Some(Address::Soapy(args)) if args.get("serial").is_some()),
    );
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

fn connect(address: &Address, settings: &Settings) -> Result<Box<dyn Driver>> {
    Ok(match address {
        Address::Soapy(args) => Box::new(Soapy::open(args, settings)?),
        Address::RtlTcp(server) => Box::new(RtlTcp::open(server, settings)?),
    })
}

fn start(address: Address, settings: Settings, watch: &Watch, index: usize, count: usize) -> Result<Started> {
    let mut driver = connect(&address, &settings)?;
    let radio = driver.abilities().clone();
    let name = || radio.name.clone();
    let mut plan =
        Planner::new(watch, &radio, settings.converter_hz).plan(index, count).with_context(name)?;
    let dial = |center: &f64| ((center + settings.converter_hz) / (1.0 + radio.residual_ppm * 1e-6)).round();
    let dials_hz: Vec<_> = plan.centers_hz.iter().map(dial).collect();
    let buffering = driver.start(plan.rate_hz, dials_hz[0], plan.hopping.is_some()).with_context(name)?;
    let settle_s = settings.settle_s.unwrap_or(buffering.settle_s);
    if let Some(hopping) = &mut plan.hopping {
        // The hop has to wait for a whole burst anyway. It starts a little way into it.
        hopping.dwell = hopping.dwell.max(buffering.burst * 3 / 4);
    }
    let sweep = plan.hopping.map(|Hopping { view, dwell }| {
        let tune_s = time_tuning(&mut *driver, &dials_hz);
        // A retune comes just after a burst, so a hop takes a whole number of them.
        let samples = (STALE_BURSTS * buffering.burst + dwell + (WAKING_S * plan.rate_hz) as usize)
            .next_multiple_of(buffering.burst);
        let hop_s = tune_s + settle_s.max(tune_s.min(LONGEST_SETTLE_S)) + samples as f64 / plan.rate_hz;
        Sweep {
            reach_hz: view.reach_hz,
            guard_hz: view.guard_hz,
            dwell,
            pass_s: hop_s * dials_hz.len() as f64,
        }
    });
    let iq = IqInfo {
        format: radio.format,
        rate_hz: plan.rate_hz,
        centers_hz: plan.centers_hz.clone(),
        sweep,
        gain_db: radio.gain_db,
        offset_db: settings.offset_db,
        full_scale: radio.full_scale,
    };
    let reopen = Box::new(move || connect(&address, &settings));
    Ok(Started { driver, buffering, job: Job { plan, dials_hz, settle_s, reopen }, iq })
}

/// The median time of a few retunes. Any that fail are reported when the sweep meets them.
fn time_tuning(driver: &mut dyn Driver, dials_hz: &[f64]) -> f64 {
    let mut times_s = [1, 2, 0].map(|hop| {
        let clock = Clock::start();
        driver.tune(dials_hz[hop % dials_hz.len()]).ok();
        clock.now_s()
    });
    times_s.sort_by(f64::total_cmp);
    times_s[1]
}

fn summarize(iq: &IqInfo) -> String {
    let gain = iq.gain_db.map_or("automatic gain".to_owned(), |db| format!("gain {db} dB"));
    let setup = format!("at {}S/s, {gain}", format_hz(iq.rate_hz).trim_end_matches("Hz"));
    let Some(sweep) = iq.sweep else {
        return format!("tuned to {} {setup}", format_hz(iq.centers_hz[0]));
    };
    let duration = |s: f64| if s < 1.0 { format!("{:.0} ms", (s * 1e3).ceil()) } else { format!("{s:.2} s") };
    format!(
        "sweeping in {} hops {setup}; revisit time about {}, so a transmission of {} or longer is certain \
         to be caught",
        iq.centers_hz.len(),
        duration(sweep.pass_s),
        duration(sweep.pass_s + sweep.dwell as f64 / iq.rate_hz)
    )
}
