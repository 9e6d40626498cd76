//! Applies a user's settings to a SoapySDR device, and notices those that it would ignore.

use anyhow::{Context, Result};
use soapysdr::Device;
use soapysdr::Direction::Rx;

use super::family::{Family, Ranges};
use super::gain::{Gain, Stage};
use super::pairs::Pairs;
use crate::model::usage::usage;

/// The names of the bias tee in the RTL-SDR and Airspy, HackRF, SDRplay and bladeRF modules.
const BIAS_TEE_KEYS: [&str; 4] = ["biastee", "bias_tx", "biasT_ctrl", "biastee_rx"];

/// An RTL-SDR that samples directly hears up to its crystal's frequency, whatever its driver says.
pub fn direct_sampling_range(settings: &Pairs) -> Option<Ranges> {
    settings.get("direct_samp").filter(|mode| *mode != "0").map(|_| vec![0.0..=28.8e6])
}

pub fn write_settings(device: &Device, family: Family, settings: &Pairs) -> Result<()> {
    for (key, value) in settings.iter() {
        if (key, value) == ("offset_tune", "true") && device.hardware_key()?.contains("R82") {
            return Err(usage("its tuner has no offset tuning, and needs none: leave out offset_tune"));
        }
        device
            .write_setting(key, value)
            .map_err(|error| usage(format!("its driver refuses {key}={value} ({error}): check the value")))?;
        // Other drivers have settings that cannot be read back.
        if family != Family::Other && device.read_setting(key)? != value {
            return Err(usage(format!(
                "its driver ignores {key}={value}: check the name, and write a switch as true or false"
            )));
        }
    }
    Ok(())
}

pub fn choose_antenna(device: &Device, wanted: Option<&str>) -> Result<()> {
    let Some(wanted) = wanted else { return Ok(()) };
    let names = device.antennas(Rx, 0)?;
    match names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) {
        Some(name) => device.set_antenna(Rx, 0, &**name).context("cannot choose its antenna"),
        None => Err(usage(format!("it has no antenna port {wanted}: use {}", names.join(" or ")))),
    }
}

/// Returns the total gain, unless that is automatic.
pub fn set_gain(device: &Device, family: Family, gain: &Gain) -> Result<Option<f64>> {
    let stage = |name: String| {
        let range = device.gain_element_range(Rx, 0, &*name)?;
        Ok(Stage { name, range: range.minimum..=range.maximum })
    };
    let stages = device.list_gains(Rx, 0)?.into_iter().map(stage).collect::<Result<Vec<_>>>()?;
    let gain = gain.resolve(family, &stages)?;
    if device.has_gain_mode(Rx, 0)? {
        device.set_gain_mode(Rx, 0, gain == Gain::Auto)?;
    } else if gain == Gain::Auto {
        return Err(usage("it has no automatic gain: give --gain in dB, or leave it out"));
    }
    match &gain {
        Gain::Auto => return Ok(None),
        // Raising the gain of a radio that we do not know might switch on an amplifier.
        Gain::Default => {}
        Gain::Overall(db) => device.set_gain(Rx, 0, *db)?,
        Gain::Stages(stages) => {
            for (name, db) in stages {
                device.set_gain_element(Rx, 0, &**name, *db).context("cannot set its gain")?;
            }
        }
    }
    Ok(if family == Family::Other { device.gain(Rx, 0).ok() } else { gain.total_db() })
}

/// Has the radio correct the whole parts per million if it can, and returns what is left to do.
pub fn correct_crystal(device: &Device, ppm: f64) -> Result<f64> {
    let whole = ppm.round();
    if whole == 0.0 || !device.list_frequencies(Rx, 0)?.iter().any(|component| component == "CORR") {
        return Ok(ppm);
    }
    device.set_component_frequency(Rx, 0, "CORR", whole, ()).context("cannot set its ppm")?;
    Ok(ppm - whole)
}

/// Power on the antenna port, which an RTL-SDR would otherwise leave on after it is closed.
pub struct BiasTee {
    device: Device,
    key: &'static str,
}

impl BiasTee {
    pub fn switch_on(device: &Device) -> Result<Self> {
        let is_known = |key: &&str| device.read_setting(*key).is_ok_and(|value| !value.is_empty());
        let key = BIAS_TEE_KEYS.into_iter().find(is_known).ok_or_else(|| {
            usage("its driver has no bias tee by a known name: switch it on with --driver-setting")
        })?;
        device.write_setting(key, "true").context("cannot switch on its bias tee")?;
        Ok(Self { device: device.clone(), key })
    }
}

impl Drop for BiasTee {
    fn drop(&mut self) {
        // This fails only if the radio has gone, and its power with it.
        self.device.write_setting(self.key, "false").ok();
    }
}
