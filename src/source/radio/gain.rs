//! From the gain that a user asks for to the value of each stage.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::{Result, anyhow};

use super::known::gains::{GainRule, Staging};
use super::pairs::Pairs;
use crate::model::units::parse_db;
use crate::model::usage::usage;

const TUNER: &str = "TUNER";
const TUNER_DEFAULT_DB: f64 = 30.0;
/// Everybody calls an RTL-SDR's 49.6 dB "50".
const GRACE_DB: f64 = 1.0;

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

impl Stage {
    pub fn tuner(steps_db: &[f64]) -> Self {
        Self { name: TUNER.to_owned(), range: steps_db[0]..=steps_db[steps_db.len() - 1] }
    }
}

/// A radio's amplifiers.
#[derive(Clone, Debug)]
pub struct Amplifiers {
    rule: GainRule,
    stages: Vec<Stage>,
    /// The overall gains that it takes.
    pub range_db: RangeInclusive<f64>,
    default_db: f64,
}

/// What to ask of the driver.
#[derive(Clone, Debug, PartialEq)]
pub enum GainSetting {
    Auto,
    Overall(f64),
    /// With the overall gain that they come to, unless only the driver knows.
    Stages(Vec<(String, f64)>, Option<f64>),
}

impl Amplifiers {
    /// `range_db` and `present_db` are the driver's own account of the overall gain.
    pub fn new(rule: GainRule, stages: Vec<Stage>, range_db: RangeInclusive<f64>, present_db: f64) -> Self {
        let has_stages = |staging: &Staging| {
            (staging.share)(0.0).iter().all(|(name, _)| stages.iter().any(|stage| stage.name == *name))
        };
        // With automatic gain off, many drivers are left at their deafest.
        let moderate_db = present_db.max(range_db.start().midpoint(*range_db.end()).round());
        let (rule, range_db, default_db) = match rule {
            GainRule::Tuner { steps_db } => (rule, Stage::tuner(steps_db).range, TUNER_DEFAULT_DB),
            GainRule::Staged(staging) if has_stages(staging) => {
                (rule, 0.0..=staging.most_db, staging.default_db)
            }
            GainRule::ByDriver { default_db: Some(db) } => (rule, range_db, db),
            _ => (GainRule::ByDriver { default_db: None }, range_db, moderate_db),
        };
        Self { rule, stages, default_db: default_db.min(*range_db.end()), range_db }
    }

    pub fn setting_for(&self, gain: &Gain) -> Result<GainSetting> {
        let (overall_db, named) = match gain {
            Gain::Auto => return Ok(GainSetting::Auto),
            Gain::Default => (self.default_db, &[][..]),
            Gain::Overall(db) => (within("the gain", *db, &self.range_db)?, &[][..]),
            Gain::Stages(named) => (self.default_db, &named[..]),
        };
        // Stages that the user does not name keep our default, not whatever the last program left.
        let shared = match self.rule {
            GainRule::ByDriver { .. } if named.is_empty() => return Ok(GainSetting::Overall(overall_db)),
            GainRule::ByDriver { .. } => Vec::new(),
            GainRule::Tuner { .. } => vec![(TUNER, overall_db)],
            GainRule::Staged(staging) => (staging.share)(overall_db),
        };
        let mut values: Vec<_> = shared.into_iter().map(|(name, db)| (name.to_owned(), db)).collect();
        for (name, db) in named {
            let stage = self.stage(name)?;
            values.retain(|(other, _)| *other != stage.name);
            values
                .push((stage.name.clone(), within(&format!("the {} gain", stage.name), *db, &stage.range)?));
        }
        let mut total_db = 0.0;
        for (name, db) in &mut values {
            let (request, adds_db) = self.request_and_effect(name, *db);
            (*db, total_db) = (request, total_db + adds_db);
        }
        let is_known = !matches!(self.rule, GainRule::ByDriver { .. });
        Ok(GainSetting::Stages(values, is_known.then_some(total_db)))
    }

