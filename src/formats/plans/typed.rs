//! A plan typed as TOML.

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::channel;
use crate::model::band::{Channel, MAX_CHANNELS};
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
    channels: Vec<Entry>,
}

/// One channel, or with `count` a row of them.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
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
    pub fn channels(&self) -> Result<Vec<Channel>> {
        let count: u64 = self.channels.iter().map(|entry| u64::from(entry.count.unwrap_or(1))).sum();
        ensure!(
            count <= MAX_CHANNELS as u64,
            "{count} channels is over the limit of {MAX_CHANNELS}: lower `count`"
        );
        let mut channels = Vec::new();
        for (entry, number) in self.channels.iter().zip(1..) {
            channels.extend(
                entry.channels(self.width).with_context(|| format!("entry {number} of its channels"))?,
            );
        }
        Ok(channels)
    }
}

impl Entry {
    fn channels(&self, usual_width: Option<Hz>) -> Result<Vec<Channel>> {
        let width = self.width.or(usual_width).or(self.step);
        let Hz(width_hz) = width.context("it has no width: add one, such as width = \"12.5k\"")?;
        let step_hz = self.step.map_or(width_hz, |Hz(hz)| hz);
        let nth = |index: u32| {
            let center_hz = self.center.0 + f64::from(index) * step_hz;
            let number = u64::from(self.first.unwrap_or(1)) + u64::from(index);
            let name = self
                .name
                .replace("{n}", &number.to_string())
                .replace("{mhz}", &megahertz(center_hz, step_hz));
            channel(center_hz, width_hz, &name)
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
