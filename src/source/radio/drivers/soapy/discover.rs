//! Finds SoapySDR radios, and explains why when there are none.

use anyhow::{Result, anyhow, bail, ensure};
use soapysdr::{Args, Device};

use super::log;
use crate::model::usage::usage;
use crate::source::radio::known::Profile;
use crate::source::radio::pairs::Pairs;

/// These choose by place in the list. Drivers differ in which of them they heed, so none is passed on.
const INDEX_KEYS: [&str; 3] = ["index", "rtl", "hackrf"];
/// These name a radio, whether or not its driver looks at them.
const NAMING_KEYS: [&str; 5] = ["serial", "label", "product", "manufacturer", "tuner"];

/// What to try when a radio is not listed.
pub const NOT_FOUND_REMEDY: &str = "check that it is plugged in, that no other program has it, that its udev \
     rules are installed, and that so is its SoapySDR module (such as soapysdr-module-rtlsdr)";

const BUSY_REMEDY: &str = "stop any other program that is using it, and check its udev rules; an RTL-SDR \
     may be held by the kernel's TV driver (sudo modprobe -r dvb_usb_rtl28xxu)";

/// A radio that SoapySDR lists.
#[derive(Clone, Debug, PartialEq)]
pub struct Attached {
    /// All that its driver says of it.
    pub details: Pairs,
    /// Another radio has the same serial number, so the driver cannot tell them apart.
    pub duplicate: bool,
}

impl Attached {
    /// The arguments that select this radio, also after it has been plugged in again.
    pub fn address(&self) -> Pairs {
        let has_serial = self.details.get("serial").is_some();
        let mut keys: Vec<_> = self.details.iter().collect();
        keys.retain(|(key, _)| !has_serial || ["driver", "serial"].contains(key));
        keys.into_iter().collect()
    }

    pub fn label(&self) -> &str {
        self.details.get("label").or(self.details.get("driver")).unwrap_or_default()
    }

    /// Drivers write serial numbers with and without zeros in front, and some take a part of one.
    fn goes_by(&self, key: &str, wanted: &str) -> bool {
        let wanted = wanted.trim_start_matches('0').to_ascii_lowercase();
        let own = self.details.get(key).filter(|_| NAMING_KEYS.contains(&key));
        own.is_none_or(|own| own.to_ascii_lowercase().contains(&wanted))
    }

    /// Why it cannot be used, with the remedy.
    pub fn problem(&self) -> Option<String> {
        if self.duplicate {
            let serial = self.details.get("serial").unwrap_or_default();
            Some(format!(
                "several radios have the serial number {serial}, so the driver cannot tell them apart: \
                 plug in one at a time and give each its own (for an RTL-SDR, rtl_eeprom -s NUMBER)"
            ))
        } else {
            (self.details.get("tuner") == Some("unavailable")).then(|| format!("it is busy: {BUSY_REMEDY}"))
        }
    }
}

/// The radios that match `filter`. Sound cards count only when asked for.
pub fn attached(filter: &Pairs) -> Result<Vec<Attached>> {
    log::silence();
    let found = soapysdr::enumerate(filter.iter().collect::<Args>())
        .map_err(|error| anyhow!("SoapySDR could not search for radios: {}", error.message))?;
    let mut found: Vec<Pairs> = found.iter().map(|args| args.iter().collect()).collect();
    found.retain(|radio| radio.get("driver") != Some("audio") || filter.get("driver").is_some());
    let twins = |a: &Pairs, b: &Pairs| ["driver", "serial"].iter().all(|key| a.get(key) == b.get(key));
    let describe = |details: &Pairs| Attached {
        details: details.clone(),
        duplicate: details.get("driver") == Some("rtlsdr")
            && found.iter().filter(|other| twins(details, other)).count() > 1,
    };
    Ok(found.iter().map(describe).collect())
}

