//! Uplinks and a hub, joined by a simulated network on a simulated clock: for tests and benchmarks.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::VERSION;
use super::control::Announcement;
use super::hub::{Hub, Settings, Traffic};
use super::mqtt::Message;
use super::topics::Shard;
use super::uplink::{Margin, Sending, Uplink};
use crate::model::band::Band;
use crate::model::filter::{FilterDesign, FilterKey, mix};
use crate::model::frame::{Frame, State};
use crate::model::reading::Reading;
use crate::model::report::{DIRECT, Interval, Report, unobserved};
use crate::recovery::{Method, UpdateMode};

/// Shortly before the packets' 32-bit time wraps.
pub const START_MS: i64 = (413 << 32) / 1000 * 1000;
pub const TICK_MS: i64 = 50;

pub struct SimulatedNode {
    pub uplink: Uplink,
    band: Arc<Band>,
    pub frame_ms: i64,
    pub hears: Vec<usize>,
    /// The level of a channel that it hears, at a time. NaN leaves it unobserved.
    pub level_db: fn(usize, i64) -> f32,
    clock_error_ms: i64,
}

/// A quite new level in every frame.
pub fn jumping_db(channel: usize, now_ms: i64) -> f32 {
    3.0 + ((channel as i64 * 7 + now_ms) % 41) as f32 * 0.9
}

/// A level of its own for each channel, which noise moves by up to 0.3 dB either way.
pub fn steady_db(channel: usize, now_ms: i64) -> f32 {
    let noise = mix(channel as u64, now_ms as u64) as u8;
    6.0 + (channel * 7 % 41) as f32 * 0.9 + 0.6 * f32::from(noise) / 255.0
}

impl SimulatedNode {
    pub fn new(number: u32, channels: usize, hears: impl IntoIterator<Item = usize>) -> Self {
        Self::with(number, channels, hears, |_, _| {})
    }

    pub fn with(
        number: u32,
        channels: usize,
        hears: impl IntoIterator<Item = usize>,
        change: impl Fn(&mut Sending, &mut Announcement),
    ) -> Self {
        let band = Arc::new(Band::even(0.0, 1.0, channels).unwrap());
        let mut sending = Sending {
            prefix: "s".parse().unwrap(),
            id: number.to_string(),
            packet_bytes: 1200,
            margin: Some(Margin::Auto),
            method: Method::Auto,
            update: UpdateMode::Dynamic,
        };
        let mut announcement = Announcement {
            version: VERSION,
            session: number,
            start_ms: START_MS,
            frame_ms: TICK_MS as u32,
            sweeps: false,
            bands: vec![band.clone()],
            filters: FilterKey { design: FilterDesign::Gaussian, seed: 0, node: number },
            position: None,
            batch_ms: None,
        };
        change(&mut sending, &mut announcement);
        let (frame_ms, clock_error_ms) = (announcement.frame_ms.into(), announcement.start_ms - START_MS);
        let uplink = Uplink::new(sending, announcement);
        Self {
            uplink,
            band,
            frame_ms,
            hears: hears.into_iter().collect(),
            level_db: jumping_db,
            clock_error_ms,
        }
    }

    /// One that hears steady levels, and sends so much at a time.
    pub fn steady(
        number: u32,
        channels: usize,
        hears: impl IntoIterator<Item = usize>,
        margin: Margin,
        batch_ms: Option<u32>,
    ) -> Self {
        let change = |sending: &mut Sending, announcement: &mut Announcement| {
            (sending.margin, announcement.batch_ms) = (Some(margin), batch_ms);
        };
        Self { level_db: steady_db, ..Self::with(number, channels, hears, change) }
    }

