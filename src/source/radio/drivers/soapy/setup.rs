//! Applies a user's settings to a SoapySDR device, and notices those that it would ignore.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use soapysdr::Device;
use soapysdr::Direction::Rx;

use super::modules;
use super::stream::native_format;
use crate::model::units::MAX_HZ;
use crate::model::usage::usage;
use crate::source::radio::abilities::Abilities;
use crate::source::radio::gain::{Amplifiers, Gain, GainSetting, Stage};
use crate::source::radio::known::gains::GainRule;
use crate::source::radio::known::tuners::{CRYSTAL_HZ, Tuner, samples_directly};
use crate::source::radio::known::{BIAS_TEE_KEYS, Profile, RTL_SDR};
use crate::source::radio::pairs::Pairs;
use crate::source::radio::ranges::Ranges;
use crate::source::radio::settings::Settings;

/// Applies all but the bias tee, and learns what the radio can then do.
pub fn apply(device: &Device, name: String, address: &Pairs, settings: &Settings) -> Result<Abilities> {
    let driver = address.get("driver").unwrap_or_default();
    let profile = Profile::of(address.get("remote:driver").unwrap_or(driver));
    let hardware = device.hardware_key().unwrap_or_default();
    let tuner = profile.is(&RTL_SDR).then(|| Tuner::named(&hardware));
    tuner.map_or(Ok(()), |tuner| tuner.refuse_offset_tuning(&settings.driver_settings))?;
    write_settings(device, profile, &settings.driver_settings)?;
    choose_antenna(device, settings.antenna.as_deref())?;

    let rule = tuner.map_or(profile.gain, |tuner| GainRule::Tuner { steps_db: tuner.steps_db });
    let amplifiers = amplifiers(device, rule)?;
    let direct = samples_directly(&settings.driver_settings);
    let (format, full_scale) = native_format(device);
    let about: Pairs = device.hardware_info().map(|info| info.iter().collect()).unwrap_or_default();
    let mut details = modules::versions(driver);
    details.push(("Hardware", format!("{hardware} {about}")));
    Ok(Abilities {
        name,
        profile,
        tuning_hz: if direct {
            vec![0.0..=CRYSTAL_HZ]
        } else {
            or_any(stated(device.frequency_range(Rx, 0)))
        },
        rates_hz: profile
            .rates_hz
            .map_or_else(|| or_any(stated(device.get_sample_rate_range(Rx, 0))), Vec::from),
        filters_hz: profile.filters_hz.map_or_else(|| stated(device.bandwidth_range(Rx, 0)), Vec::from),
        format,
        full_scale,
        gain_db: set_gain(device, &amplifiers, &settings.gain)?,
        amplifiers,
        residual_ppm: correct_crystal(device, settings.ppm)?,
        distant: ["remote", "rtltcp"].contains(&driver),
        clean_at_dc: tuner.is_some_and(|tuner| tuner.low_if),
        warnings: Vec::new(),
        details,
    })
}

fn inclusive(range: &soapysdr::Range) -> RangeInclusive<f64> {
    range.minimum..=range.maximum
}

fn stated(ranges: Result<Vec<soapysdr::Range>, soapysdr::Error>) -> Ranges {
    ranges.unwrap_or_default().iter().filter(|range| range.maximum > 0.0).map(inclusive).collect()
}

/// A driver that states no limits is taken to have none.
fn or_any(ranges: Ranges) -> Ranges {
    if ranges.is_empty() { vec![0.0..=MAX_HZ] } else { ranges }
}

fn write_settings(device: &Device, profile: &Profile, settings: &Pairs) -> Result<()> {
    for (key, value) in settings.iter() {
        device
            .write_setting(key, value)
            .map_err(|error| usage(format!("its driver refuses {key}={value} ({error}): check the value")))?;
        // Other drivers have settings that cannot be read back.
        if profile.is_tested && device.read_setting(key)? != value {
            return Err(usage(format!(
                "its driver ignores {key}={value}: check the name, and write a switch as true or false"
            )));
        }
    }
    Ok(())
}

