//! Numbers and channels, as every kind of line writes them.

use serde::{Serialize, Serializer};

use crate::model::band::Band;
use crate::output::words::rounded;

/// Hertz to three decimals, with no `.0` on a whole number.
pub struct Hz(pub f64);

impl Serialize for Hz {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let hz = rounded(self.0, 3);
        if hz.fract() == 0.0 { serializer.serialize_i64(hz as i64) } else { serializer.serialize_f64(hz) }
    }
}

pub fn seconds(value: f64) -> f64 {
    rounded(value, 9)
}

pub fn decibels(value: f32) -> f64 {
    rounded(value.into(), 1)
}

pub fn share(value: f64) -> f64 {
    rounded(value, 9)
}

#[derive(Serialize)]
pub struct Busy<'a> {
    channel: usize,
    center_hz: Hz,
    snr_db: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
}

impl<'a> Busy<'a> {
    pub fn new(band: &'a Band, channel: usize, snr_db: f32) -> Self {
        Self {
            channel,
            center_hz: Hz(band.center_hz(channel)),
            snr_db: decibels(snr_db),
            name: band.name(channel),
        }
    }
}