/// Those of the radios listed that every key of `filter` agrees with, or `None` if none was listed.
pub fn selected(filter: &Pairs) -> Result<Option<Vec<Attached>>> {
    let search = without_index(filter);
    let mut found = attached(&search)?;
    if found.is_empty() {
        return Ok(None);
    }
    found.retain(|radio| search.iter().all(|(key, value)| radio.goes_by(key, value)));
    if let Some((key, index)) = filter.iter().find(|(key, _)| INDEX_KEYS.contains(key)) {
        let index =
            index.parse().map_err(|_| usage(format!("{key}={index} is no number: count radios from 0")))?;
        found.retain(|radio| {
            key == "index" || radio.details.get("driver").is_some_and(|own| own.starts_with(key))
        });
        found = found.into_iter().nth(index).into_iter().collect();
    }
    for radio in &found {
        refuse_idle_keys(&search, radio, found.len())?;
    }
    Ok(Some(found))
}

fn without_index(filter: &Pairs) -> Pairs {
    filter.iter().filter(|(key, _)| !INDEX_KEYS.contains(key)).collect()
}

/// A key that a driver does not list may be a setting of its own. But among several radios, it was meant
/// to choose one.
fn refuse_idle_keys(filter: &Pairs, radio: &Attached, matches: usize) -> Result<()> {
    let known_keys = Profile::of(radio.details.get("driver").unwrap_or_default()).device_keys;
    let is_idle = |key: &str| known_keys.map_or(matches > 1, |keys| !keys.contains(&key));
    match filter.iter().find(|(key, _)| radio.details.get(key).is_none() && is_idle(key)) {
        Some((key, value)) => Err(usage(format!(
            "{key}={value} in --device selects no radio: choose by serial or index, as `sparsense devices` \
             lists them, and give a driver's settings with --driver-setting"
        ))),
        None => Ok(()),
    }
}

/// Narrows what the user wrote to one radio that is not among `taken`, and adds it to them.
pub fn choose(wanted: Option<&Pairs>, taken: &mut Vec<Pairs>) -> Result<Pairs> {
    let filter = wanted.cloned().unwrap_or_default();
    let Some(found) = selected(&filter)? else {
        ensure!(filter.get("driver").is_some(), "no radio was found: {NOT_FOUND_REMEDY}");
        // Some drivers open radios that they cannot list, and the others' refusal tells why.
        return Ok(filter);
    };
    ensure!(!found.is_empty(), "no radio matches {filter}: `sparsense devices` lists those attached");
    if wanted.is_none() && found.len() > 1 {
        let choices: String = found.iter().map(|radio| format!("\n  --device {}", radio.address())).collect();
        return Err(usage(format!("{} radios are attached: choose one or more with{choices}", found.len())));
    }
    let free = found.iter().filter(|radio| !taken.contains(&radio.address()));
    let Some(radio) = free.min_by_key(|radio| radio.problem().is_some()) else {
        return Err(usage(format!(
            "--device {filter} names a radio that is already in use by this run: give each --device its own \
             serial, as `sparsense devices` lists them"
        )));
    };
    let mut address = radio.address();
    if let Some(problem) = radio.problem() {
        bail!("cannot use {address}: {problem}");
    }
    taken.push(address.clone());
    // An index has done its job, and may mean another radio after replugging.
    let is_extra = |key: &str| radio.address().get(key).is_none();
    address.0.extend(without_index(&filter).0.into_iter().filter(|(key, _)| is_extra(key)));
    Ok(address)
}

pub fn open_device(address: &Pairs) -> Result<Device> {
    let driver = address.get("driver").unwrap_or_default();
    // Of two values for one key, the later stands.
    let args: Args = Profile::of(driver).device_args.iter().copied().chain(address.iter()).collect();
    Device::new(args).or_else(|error| {
        ensure!(
            !error.message.ends_with("make() no match"),
            "SoapySDR has no driver called {driver:?}: check the spelling, or install its module \
             (on Debian, soapysdr-module-{})",
            driver.to_ascii_lowercase()
        );
        ensure!(!attached(address)?.is_empty(), "no radio matches {address}: {NOT_FOUND_REMEDY}");
        bail!("cannot open {address} ({}): {BUSY_REMEDY}", error.message)
    })
}
