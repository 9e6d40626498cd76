//! The tuners that RTL-SDRs are built with, and the dongle's ways of reaching below them.

use std::ops::RangeInclusive;

use anyhow::Result;

use crate::model::usage::usage;
use crate::source::radio::pairs::Pairs;

/// The crystal that clocks the converter, and an RTL-SDR Blog V4's tuner too.
pub const CRYSTAL_HZ: f64 = 28.8e6;

/// An RTL-SDR Blog V4 has an upconverter before its R828D.
pub const BLOG_V4_TUNING_HZ: &[RangeInclusive<f64>] = &[0.0..=1764e6];

pub const R82XX_STEPS_DB: &[f64] = &[
    0.0, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4, 28.0, 29.7, 32.8, 33.8,
    36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 44.5, 48.0, 49.6,
];

#[derive(Debug)]
pub struct Tuner {
    /// As SoapyRTLSDR's hardware key.
    pub name: &'static str,
    pub tuning_hz: &'static [RangeInclusive<f64>],
    /// The gains that can be reached through SoapyRTLSDR, which passes on whole decibels only.
    /// Each is reached by asking for its whole part.
    pub steps_db: &'static [f64],
    /// It mixes to an intermediate frequency, so it adds no spike or hump at DC.
    pub low_if: bool,
}

/// In the order of librtlsdr's numbers for them, which rtl_tcp sends.
static TUNERS: [Tuner; 7] = [
    Tuner { name: "unknown", tuning_hz: &[0.0..=u32::MAX as f64], steps_db: &[0.0], low_if: false },
    Tuner {
        name: "E4000",
        tuning_hz: &[52e6..=2200e6],
        steps_db: &[-1.0, 4.0, 9.0, 14.0, 19.0, 24.0, 29.0, 34.0, 42.0],
        low_if: false,
    },
    Tuner { name: "FC0012", tuning_hz: &[22e6..=948.6e6], steps_db: &[-4.0, 19.2], low_if: false },
    Tuner {
        name: "FC0013",
        tuning_hz: &[22e6..=1100e6],
        steps_db: &[-9.9, -7.3, -6.5, -6.0, 5.8, 6.1, 7.0, 17.9, 18.1, 19.1],
        low_if: false,
    },
    Tuner { name: "FC2580", tuning_hz: &[146e6..=308e6, 438e6..=924e6], steps_db: &[0.0], low_if: false },
    Tuner { name: "R820T", tuning_hz: &[24e6..=1764e6], steps_db: R82XX_STEPS_DB, low_if: true },
    Tuner { name: "R828D", tuning_hz: &[24e6..=1764e6], steps_db: R82XX_STEPS_DB, low_if: true },
];

impl Tuner {
    pub fn numbered(number: u8) -> &'static Self {
        TUNERS.get(usize::from(number)).unwrap_or(&TUNERS[0])
    }

    pub fn named(name: &str) -> &'static Self {
        TUNERS.iter().find(|tuner| name.starts_with(tuner.name)).unwrap_or(&TUNERS[0])
    }

    /// On these tuners the RTL-SDR Blog library takes offset tuning to mean the bias tee.
    pub fn refuse_offset_tuning(&self, settings: &Pairs) -> Result<()> {
        if self.low_if && settings.get("offset_tune") == Some("true") {
            return Err(usage("its tuner has no offset tuning, and needs none: leave out offset_tune"));
        }
        Ok(())
    }
}

/// The converter then hears the antenna itself, up to its crystal's frequency.
pub fn samples_directly(settings: &Pairs) -> bool {
    settings.get("direct_samp").is_some_and(|mode| mode != "0")
}
