//! From the gain that a user asks for to the value of each stage.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Result, anyhow};

use super::family::Family;
use super::pairs::Pairs;
use crate::model::units::parse_db;
use crate::model::usage::usage;

const RTL_SDR_DEFAULT_DB: f64 = 30.0;
const HACKRF_DEFAULT_DB: f64 = 32.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Gain {
    /// A moderate fixed gain.
    #[default]
    Default,
    Auto,
    Overall(f64),
    Stages(Vec<(String, f64)>),
}

impl FromStr for Gain {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let wrong = || anyhow!("write a gain like 30, auto, default or LNA=24,VGA=20");
        let db = |text: &str| parse_db(text).map_err(|_| wrong());
        match text.trim().to_ascii_lowercase().as_str() {
            "default" => Ok(Self::Default),
            "auto" => Ok(Self::Auto),
            stages if stages.contains('=') => {
                let pairs: Pairs = text.parse()?;
                let stages = pairs.iter().map(|(name, value)| Ok((name.to_owned(), db(value)?)));
                stages.collect::<Result<_>>().map(Self::Stages)
            }
            overall => db(overall).map(Self::Overall),
        }
    }
}

/// One amplifier of a radio.
#[derive(Clone, Debug)]
pub struct Stage {
    pub name: String,
    pub range: RangeInclusive<f64>,
}

impl Gain {
    /// Checks the gain against a radio's stages. For the known families the answer is `Auto` or `Stages`,
    /// at the values that the hardware will really take; other drivers share out an overall gain themselves.
    pub fn resolve(&self, family: Family, stages: &[Stage]) -> Result<Self> {
        let wanted = match (self, family) {
            (Self::Default | Self::Overall(_), Family::Other) | (Self::Auto, _) => return Ok(self.clone()),
            (Self::Default, Family::RtlSdr) => vec![("TUNER".to_owned(), RTL_SDR_DEFAULT_DB)],
            (Self::Overall(db), Family::RtlSdr) => vec![("TUNER".to_owned(), *db)],
            (Self::Default, Family::HackRf) => hackrf_stages(HACKRF_DEFAULT_DB)?,
            (Self::Overall(db), Family::HackRf) => hackrf_stages(*db)?,
            (Self::Stages(named), _) => named.clone(),
        };
        // Stages that the user does not name keep our default, not whatever the last program left.
        let mut values = match (self, family) {
            (Self::Stages(_), Family::RtlSdr | Family::HackRf) => {
                Self::Default.resolve(family, stages)?.into_stages()
            }
            _ => Vec::new(),
        };
        for (name, db) in wanted {
            let stage = find_stage(stages, &name)?;
            // Half a dB of grace, because everybody calls an RTL-SDR's 49.6 dB "50".
            let (low, high) = (*stage.range.start(), *stage.range.end());
            if db < low || db > high + 0.5 {
                let name = &stage.name;
                return Err(usage(format!(
                    "{db} dB is out of range: set the {name} gain from {low} to {high}"
                )));
            }
            values.retain(|(other, _)| *other != stage.name);
            values.push((stage.name.clone(), round_down(family, &stage.name, db.min(high))));
        }
        Ok(Self::Stages(values))
    }

    fn into_stages(self) -> Vec<(String, f64)> {
        if let Self::Stages(stages) = self { stages } else { Vec::new() }
    }

    /// `None` where only the driver knows.
    pub fn total_db(&self) -> Option<f64> {
        match self {
            Self::Default | Self::Auto => None,
            Self::Overall(db) => Some(*db),
            Self::Stages(stages) => Some(stages.iter().map(|(_, db)| db).sum()),
        }
    }
}

fn find_stage<'a>(stages: &'a [Stage], name: &str) -> Result<&'a Stage> {
    stages.iter().find(|stage| stage.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names: Vec<_> = stages.iter().map(|stage| stage.name.as_str()).collect();
        usage(format!("there is no gain stage {name}: use {}, or one overall gain", names.join(", ")))
    })
}

/// The driver's own sharing-out switches on the RF amplifier, which a strong signal can destroy.
fn hackrf_stages(db: f64) -> Result<Vec<(String, f64)>> {
    if !(0.0..=102.0).contains(&db) {
        return Err(usage(format!(
            "{db} dB is out of range: set the gain from 0 to 102, or by stage like LNA=40,VGA=62,AMP=14"
        )));
    }
    let lna = ((db / 16.0).round() * 8.0).min(40.0);
    Ok([("LNA", lna), ("VGA", db - lna), ("AMP", 0.0)].map(|(name, db)| (name.to_owned(), db)).into())
}

/// The drivers round down silently and echo the request.
fn round_down(family: Family, stage: &str, db: f64) -> f64 {
    let step = match (family, stage) {
        (Family::Other, _) => return db,
        (Family::RtlSdr, _) => 1.0,
        (Family::HackRf, "LNA") => 8.0,
        (Family::HackRf, "VGA") => 2.0,
        (Family::HackRf, _) => return if db > 0.0 { 14.0 } else { 0.0 },
    };
    (db / step).floor() * step
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolve(text: &str, family: Family) -> Result<Gain> {
        let stages = [("TUNER", 49.6), ("LNA", 40.0), ("VGA", 62.0), ("AMP", 14.0)]
            .map(|(name, high)| Stage { name: name.to_owned(), range: 0.0..=high });
        text.parse::<Gain>()?.resolve(family, &stages)
    }

    #[test]
    fn an_overall_gain_never_switches_on_the_hackrf_amplifier() {
        for db in 0..=102 {
            let gain = resolve(&db.to_string(), Family::HackRf).unwrap();
            assert_eq!(gain.total_db(), Some(f64::from(db / 2 * 2)));
            assert!(gain.into_stages().contains(&("AMP".to_owned(), 0.0)));
        }
    }

    #[test]
    fn gains_are_what_the_hardware_takes() {
        assert_eq!(resolve("49.6 dB", Family::RtlSdr).unwrap().total_db(), Some(49.0));
        assert_eq!(resolve("50", Family::RtlSdr).unwrap().total_db(), Some(49.0));
        let staged = resolve("lna=30,AMP=1", Family::HackRf).unwrap();
        assert_eq!(staged, "VGA=16,LNA=24,AMP=14".parse().unwrap());
    }

    #[test]
    fn impossible_gains_are_refused() {
        for text in ["60", "-1", "nan", "loud", "MIXER=3", "TUNER=x"] {
            assert!(resolve(text, Family::RtlSdr).is_err(), "{text}");
        }
        assert!(resolve("103", Family::HackRf).is_err());
    }
}