fn choose_antenna(device: &Device, wanted: Option<&str>) -> Result<()> {
    let Some(wanted) = wanted else { return Ok(()) };
    let names = device.antennas(Rx, 0)?;
    match names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) {
        Some(name) => device.set_antenna(Rx, 0, &**name).context("cannot choose its antenna"),
        None => Err(usage(format!("it has no antenna port {wanted}: use {}", names.join(" or ")))),
    }
}

fn amplifiers(device: &Device, rule: GainRule) -> Result<Amplifiers> {
    let stage =
        |name: String| Ok(Stage { range: inclusive(&device.gain_element_range(Rx, 0, &*name)?), name });
    let stages = device.list_gains(Rx, 0)?.into_iter().map(stage).collect::<Result<_>>()?;
    let range_db = device.gain_range(Rx, 0).as_ref().map_or(0.0..=0.0, inclusive);
    // What automatic gain has reached is no default.
    let is_automatic = device.gain_mode(Rx, 0).unwrap_or(false);
    let present_db = device.gain(Rx, 0).ok().filter(|_| !is_automatic).unwrap_or(*range_db.start());
    Ok(Amplifiers::new(rule, stages, range_db, present_db))
}

/// Returns the overall gain, unless that is automatic.
pub fn set_gain(device: &Device, amplifiers: &Amplifiers, gain: &Gain) -> Result<Option<f64>> {
    let setting = amplifiers.setting_for(gain)?;
    if device.has_gain_mode(Rx, 0)? {
        device.set_gain_mode(Rx, 0, setting == GainSetting::Auto)?;
    } else if setting == GainSetting::Auto {
        return Err(usage("it has no automatic gain: give --gain in dB, or leave it out"));
    }
    let known_db = match setting {
        GainSetting::Auto => return Ok(None),
        GainSetting::Overall(db) => device.set_gain(Rx, 0, db).map(|()| None),
        GainSetting::Stages(stages, total_db) => stages
            .iter()
            .try_for_each(|(name, db)| device.set_gain_element(Rx, 0, &**name, *db))
            .map(|()| total_db),
    };
    Ok(known_db.context("cannot set its gain")?.or_else(|| device.gain(Rx, 0).ok()))
}

/// Has the radio correct the whole parts per million if it can, and returns what is left to do.
fn correct_crystal(device: &Device, ppm: f64) -> Result<f64> {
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
    /// The driver's name for it, and what the user wants, if the user has said.
    wanted: Option<(&'static str, bool)>,
    is_on: bool,
}

impl BiasTee {
    pub fn find(device: &Device, settings: &Settings) -> Result<Self> {
        let is_known = |key: &&str| device.read_setting(*key).is_ok_and(|value| !value.is_empty());
        let by_hand = BIAS_TEE_KEYS.into_iter().find(|key| settings.driver_settings.get(key) == Some("true"));
        let wanted = match settings.bias_tee {
            Some(on) => BIAS_TEE_KEYS.into_iter().find(is_known).map(|key| (key, on)),
            None => by_hand.map(|key| (key, true)),
        };
        if settings.bias_tee == Some(true) && wanted.is_none() {
            return Err(usage(
                "its driver has no bias tee by a known name: switch it on with --driver-setting",
            ));
        }
        Ok(Self { device: device.clone(), wanted, is_on: by_hand.is_some() })
    }

    pub fn switch(&mut self) -> Result<()> {
        let Some((key, on)) = self.wanted else { return Ok(()) };
        self.is_on = on;
        self.device
            .write_setting(key, if on { "true" } else { "false" })
            .context("cannot switch its bias tee")
    }
}

impl Drop for BiasTee {
    fn drop(&mut self) {
        if let Some((key, _)) = self.wanted.filter(|_| self.is_on) {
            // This fails only if the radio has gone, and its power with it.
            self.device.write_setting(key, "false").ok();
        }
    }
}
