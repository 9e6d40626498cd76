//! What the centre knows of one node, from its first message until it is forgotten.

use super::allowance::Allowance;
use super::drops::Cause;
use super::inbox::{EARLY_MS, Inbox, When};
use crate::fusion::Offence;
use crate::link::VERSION;
use crate::link::control::Advice;
use crate::link::packet::changes::ChangePacket;
use crate::link::packet::{Flaw, Packet};
use crate::link::topics::Shard;
use crate::model::frame::{NodeHealth, NodeStatus};

/// A node gets at most one warning of each cause in this long.
const WARNING_MS: i64 = 60_000;

/// The pause before advice that is news; before a repeat while there is loss, which may have taken it; and before
/// a repeat when all is well.
const URGENT_ADVICE_MS: i64 = 200;
const LOSSY_ADVICE_MS: i64 = 1000;
const CALM_ADVICE_MS: i64 = 5000;

/// A node that batches is on a dear link, where a calm repeat waits for so many of its batches.
const CALM_BATCHES: i64 = 30;

/// A lost node's clock is blamed when this share of its packets is late, and by this long.
const TELLING_LATENESS: f32 = 0.1;
const TELLING_OFFSET_S: f64 = 0.1;

/// Loss is news when it has grown by this factor.
const LOSS_RISE: f64 = 1.2;

pub struct Peer {
    /// Names it to fusion. A restart does not change it, so a record cannot be shed that way.
    pub id: u64,
    /// `None` until its announcement has come.
    pub inbox: Option<Inbox>,
    pub allowance: Allowance,
    pub offline: bool,
    /// When any message last came from it.
    pub heard_ms: i64,
    /// `None` until it has had a part in a frame, so that a long dead node's retained announcement shows nothing.
    pub status: Option<NodeStatus>,
    wants_announcement: bool,
    advised: Option<(i64, Option<f64>)>,
    warned_ms: [Option<i64>; Cause::ALL.len()],
}

impl Peer {
    pub fn new(id: u64, now_ms: i64) -> Self {
        Self {
            id,
            inbox: None,
            allowance: Allowance::new(now_ms),
            offline: false,
            heard_ms: now_ms,
            status: None,
            wants_announcement: false,
            advised: None,
            warned_ms: Default::default(),
        }
    }

    pub fn take_packet(&mut self, bytes: &[u8], slot: usize, when: When) -> Result<(), Cause> {
        let Some(inbox) = &mut self.inbox else {
            self.wants_announcement = true;
            return Err(Cause::Unannounced);
        };
        let session = inbox.announcement.session;
        let outcome = match ChangePacket::is_meant(bytes) {
            true => ChangePacket::decode(bytes, session).map(|packet| inbox.add_changes(packet, slot, when)),
            false => Packet::decode(bytes, session).map(|packet| inbox.add(packet, slot, when)),
        };
        self.wants_announcement |= outcome == Err(Flaw::Checksum);
        let outcome = outcome.unwrap_or(Err(Cause::Malformed));
        match outcome {
            Ok(()) => self.offline = false,
            Err(Cause::Malformed) => inbox.health.note_malformed(),
            Err(_) => {}
        }
        outcome
    }

    /// Whether it is thought to be sending. A shard that has none of its segments goes by its status alone.
    pub fn is_live(&self, at_ms: i64) -> bool {
        let is_live = |inbox: &Inbox| at_ms < inbox.expected_ms[1] || (!self.offline && !inbox.is_ours());
        self.inbox.as_ref().is_some_and(is_live)
    }

    /// Whether to warn of this now.
    pub fn is_news(&mut self, cause: Cause, now_ms: i64) -> bool {
        let warned_ms = &mut self.warned_ms[cause as usize];
        let is_news = warned_ms.is_none_or(|at_ms| (now_ms - at_ms).abs() >= WARNING_MS);
        if is_news {
            *warned_ms = Some(now_ms);
        }
        is_news
    }

    /// Its health in the frame that starts at `start_ms`, and what to say if that has changed for the worse.
    pub fn health(
        &self,
        inbox: &Inbox,
        offence: Option<Offence>,
        start_ms: i64,
    ) -> (NodeHealth, Option<String>) {
        let (current, link) = (inbox.current(), inbox.health.link());
        let suspect = |why: &str| (NodeStatus::Suspect, format!("is suspect, because {why}"));
        let lost = |why: &str| (NodeStatus::Lost, format!("is lost: {why}"));
        let (status, news) = match (current, offence) {
            _ if inbox.health.is_babbling() && !self.offline => suspect(
                "most of its packets cannot be read: check its version, and that no other node has its id",
            ),
            (None, _) if !self.is_live(start_ms) && self.offline => lost("it went offline"),
            (None, _)
                if !self.is_live(start_ms)
                    && link.late > TELLING_LATENESS
                    && link.clock_offset_s < -TELLING_OFFSET_S =>
            {
                lost(&format!(
                    "its reports come {:.1} s after their frames end: set its clock, or raise --wait",
                    -link.clock_offset_s
                ))
            }
            (None, _) if !self.is_live(start_ms) && link.clock_offset_s > EARLY_MS as f64 / 1e3 => {
                lost(&format!(
                    "its reports come {:.1} s before their frames end: set its clock",
                    link.clock_offset_s
                ))
            }
            (None, _) if !self.is_live(start_ms) => lost("its reports have stopped"),
            (_, Some(offence)) => suspect(offence.describe()),
            (Some(frame), _) if frame.reports.is_empty() && inbox.missing.is_empty() => {
                lost("its radio observes nothing")
            }
            (Some(frame), _) if frame.clipping => (NodeStatus::Clipping, String::new()),
            _ => (NodeStatus::Ok, String::new()),
        };
        let health = NodeHealth {
            name: inbox.info.name.clone(),
            status,
            measurements: current.iter().flat_map(|frame| &frame.reports).map(|report| report.numbers).sum(),
            link: Some(link),
            ..NodeHealth::default()
        };
        (health, Some(news).filter(|news| !news.is_empty() && self.status != Some(status)))
    }

    /// Advice, if any is due. `packets` is the version that the centre wants.
    pub fn advise(&mut self, shard: Shard, packets: u8, nodes: usize, now_ms: i64) -> Option<Advice> {
        let inbox = self.inbox.as_ref().filter(|_| !self.offline);
        let loss = inbox.and_then(|inbox| inbox.health.advised_loss());
        let (elapsed_ms, told) =
            self.advised.map_or((i64::MAX, None), |(at, told)| ((now_ms - at).abs(), told));
        let batch_ms = inbox.and_then(|inbox| inbox.announcement.batch_ms).map_or(0, i64::from);
        let pause_ms = match (loss, told) {
            _ if self.wants_announcement => URGENT_ADVICE_MS,
            (None, _) if packets == VERSION && inbox.is_some() => CALM_ADVICE_MS,
            (None, _) => return None,
            (Some(loss), told) if told.is_none_or(|told| loss > LOSS_RISE * told) => URGENT_ADVICE_MS,
            (Some(0.0), Some(0.0)) if packets > VERSION => CALM_ADVICE_MS.max(CALM_BATCHES * batch_ms),
            (Some(0.0), Some(0.0)) => CALM_ADVICE_MS,
            _ => LOSSY_ADVICE_MS,
        };
        (elapsed_ms >= pause_ms).then(|| {
            self.advised = Some((now_ms, loss));
            let announce = std::mem::take(&mut self.wants_announcement);
            Advice { version: VERSION, shard: shard.to_string(), loss, nodes, announce, packets }
        })
    }
}
