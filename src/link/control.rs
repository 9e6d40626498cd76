//! The protocol's JSON messages: a node's announcement, and the centre's advice to it.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::VERSION;
use super::packet::LONGEST_FRAME_MS;
use crate::model::band::Band;
use crate::model::filter::FilterKey;
use crate::model::version::check_version;

pub const ONLINE: &[u8] = b"online";
pub const OFFLINE: &[u8] = b"offline";

pub const ANNOUNCEMENT_BYTES: usize = 1 << 20;
pub const FRAMES_MS: RangeInclusive<u32> = 10..=LONGEST_FRAME_MS;
pub const LONGEST_BATCH_MS: u32 = 60_000;
const NODE_BANDS: usize = 256;
const NODE_CHANNELS: usize = 500_000;

/// Reads a message, unless it is of a newer version.
fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    let Versioned { version } = serde_json::from_slice(bytes)?;
    check_version("message", version, VERSION.into())?;
    Ok(serde_json::from_slice(bytes)?)
}

pub fn to_json(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("messages have only text for keys")
}

/// Degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    latitude: f64,
    longitude: f64,
}

impl FromStr for Position {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(north, east): (&str, &str)| {
            Some(Self { latitude: north.trim().parse().ok()?, longitude: east.trim().parse().ok()? })
        };
        (text.split_once(',').and_then(parse))
            .filter(|position| position.latitude.abs() <= 90.0 && position.longitude.abs() <= 180.0)
            .ok_or("give latitude and longitude in degrees, such as 47.37,8.54")
    }
}

/// All that the centre needs to read a node's packets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Announcement {
    pub version: u8,
    /// New at each start. It enters each packet's checksum, so that none is read with the wrong bands.
    pub session: u32,
    /// The start of its first frame.
    pub start_ms: i64,
    pub frame_ms: u32,
    /// Its frames are passes: about `frame_ms` long, and on no grid.
    pub sweeps: bool,
    pub bands: Vec<Arc<Band>>,
    pub filters: FilterKey,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// How long it may keep a frame back, to send it with later ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch_ms: Option<u32>,
}

impl Announcement {
    /// The time from one of its messages on a segment to the next.
    pub fn period_ms(&self) -> u32 {
        self.frame_ms.max(self.batch_ms.unwrap_or(0))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let announcement: Self = parse(bytes)?;
        announcement.check()?;
        Ok(announcement)
    }

    /// Whether a centre would accept it.
    pub fn check(&self) -> Result<()> {
        let Self { bands, frame_ms, .. } = self;
        ensure!(FRAMES_MS.contains(frame_ms), "a node's frames must last from 10 ms to 1 h: change --frame");
        ensure!(self.batch_ms.unwrap_or(0) <= LONGEST_BATCH_MS, "a node's --batch may be a minute at most");
        ensure!(
            (1..=NODE_BANDS).contains(&bands.len())
                && bands.iter().map(|band| band.count()).sum::<usize>() <= NODE_CHANNELS,
            "a node may watch 1 to {NODE_BANDS} bands with {NODE_CHANNELS} channels in all: use fewer or wider ones"
        );
        ensure!(
            (1..bands.len()).all(|index| !bands[..index].contains(&bands[index])),
            "a node may name each band once"
        );
        ensure!(
            to_json(self).len() <= ANNOUNCEMENT_BYTES,
            "a node's channel plans may take 1 MiB as JSON: list fewer channels, or use --band"
        );
        Ok(())
    }
}

/// What a centre is missing from one node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advice {
    pub version: u8,
    /// Each shard speaks for itself, and the node heeds the worst.
    pub shard: String,
    /// The share of its packets that the node should expect to lose; absent while that is not known.
    pub loss: Option<f64>,
    /// How many nodes are reporting. The more there are, the more rarely each may fail.
    pub nodes: usize,
    /// The centre cannot read the node's packets, and wants its announcement again.
    pub announce: bool,
    /// The newest version of packet that the centre wants. One that does not say reads only the first.
    #[serde(default)]
    pub packets: u8,
}

impl Advice {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        parse(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANNOUNCEMENT: &str = include_str!("../../tests/frozen/announcement-v1.json");

    #[test]
    fn the_frozen_messages_are_read() {
        let announcement = Announcement::parse(ANNOUNCEMENT.as_bytes()).unwrap();
        assert_eq!(announcement.bands[0].label(), "433.05M:434.8M:25k");
        assert_eq!(announcement.position, "47.37, 8.54".parse().ok());
        assert_eq!(to_json(&announcement), ANNOUNCEMENT.trim().as_bytes());
        let advice = Advice::parse(include_bytes!("../../tests/frozen/advice-v1.json")).unwrap();
        assert_eq!((advice.loss, advice.nodes, advice.packets), (Some(0.12), 3, 0));
    }

    #[test]
    fn newer_and_senseless_announcements_are_refused_with_the_reason() {
        for (from, to, reason) in [
            (r#""version":1,"session":1"#, r#""version":2"#, "upgrade"),
            (r#""frame_ms":50"#, r#""frame_ms":0"#, "--frame"),
            (r#""count":70"#, r#""count":600000"#, "500000 channels"),
        ] {
            let error = Announcement::parse(ANNOUNCEMENT.replace(from, to).as_bytes()).unwrap_err();
            assert!(error.to_string().contains(reason), "{error}");
        }
    }
}
