//! The centre's end of the network: messages in, frames and advice out.
//!
//! Frames lie on the UTC grid of the quickest node, and each is decided a fixed time after its end, and later
//! by the longest batch of any node. A slower node's report stands from its own end until its next is due.

mod allowance;
mod assembly;
mod drops;
mod health;
mod inbox;
mod peer;
mod roster;
mod track;

use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;

pub use self::drops::{Cause, Traffic};
use self::inbox::{Inbox, When};
use self::peer::Peer;
use self::roster::Roster;
use self::track::Means;
use super::control::to_json;
use super::mqtt::Message;
use super::topics::{Prefix, Shard};
use super::{CHANGES_VERSION, VERSION};
use crate::fusion::{Fusion, Input};
use crate::model::filter::FilterBanks;
use crate::model::frame::Frame;
use crate::model::report::Interval;
use crate::recovery::{Method, UpdateMode};

/// The frame length until some node has named one.
const IDLE_FRAME_MS: i64 = 50;

#[derive(Clone, Debug)]
pub struct Settings {
    pub prefix: Prefix,
    pub shard: Shard,
    /// How long after a frame's end it is decided.
    pub wait_ms: i64,
    pub method: Method,
    pub update: UpdateMode,
}

impl Settings {
    /// The newest version of packet that suits this decoder.
    fn wanted_packets(&self) -> u8 {
        if (self.method, self.update) == (Method::Auto, UpdateMode::Dynamic) {
            CHANGES_VERSION
        } else {
            VERSION
        }
    }
}

pub struct Hub {
    settings: Settings,
    roster: Roster,
    fusion: Fusion,
    /// For reports that follow change.
    banks: FilterBanks,
    traffic: Arc<Traffic>,
    /// The time of offset zero.
    origin_ms: i64,
    decided_ms: i64,
    /// The end of the last frame that had any node in it.
    shown_ms: i64,
    frame_ms: i64,
    /// How much longer than `wait_ms` it waits, for nodes that batch.
    batch_ms: i64,
    connected: bool,
}

impl Hub {
    pub fn new(settings: Settings, start_ms: i64, traffic: Arc<Traffic>) -> Self {
        Self {
            fusion: Fusion::wary(settings.method, settings.update),
            roster: Roster::default(),
            origin_ms: start_ms,
            decided_ms: start_ms,
            shown_ms: start_ms,
            frame_ms: IDLE_FRAME_MS,
            batch_ms: 0,
            banks: FilterBanks::default(),
            connected: false,
            settings,
            traffic,
        }
    }

    /// Takes a message, or says why it was dropped.
    pub fn receive(&mut self, topic: &str, payload: &[u8], now_ms: i64) -> Result<(), Cause> {
        let when = When { now_ms, next_end_ms: self.next_end_ms() };
        let outcome = self.roster.take(&self.settings, topic, payload, when);
        self.traffic.count(outcome);
        if outcome.is_ok() && topic.ends_with("/announce") {
            self.choose_pace();
        }
        outcome
    }

    /// The broker has been reached, for the first time or again.
    pub fn connected(&mut self, now_ms: i64) {
        if !std::mem::replace(&mut self.connected, true) {
            self.decided_ms = self.decided_ms.max(now_ms);
        }
        self.roster.reconnected(now_ms);
    }

    fn choose_pace(&mut self) {
        let live = self.roster.peers.values().filter(|peer| peer.is_live(self.decided_ms));
        let inboxes = live.filter_map(|peer| peer.inbox.as_ref());
        self.frame_ms = inboxes.clone().map(Inbox::pace_ms).min().unwrap_or(self.frame_ms);
        let longest_ms = inboxes.filter_map(|inbox| inbox.announcement.batch_ms).max();
        self.batch_ms = self.batch_ms.max(longest_ms.map_or(0, i64::from));
    }

    fn next_end_ms(&self) -> i64 {
        (self.decided_ms.div_euclid(self.frame_ms) + 1) * self.frame_ms
    }

    /// When [`Self::decide`] is to be called next, after all messages that came before then.
    pub fn due_ms(&self) -> i64 {
        self.next_end_ms() + self.settings.wait_ms + self.batch_ms
    }

    pub fn decided_ms(&self) -> i64 {
        self.decided_ms
    }

