//! Channels, and the rows of them that are watched.

use std::ops::Range;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};

use super::units::{MAX_HZ, compact_hz, format_hz, parse_hz, parse_positive_hz};

/// The most channels that one run watches, over all its bands.
pub const MAX_CHANNELS: usize = 2_000_000;

/// The most channels that one filter bank spans. Part of the report format.
pub const SEGMENT_CHANNELS: usize = 512;

/// A slice of spectrum.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Channel {
    pub center_hz: f64,
    pub width_hz: f64,
    /// Users' text: escape it for wherever it is shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

/// A row of channels in order of centre frequency. Listed channels may leave gaps and overlap.
///
/// Logs and MQTT announcements store its serde form, which is checked on reading.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "Layout", into = "Layout")]
pub struct Band {
    label: String,
    layout: Layout,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(tag = "layout", rename_all = "lowercase")]
enum Layout {
    Even { low_hz: f64, width_hz: f64, count: usize },
    Listed { name: String, channels: Vec<Channel> },
}

impl Band {
    /// `count` channels side by side, the first starting at `low_hz`.
    pub fn even(low_hz: f64, width_hz: f64, count: usize) -> Result<Self> {
        Layout::Even { low_hz, width_hz, count }.try_into()
    }

    /// A channel plan. The channels are sorted by centre.
    pub fn listed(name: &str, channels: Vec<Channel>) -> Result<Self> {
        Layout::Listed { name: name.to_owned(), channels }.try_into()
    }

    /// `LOW:HIGH:WIDTH`, or the plan's name, which is users' text.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The number of channels, at least one.
    pub fn count(&self) -> usize {
        match &self.layout {
            Layout::Even { count, .. } => *count,
            Layout::Listed { channels, .. } => channels.len(),
        }
    }

    pub fn center_hz(&self, channel: usize) -> f64 {
        match &self.layout {
            Layout::Even { low_hz, width_hz, .. } => low_hz + (channel as f64 + 0.5) * width_hz,
            Layout::Listed { channels, .. } => channels[channel].center_hz,
        }
    }

    pub fn width_hz(&self, channel: usize) -> f64 {
        match &self.layout {
            Layout::Even { width_hz, .. } => *width_hz,
            Layout::Listed { channels, .. } => channels[channel].width_hz,
        }
    }

    pub fn name(&self, channel: usize) -> Option<&str> {
        match &self.layout {
            Layout::Even { .. } => None,
            Layout::Listed { channels, .. } => channels[channel].name.as_deref(),
        }
    }

    /// One channel's lower and upper edge.
    pub fn edges_hz(&self, channel: usize) -> Range<f64> {
        let (center, half) = (self.center_hz(channel), self.width_hz(channel) / 2.0);
        center - half..center + half
    }

    /// From the lowest edge to the highest.
    pub fn span_hz(&self) -> Range<f64> {
        match &self.layout {
            Layout::Even { low_hz, width_hz, count } => *low_hz..low_hz + *count as f64 * width_hz,
            Layout::Listed { .. } => (1..self.count())
                .map(|channel| self.edges_hz(channel))
                .fold(self.edges_hz(0), |all, one| all.start.min(one.start)..all.end.max(one.end)),
        }
    }

    pub fn narrowest_hz(&self) -> f64 {
        match &self.layout {
            Layout::Even { width_hz, .. } => *width_hz,
            Layout::Listed { channels, .. } => {
                channels.iter().map(|c| c.width_hz).fold(f64::INFINITY, f64::min)
            }
        }
    }

    pub fn segment_count(&self) -> usize {
        self.count().div_ceil(SEGMENT_CHANNELS)
    }

    /// The channels of one segment. Segments are as near equal in size as can be.
    pub fn segment(&self, index: usize) -> Range<usize> {
        let edge = |index: usize| (index as u64 * self.count() as u64 / self.segment_count() as u64) as usize;
        edge(index)..edge(index + 1)
    }
}

fn check_count(count: usize) -> Result<()> {
    ensure!(count > 0, "the band has no channels: give it at least one");
    ensure!(
        count <= MAX_CHANNELS,
        "{count} channels is over the limit of {MAX_CHANNELS}: use wider channels or a narrower band"
    );
    Ok(())
}

fn check_channel(hz: f64, width_hz: f64) -> Result<()> {
    ensure!(
        hz.abs() <= MAX_HZ && (1e-3..=MAX_HZ).contains(&width_hz),
        "a channel at {hz} Hz that is {width_hz} Hz wide is out of range: widths run from 0.001 Hz to 1000 GHz"
    );
    Ok(())
}

impl TryFrom<Layout> for Band {
    type Error = anyhow::Error;

    fn try_from(mut layout: Layout) -> Result<Self> {
        let label = match &mut layout {
            Layout::Even { low_hz, width_hz, count } => {
                check_count(*count)?;
                check_channel(*low_hz, *width_hz)?;
                [*low_hz, *low_hz + *count as f64 * *width_hz, *width_hz].map(compact_hz).join(":")
            }
            Layout::Listed { name, channels } => {
                check_count(channels.len())?;
                channels.iter().try_for_each(|channel| check_channel(channel.center_hz, channel.width_hz))?;
                channels.sort_by(|a, b| a.center_hz.total_cmp(&b.center_hz));
                name.clone()
            }
        };
        Ok(Self { label, layout })
    }
}

impl From<Band> for Layout {
    fn from(band: Band) -> Self {
        band.layout
    }
}

impl FromStr for Band {
    type Err = anyhow::Error;

    /// Reads `LOW:HIGH:WIDTH`. A remainder narrower than one channel is left out.
    fn from_str(text: &str) -> Result<Self> {
        let [low, high, width] = text.split(':').collect::<Vec<_>>()[..] else {
            bail!("{text:?} is not a band: write LOW:HIGH:WIDTH, such as 433.05M:434.8M:25k");
        };
        let (low, high, width) = (parse_hz(low)?, parse_hz(high)?, parse_positive_hz(width)?);
        ensure!(low < high, "{} is not below {}: put the lower edge first", format_hz(low), format_hz(high));
        // The slack lets a rounded width, such as 8.333k, still fill its band.
        let count = ((high - low) / width + 0.01).floor();
        ensure!(
            count >= 1.0,
            "a {} channel does not fit between {} and {}: narrow it, or give the edges a unit, as in 446M",
            format_hz(width),
            format_hz(low),
            format_hz(high)
        );
        Self::even(low, width, count as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_is_cut_from_its_lower_edge() {
        let band: Band = "433050k:434.8M:25000".parse().unwrap();
        assert_eq!((band.label(), band.count()), ("433.05M:434.8M:25k", 70));
        assert_eq!(band.center_hz(34), 433_912_500.0);
    }

    #[test]
    fn senseless_bands_are_refused() {
        for text in ["1M:2M", "2M:1M:25k", "1M:2M:0", "1M:2M:5M", "0:6G:1", "a:b:c"] {
            assert!(text.parse::<Band>().is_err(), "{text}");
        }
        assert!(
            serde_json::from_str::<Band>(r#"{"layout":"even","low_hz":0,"width_hz":1,"count":0}"#).is_err()
        );
    }

    #[test]
    fn segments_tile_the_band_within_their_bound() {
        for count in [1, 512, 513, 67_040] {
            let band = Band::even(0.0, 1.0, count).unwrap();
            let segments: Vec<_> = (0..band.segment_count()).map(|index| band.segment(index)).collect();
            assert!(segments.iter().all(|segment| (1..=SEGMENT_CHANNELS).contains(&segment.len())));
            assert!(segments.into_iter().flatten().eq(0..count));
        }
    }
}