    /// What to ask of a stage for `db`, and what that then adds to the overall gain.
    fn request_and_effect(&self, stage: &str, db: f64) -> (f64, f64) {
        match self.rule {
            GainRule::Tuner { steps_db } if stage == TUNER => {
                let step = steps_db.partition_point(|step| *step < db.floor()).min(steps_db.len() - 1);
                (steps_db[step].floor(), steps_db[step])
            }
            GainRule::Staged(staging) => {
                let taken = (staging.taken)(stage, db);
                (taken, (staging.adds_db)(stage, taken))
            }
            _ => (db, db),
        }
    }

    fn stage(&self, name: &str) -> Result<&Stage> {
        self.stages.iter().find(|stage| stage.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<_> = self.stages.iter().map(|stage| stage.name.as_str()).collect();
            usage(format!("there is no gain stage {name}: use {}, or one overall gain", names.join(", ")))
        })
    }
}

/// A driver that states no range is taken at the user's word.
fn within(what: &str, db: f64, range: &RangeInclusive<f64>) -> Result<f64> {
    let (low, high) = (*range.start(), *range.end());
    if low >= high {
        return Ok(db);
    }
    if db <= low - GRACE_DB || db >= high + GRACE_DB {
        return Err(usage(format!("{db} dB is out of range: set {what} from {low} to {high}")));
    }
    Ok(db.clamp(low, high))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::radio::known::Profile;
    use crate::source::radio::known::tuners::Tuner;

    fn setting(rule: GainRule, text: &str) -> Result<GainSetting> {
        let stages = [("TUNER", 49.6), ("LNA", 40.0), ("VGA", 62.0), ("AMP", 14.0), ("MIX", 15.0)]
            .map(|(name, high)| Stage { name: name.to_owned(), range: 0.0..=high });
        Amplifiers::new(rule, stages.into(), 0.0..=76.0, 0.0).setting_for(&text.parse()?)
    }

    fn stages(text: &str, total_db: f64) -> GainSetting {
        let Ok(Gain::Stages(stages)) = text.parse() else { panic!("{text}") };
        GainSetting::Stages(stages, Some(total_db))
    }

    #[test]
    fn an_overall_gain_never_switches_on_the_hackrf_amplifier() {
        for db in 0..=102 {
            let gain = setting(Profile::of("hackrf").gain, &db.to_string()).unwrap();
            let GainSetting::Stages(values, total_db) = gain else { panic!("{gain:?}") };
            assert_eq!(total_db, Some(f64::from(db / 2 * 2)));
            assert!(values.contains(&("AMP".to_owned(), 0.0)));
        }
    }

    #[test]
    fn gains_are_what_the_hardware_takes() {
        let tuner = |name| GainRule::Tuner { steps_db: Tuner::named(name).steps_db };
        for (rule, text, request, total_db) in [
            (tuner("R820T"), "49.6 dB", "TUNER=49", 49.6),
            (tuner("R820T"), "50", "TUNER=49", 49.6),
            (tuner("R820T"), "29.7", "TUNER=29", 29.7),
            (tuner("R820T"), "default", "TUNER=32", 32.8),
            (tuner("E4000"), "20", "TUNER=24", 24.0),
            (tuner("FC0012"), "default", "TUNER=19", 19.2),
            (tuner("FC0013"), "19.7", "TUNER=19", 19.1),
            (Profile::of("hackrf").gain, "lna=30,AMP=1", "VGA=16,LNA=24,AMP=14", 54.0),
            (Profile::of("airspy").gain, "20", "LNA=7,MIX=6,VGA=7", 20.0),
        ] {
            assert_eq!(setting(rule, text).unwrap(), stages(request, total_db), "{text}");
        }
    }

    #[test]
    fn a_driver_that_is_unknown_or_lacks_the_known_stages_starts_in_the_middle() {
        for driver in ["newcomer", "sdrplay"] {
            assert_eq!(setting(Profile::of(driver).gain, "default").unwrap(), GainSetting::Overall(38.0));
        }
    }

    #[test]
    fn impossible_gains_are_refused() {
        for text in ["60", "-1", "nan", "loud", "MIXER=3", "TUNER=x"] {
            assert!(setting(Profile::of("rtlsdr").gain, text).is_err(), "{text}");
        }
        assert!(setting(Profile::of("hackrf").gain, "103").is_err());
    }
}
