//! The centre's end of the network: messages in, frames and advice out.
//!
//! Frames lie on the UTC grid of the quickest node, and each is decided a fixed time after its end. A slower
//! node's report stands from its own end until its next is due.

mod allowance;
mod assembly;
mod drops;
mod health;
mod inbox;
mod peer;
mod roster;

use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;

pub use self::drops::{Cause, Traffic};
use self::inbox::Inbox;
use self::peer::Peer;
use self::roster::{Roster, When};
use super::control::to_json;
use super::mqtt::Message;
use super::topics::{Prefix, Shard};
use crate::fusion::{Fusion, Input};
use crate::model::frame::Frame;
use crate::model::report::Interval;
use crate::recovery::{Method, UpdateMode};

/// The frame length until some node has named one.
const IDLE_FRAME_MS: i64 = 50;

/// In judging a node, a second counts for at least one report, however slow the node is.
const SLOWEST_JUDGING_MS: u32 = 1000;

#[derive(Clone, Debug)]
pub struct Settings {
    pub prefix: Prefix,
    pub shard: Shard,
    /// How long after a frame's end it is decided.
    pub wait_ms: i64,
    pub method: Method,
    pub update: UpdateMode,
}

pub struct Hub {
    settings: Settings,
    roster: Roster,
    fusion: Fusion,
    traffic: Arc<Traffic>,
    /// The time of offset zero.
    origin_ms: i64,
    decided_ms: i64,
    /// The end of the last frame that had any node in it.
    shown_ms: i64,
    frame_ms: i64,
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
        let paces = live.filter_map(|peer| peer.inbox.as_ref()).map(Inbox::pace_ms);
        self.frame_ms = paces.min().unwrap_or(self.frame_ms);
    }

    fn next_end_ms(&self) -> i64 {
        (self.decided_ms.div_euclid(self.frame_ms) + 1) * self.frame_ms
    }

    /// When [`Self::decide`] is to be called next, after all messages that came before then.
    pub fn due_ms(&self) -> i64 {
        self.next_end_ms() + self.settings.wait_ms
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
        self.decided_ms = now_ms - self.settings.wait_ms;
    }

    /// Decides the next frame. There is none while no node is in the picture.
    pub fn decide(&mut self, out_of_time: &(dyn Fn() -> bool + Sync)) -> Result<Option<Frame>> {
        let end_ms = self.next_end_ms();
        let start_ms = self.shown_ms.max(end_ms - self.frame_ms);
        self.decided_ms = end_ms;
        self.roster.forget(end_ms);
        let mut shown: Vec<&mut Peer> = Vec::new();
        for peer in self.roster.peers.values_mut() {
            let Some(inbox) = &mut peer.inbox else { continue };
            inbox.advance(end_ms, end_ms - start_ms);
            if peer.status.is_some() || inbox.current().is_some() || inbox.is_expected(end_ms) {
                shown.push(peer);
            }
        }
        let inboxes = || shown.iter().filter_map(|peer| Some((&**peer, peer.inbox.as_ref()?)));
        let inputs: Vec<Input> =
            inboxes().map(|(peer, inbox)| input(peer.id, inbox, end_ms - start_ms)).collect();
        let continuous = inboxes().all(|(_, inbox)| !inbox.announcement.sweeps);
        let bands = self.fusion.decide(&inputs, out_of_time)?;
        let (nodes, news): (Vec<_>, Vec<_>) = (inboxes().zip(self.fusion.offences()))
            .map(|((peer, inbox), &offence)| peer.health(inbox, offence, start_ms))
            .unzip();
        shown.iter_mut().zip(&nodes).for_each(|(peer, node)| peer.status = Some(node.status));
        for (node, news) in nodes.iter().zip(news) {
            news.into_iter().for_each(|news| self.roster.warn(format!("node {} {news}", node.name)));
        }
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
        let advise = |(name, peer): (&String, &mut Peer)| {
            Some(Message::new(prefix.advice(name), to_json(&peer.advise(*shard, nodes, now_ms)?)))
        };
        self.roster.peers.iter_mut().filter_map(advise).collect()
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.roster.warnings)
    }
}

fn input(id: u64, inbox: &Inbox, frame_ms: i64) -> Input<'_> {
    Input {
        id,
        info: &inbox.info,
        reports: inbox.current().map_or(&[], |frame| &frame.reports),
        missing: &inbox.missing,
        weight: frame_ms as f32 / inbox.announcement.frame_ms.min(SLOWEST_JUDGING_MS) as f32,
    }
}
