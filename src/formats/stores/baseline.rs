//! A stored noise baseline: each channel's power with the antenna off, as JSON.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::formats::files::input::Input;
use crate::formats::files::text::read_all;
use crate::model::band::Band;
use crate::model::source::SourceKind;
use crate::model::version::check_version;

const FORMAT: &str = "sparsense-baseline";
const VERSION: u32 = 1;

/// The widest step between two gains of an R820T tuner.
const GAIN_STEP_DB: f64 = 4.0;

/// The settings that a baseline holds for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conditions {
    rate_hz: Option<f64>,
    gain_db: Option<f64>,
    /// Absent for a sweep.
    center_hz: Option<f64>,
    offset_db: f64,
}

impl Conditions {
    pub fn of(signal: &SourceKind) -> Self {
        let SourceKind::Iq(iq) = signal else { return Self::default() };
        let center_hz = iq.centers_hz.first().copied().filter(|_| iq.sweep.is_none());
        Self { rate_hz: Some(iq.rate_hz), gain_db: iq.gain_db, center_hz, offset_db: iq.offset_db }
    }
}

#[derive(Serialize, Deserialize)]
struct Stamp {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    #[serde(flatten)]
    stamp: Stamp,
    conditions: Conditions,
    bands: Vec<BandBaseline>,
}

#[derive(Serialize, Deserialize)]
pub struct BandBaseline {
    pub band: Arc<Band>,
    /// In hundredths of a dB; null where the channel was not observed.
    pub power_cdb: Vec<Option<i32>>,
}

impl Baseline {
    pub fn new(conditions: Conditions, bands: Vec<BandBaseline>) -> Self {
        Self { stamp: Stamp { format: FORMAT.to_owned(), version: VERSION }, conditions, bands }
    }

    pub fn write(&self, mut out: impl Write) -> Result<()> {
        serde_json::to_writer(&mut out, self)?;
        Ok(writeln!(out).and_then(|()| out.flush())?)
    }

    pub fn read(path: &Path) -> Result<Self> {
        const NOT_ONE: &str = "it is not a baseline: make one with --save-baseline";
        let text = read_all(Input::open(path)?)?;
        let stamp = serde_json::from_str::<Stamp>(&text)
            .ok()
            .filter(|stamp| stamp.format == FORMAT)
            .context(NOT_ONE)?;
        check_version("baseline", stamp.version, VERSION)?;
        serde_json::from_str(&text).context(NOT_ONE)
    }

    /// Each channel's power in dB, counted through `bands`, on the scale of a source with these `conditions`.
    pub fn powers_db(&self, bands: &[Arc<Band>], conditions: &Conditions) -> Result<Vec<f32>> {
        let stored = &self.conditions;
        // A tuner rounds the gain up to its next step, and a baseline may hold the figure that was asked for.
        let is_rounded = |then: &f64| {
            conditions.gain_db.is_some_and(|now| {
                then.fract() == 0.0 && now.fract() != 0.0 && (0.0..=GAIN_STEP_DB).contains(&(now - then))
            })
        };
        for (flag, then, now) in [
            ("--rate", stored.rate_hz, conditions.rate_hz),
            ("--gain", stored.gain_db.filter(|then| !is_rounded(then)), conditions.gain_db),
            ("--center", stored.center_hz, conditions.center_hz),
        ] {
            let (then, now) = then.zip(now).unwrap_or_default();
            ensure!(
                (then - now).abs() <= 1e-6 * then.abs(),
                "it was taken at {flag} {then}, not {now}: use that, or save a new one"
            );
        }
        let shift_db = (conditions.offset_db - stored.offset_db) as f32;
        let mut powers_db = Vec::new();
        for band in bands {
            let own = self.bands.iter().find(|own| own.band == *band && own.power_cdb.len() == band.count());
            let own = own.with_context(|| {
                format!("it does not hold the band {}: save a new one with that band", band.label())
            })?;
            powers_db.extend(
                own.power_cdb.iter().map(|cdb| cdb.map_or(f32::NAN, |cdb| cdb as f32 / 100.0 + shift_db)),
            );
        }
        Ok(powers_db)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::samples::SampleFormat;
    use crate::model::source::IqInfo;

    #[test]
    fn the_frozen_sample_opens_for_its_own_tuning_only() {
        let baseline = Baseline::read(Path::new("tests/frozen/baseline-v1.json")).unwrap();
        let bands = [Arc::new("100M:100.3M:100k".parse().unwrap())];
        let at = |rate_hz| Conditions::of(&SourceKind::Iq(IqInfo::fixed(SampleFormat::Cu8, rate_hz, 100e6)));
        let powers_db = baseline.powers_db(&bands, &at(1e6)).unwrap();
        assert!(powers_db[..2] == [-45.5, -45.25] && powers_db[2].is_nan());
        assert!(baseline.powers_db(&bands, &at(2e6)).unwrap_err().to_string().contains("--rate 1000000"));
    }

    #[test]
    fn a_whole_gain_also_holds_for_the_step_that_a_tuner_rounds_it_up_to() {
        let at = |gain_db| Conditions { gain_db: Some(gain_db), ..Conditions::default() };
        for (then, now, holds) in [
            (20.7, 20.7, true),
            (20.0, 20.7, true),
            (4.0, 7.7, true),
            (20.0, 25.4, false),
            (20.0, 19.7, false),
            (20.0, 22.0, false),
            (19.7, 20.7, false),
        ] {
            let powers_db = Baseline::new(at(then), Vec::new()).powers_db(&[], &at(now));
            assert_eq!(powers_db.is_ok(), holds, "{then} {now}");
        }
    }
}