    /// The messages for the frame that ends now, if one does.
    pub fn send(&mut self, now_ms: i64) -> Vec<Message> {
        if (now_ms - START_MS) % self.frame_ms != 0 {
            return Vec::new();
        }
        let report = |segment: usize| {
            let channels = self.band.segment(segment);
            let mut levels_db = vec![0.0; channels.len()];
            for &channel in self.hears.iter().filter(|channel| channels.contains(channel)) {
                levels_db[channel - channels.start] = (self.level_db)(channel, now_ms);
            }
            let (rows, values): (_, Vec<f32>) =
                (DIRECT..).zip(levels_db.iter().copied()).filter(|level| !level.1.is_nan()).unzip();
            Report {
                segment,
                unobserved: unobserved(&levels_db),
                active: values.iter().filter(|&&level| level > 0.0).count() as u16,
                threshold_db: 2.0,
                scatter_db: 0.47,
                rows,
                values,
                ..Report::default()
            }
        };
        let offset_s = (now_ms - START_MS - self.frame_ms) as f64 / 1e3;
        let reading = Reading {
            interval: Interval { offset_s, duration_s: self.frame_ms as f64 / 1e3 },
            reports: (0..self.band.segment_count()).map(report).collect(),
            ..Reading::default()
        };
        self.uplink.send(&reading, now_ms + self.clock_error_ms)
    }
}

pub struct Network {
    pub sites: Vec<SimulatedNode>,
    pub hub: Hub,
    pub traffic: Arc<Traffic>,
    pub now_ms: i64,
    pub two_way: bool,
    pub rng: ChaCha8Rng,
    /// For the next centre to start.
    pub settings: Settings,
    /// What a broker would keep, by topic.
    pub retained: BTreeMap<String, Vec<u8>>,
}

impl Network {
    pub fn new(sites: Vec<SimulatedNode>) -> Self {
        Self::sharded(sites, Shard { number: 1, of: 1 })
    }

    pub fn sharded(sites: Vec<SimulatedNode>, shard: Shard) -> Self {
        let (prefix, traffic) = ("s".parse().unwrap(), Arc::<Traffic>::default());
        let settings =
            Settings { prefix, shard, wait_ms: 500, method: Method::Auto, update: UpdateMode::Dynamic };
        let hub = Hub::new(settings.clone(), START_MS, traffic.clone());
        let (rng, retained) = (SeedableRng::seed_from_u64(1), BTreeMap::new());
        Self { sites, hub, traffic, now_ms: START_MS, two_way: true, rng, settings, retained }
    }

    /// Starts a centre that knows only what the broker has retained.
    pub fn restart_centre(&mut self) {
        self.hub = Hub::new(self.settings.clone(), self.now_ms, self.traffic.clone());
        for (topic, payload) in &self.retained {
            self.hub.receive(topic, payload, self.now_ms).ok();
        }
    }

    /// `carry` may do what it likes with each tick's messages.
    pub fn run(
        &mut self,
        ticks: usize,
        mut carry: impl FnMut(&mut Vec<Message>, &mut ChaCha8Rng),
    ) -> Vec<Frame> {
        let mut frames = Vec::new();
        for _ in 0..ticks {
            self.now_ms += TICK_MS;
            while self.hub.due_ms() <= self.now_ms {
                frames.extend(self.hub.decide(&|| false).unwrap());
            }
            let mut messages = self.sites.iter_mut().flat_map(|site| site.send(self.now_ms)).collect();
            carry(&mut messages, &mut self.rng);
            for Message { topic, payload, retained } in messages {
                self.hub.receive(&topic, &payload, self.now_ms).ok();
                self.retained.extend(retained.then_some((topic, payload)));
            }
            for advice in self.hub.advise(self.now_ms).into_iter().filter(|_| self.two_way) {
                let number: usize = advice.topic.rsplit('/').next().unwrap().parse().unwrap();
                if let Some(site) = self.sites.get_mut(number) {
                    site.uplink.heed(&advice.payload, self.now_ms);
                }
            }
        }
        frames
    }

    pub fn last(&mut self, ticks: usize) -> Frame {
        self.run(ticks, |_, _| {}).pop().unwrap()
    }
}

pub fn those(frame: &Frame, state: State) -> Vec<usize> {
    (0..).zip(&frame.bands[0].states).filter(|(_, each)| **each == state).map(|pair| pair.0).collect()
}

/// Drops this share of the report packets.
pub fn lose(share: f64) -> impl Fn(&mut Vec<Message>, &mut ChaCha8Rng) {
    move |messages, rng| messages.retain(|message| message.retained || !rng.random_bool(share))
}