    pub fn frame_ms(&self) -> i64 {
        self.frame_ms
    }

    /// Whether there is no node to make frames for.
    pub fn is_idle(&self) -> bool {
        self.roster.peers.is_empty()
    }

    /// Whether the clock has been set back to before frames that are decided already.
    pub fn is_ahead_of(&self, now_ms: i64) -> bool {
        now_ms + self.settings.wait_ms < self.decided_ms
    }

    /// Goes on from `now_ms`, with no frames for the time between. Offsets never go back, even if the clock does.
    pub fn jump_to(&mut self, now_ms: i64) {
        if self.is_ahead_of(now_ms) {
            self.origin_ms -= self.decided_ms - (now_ms - self.settings.wait_ms);
            (self.roster, self.shown_ms) = (Roster::default(), now_ms - self.settings.wait_ms);
        }
        self.decided_ms = (now_ms - self.settings.wait_ms - self.batch_ms).max(self.shown_ms);
    }

    /// Decides the next frame. There is none while no node is in the picture.
    pub fn decide(&mut self, out_of_time: &(dyn Fn() -> bool + Sync)) -> Result<Option<Frame>> {
        let end_ms = self.next_end_ms();
        let start_ms = self.shown_ms.max(end_ms - self.frame_ms);
        self.decided_ms = end_ms;
        self.roster.forget(end_ms);
        let mut means = Means { banks: &mut self.banks, out_of_time };
        let mut shown: Vec<&mut Peer> = Vec::new();
        for peer in self.roster.peers.values_mut() {
            let Some(inbox) = &mut peer.inbox else { continue };
            inbox.advance(end_ms, end_ms - start_ms, &mut means);
            if peer.status.is_some() || inbox.current().is_some() || inbox.is_expected(end_ms) {
                shown.push(peer);
            }
        }
        let inboxes = || shown.iter().filter_map(|peer| Some((&**peer, peer.inbox.as_ref()?)));
        let inputs: Vec<Input> = inboxes()
            .map(|(peer, inbox)| input(peer.id, inbox, inbox.weight(end_ms, end_ms - start_ms)))
            .collect();
        let continuous = inboxes().all(|(_, inbox)| !inbox.announcement.sweeps);
        let bands = self.fusion.decide(&inputs, out_of_time)?;
        let (nodes, news): (Vec<_>, Vec<_>) = (inboxes().zip(self.fusion.offences()))
            .map(|((peer, inbox), &offence)| peer.health(inbox, offence, start_ms))
            .unzip();
        shown.iter_mut().zip(&nodes).for_each(|(peer, node)| peer.status = Some(node.status));
        for (node, news) in nodes.iter().zip(news) {
            news.into_iter().for_each(|news| self.roster.warn(format!("node {} {news}", node.name)));
        }
        // When a node that batched has gone, the delay is made up at twice the pace.
        self.batch_ms = (self.batch_ms - self.frame_ms / 2).max(0);
        self.choose_pace();
        if nodes.is_empty() {
            return Ok(None);
        }
        self.shown_ms = end_ms;
        let seconds = |ms: i64| ms as f64 / 1e3;
        let interval =
            Interval { offset_s: seconds(start_ms - self.origin_ms), duration_s: seconds(end_ms - start_ms) };
        Ok(Some(Frame { time: Timestamp::from_millisecond(start_ms)?, interval, continuous, bands, nodes }))
    }

    /// What is due to be told to the nodes.
    pub fn advise(&mut self, now_ms: i64) -> Vec<Message> {
        let Settings { prefix, shard, .. } = &self.settings;
        let nodes = self.roster.peers.values().filter(|peer| peer.is_live(now_ms)).count();
        let packets = self.settings.wanted_packets();
        let advise = |(name, peer): (&String, &mut Peer)| {
            Some(Message::new(prefix.advice(name), to_json(&peer.advise(*shard, packets, nodes, now_ms)?)))
        };
        self.roster.peers.iter_mut().filter_map(advise).collect()
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.roster.warnings)
    }
}

fn input(id: u64, inbox: &Inbox, weight: f32) -> Input<'_> {
    Input {
        id,
        info: &inbox.info,
        reports: inbox.current().map_or(&[], |frame| &frame.reports),
        missing: &inbox.missing,
        weight,
    }
}
