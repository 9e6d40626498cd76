//! A plan typed as TOML.

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::widths::Entry;
use crate::model::band::MAX_CHANNELS;
use crate::model::typed::Hz;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    pub name: Option<String>,
    #[serde(default)]
    pub description: String,
    /// For the channels that give none.
    width: Option<Hz>,
    #[serde(default, alias = "channel")]
    channels: Vec<Row>,
}

/// One channel, or with `count` a row of them.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    #[serde(default)]
    name: String,
    #[serde(alias = "centre", alias = "frequency", alias = "center_hz")]
    center: Hz,
    #[serde(alias = "bandwidth", alias = "width_hz")]
    width: Option<Hz>,
    count: Option<u32>,
    step: Option<Hz>,
    /// What `{n}` stands for in the first channel's name.
    first: Option<u32>,
}

impl Plan {
    pub fn entries(&self) -> Result<Vec<Entry>> {
        let count: u64 = self.channels.iter().map(|entry| u64::from(entry.count.unwrap_or(1))).sum();
        ensure!(
            count <= MAX_CHANNELS as u64,
            "{count} channels is over the limit of {MAX_CHANNELS}: lower `count`"
        );
        let mut channels = Vec::new();
        for (entry, number) in self.channels.iter().zip(1..) {
            channels.extend(
                entry.entries(self.width).with_context(|| format!("entry {number} of its channels"))?,
            );
        }
        Ok(channels)
    }
}

impl Row {
    fn entries(&self, usual_width: Option<Hz>) -> Result<Vec<Entry>> {
        let width_hz = self.width.or(usual_width).or(self.step).map(|Hz(hz)| hz);
        ensure!(
            width_hz.is_some() || self.count.is_none(),
            "it has a count but no width: add one, such as width = \"12.5k\""
        );
        let step_hz = self.step.map(|Hz(hz)| hz).or(width_hz).unwrap_or(0.0);
        let nth = |index: u32| {
            let center_hz = self.center.0 + f64::from(index) * step_hz;
            let number = u64::from(self.first.unwrap_or(1)) + u64::from(index);
            let name = self
                .name
                .replace("{n}", &number.to_string())
                .replace("{mhz}", &megahertz(center_hz, step_hz));
            Entry { frequency_hz: center_hz, width_hz, name, ..Entry::default() }.checked()
        };
        (0..self.count.unwrap_or(1)).map(nth).collect()
    }
}

/// As a radio's dial shows it: 98.3, 121.500 or 145.5125.
fn megahertz(center_hz: f64, step_hz: f64) -> String {
    let least = if step_hz >= 100e3 { 1 } else { 3 };
    let decimals =
        (least..6).find(|&decimals| center_hz.round() % 10f64.powi(6 - decimals) == 0.0).unwrap_or(6);
    format!("{:.*}", decimals as usize, center_hz / 1e6)
}
