//! What the measurements call for, as a config file.

use toml::{Table, Value};

use crate::model::units::compact_hz;
use crate::source::radio::Probe;

/// `None` where the default serves.
pub struct Advice {
    pub gain_db: Option<f64>,
    pub rate_hz: Option<f64>,
    pub settle_s: Option<f64>,
}

impl Advice {
    /// With the settings that the radio was measured with.
    pub fn config(&self, probe: &Probe) -> Table {
        let settings = &probe.settings;
        let entries = [
            ("device", Some(probe.address.to_string())),
            ("gain", self.gain_db.map(|db| db.to_string())),
            ("rate", self.rate_hz.map(compact_hz)),
            ("settle", self.settle_s.map(|seconds| format!("{}ms", (1e3 * seconds).ceil()))),
            ("ppm", (settings.ppm != 0.0).then(|| settings.ppm.to_string())),
            ("bias-tee", settings.bias_tee.map(|on| if on { "on" } else { "off" }.to_owned())),
            ("antenna", settings.antenna.clone()),
            ("driver-setting", Some(settings.driver_settings.to_string()).filter(|text| !text.is_empty())),
            ("converter-offset", (settings.converter_hz != 0.0).then(|| compact_hz(settings.converter_hz))),
        ];
        entries.into_iter().filter_map(|(key, text)| Some((key.to_owned(), Value::String(text?)))).collect()
    }
}
