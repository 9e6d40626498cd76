//! The nodes that the centre knows, and the checks on all that they send.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Settings;
use super::allowance::Allowance;
use super::drops::Cause;
use super::inbox::{Inbox, When};
use super::peer::Peer;
use crate::link::VERSION;
use crate::link::control::{ANNOUNCEMENT_BYTES, Announcement, OFFLINE, ONLINE};
use crate::link::packet::PACKET_BYTES;
use crate::link::topics::Topic;
use crate::model::band::{Band, MAX_CHANNELS};
use crate::recovery::Method;

const MOST_NODES: usize = 1024;
const MOST_BANDS: usize = 1024;

/// A silent node stays in the picture this long, with its bands unknown.
const FORGET_MS: i64 = 600_000;

/// A node heard this shortly before the broker went away is taken to be on its way back.
const CUT_OFF_MS: i64 = 5000;

/// Between two frames, no more warnings than this are kept.
const MOST_WARNINGS: usize = 20;

#[derive(Default)]
pub struct Roster {
    pub peers: BTreeMap<String, Peer>,
    pub warnings: Vec<String>,
    /// Equal bands share one pointer, which makes them cheap to compare.
    bands: Vec<Arc<Band>>,
    ids: u64,
}

impl Roster {
    pub fn take(
        &mut self,
        settings: &Settings,
        topic: &str,
        payload: &[u8],
        when: When,
    ) -> Result<(), Cause> {
        let (name, topic) = settings.prefix.parse(topic).ok_or(Cause::Malformed)?;
        if !self.peers.contains_key(name) {
            self.admit(name, when.now_ms)?;
        }
        let mut reason = None;
        let outcome = self.take_from(settings, name, topic, payload, when, &mut reason);
        if let Err(cause) = outcome
            && let Some(advice) = advice_on(cause)
            && self.peer(name).is_news(cause, when.now_ms)
        {
            let reason = reason.unwrap_or(advice);
            self.warn(format!("dropping messages from node {name} ({}): {reason}", cause.name()));
        }
        outcome
    }

    fn peer(&mut self, name: &str) -> &mut Peer {
        self.peers.get_mut(name).expect("it was admitted")
    }

    fn take_from(
        &mut self,
        settings: &Settings,
        name: &str,
        topic: Topic,
        payload: &[u8],
        when: When,
        reason: &mut Option<String>,
    ) -> Result<(), Cause> {
        let (peer, now_ms) = (self.peer(name), when.now_ms);
        peer.heard_ms = now_ms;
        if payload.len() > if topic == Topic::Announcement { ANNOUNCEMENT_BYTES } else { *PACKET_BYTES.end() }
        {
            return Err(Cause::Oversized);
        }
        peer.allowance.spend(payload.len(), now_ms)?;
        match (topic, payload) {
            (Topic::Reports { slot }, _) => {
                let follows = |peer: &Peer| peer.inbox.as_ref().is_some_and(Inbox::follows_change);
                let (followed, outcome) = (follows(peer), peer.take_packet(payload, slot, when));
                if settings.wanted_packets() == VERSION && follows(peer) && !followed {
                    self.warn(format!(
                        "node {name} sent reports that follow change, to which --method and --update do not apply: \
                         it stops if advice reaches it, or if it is started with --update full"
                    ));
                }
                return outcome;
            }
            (Topic::Status, ONLINE) => {
                let was_offline = std::mem::take(&mut peer.offline);
                peer.inbox.iter_mut().filter(|_| was_offline).for_each(|inbox| inbox.rejoin(now_ms));
            }
            (Topic::Status, OFFLINE | []) => {
                peer.offline = true;
                peer.inbox.iter_mut().for_each(Inbox::dismiss);
            }
            (Topic::Status, _) => return Err(Cause::Malformed),
            // Clearing a retained announcement is how a node is retired.
            (Topic::Announcement, []) => (peer.inbox, peer.status) = (None, None),
            (Topic::Announcement, _) => {
                let announcement = Announcement::parse(payload).map_err(|error| {
                    *reason = Some(format!("its announcement is refused: {:.200}", error.to_string()));
                    Cause::Malformed
                })?;
                return self.announce(settings, name, announcement, when);
            }
        }
        Ok(())
    }

    fn admit(&mut self, name: &str, now_ms: i64) -> Result<(), Cause> {
        if self.peers.len() >= MOST_NODES {
            let idle = self.peers.iter().filter(|(_, peer)| !peer.is_live(now_ms));
            let stalest = idle.min_by_key(|(_, peer)| (peer.status.is_some(), peer.heard_ms));
            let stalest = stalest.ok_or(Cause::Full)?.0.clone();
            self.peers.remove(&stalest);
        }
        self.ids += 1;
        self.peers.insert(name.to_owned(), Peer::new(self.ids, now_ms));
        Ok(())
    }

    fn announce(
        &mut self,
        settings: &Settings,
        name: &str,
        mut announcement: Announcement,
        When { now_ms, next_end_ms }: When,
    ) -> Result<(), Cause> {
        let peer = self.peer(name);
        if peer.inbox.as_ref().is_some_and(|inbox| inbox.announcement == announcement) {
            return Ok(());
        }
        // What the old session still owes stays owed.
        let owed = peer.inbox.take().filter(|old| next_end_ms <= old.expected_ms[1]);
        let owed_since_ms = owed.map_or(i64::MAX, |old| old.expected_ms[0]);
        self.share_bands(&mut announcement.bands)?;
        let mut others = self.peers.values().filter_map(|peer| peer.inbox.as_ref());
        if settings.method == Method::Completion
            && others.any(|other| other.info.filters != announcement.filters)
        {
            self.warn(format!(
                "node {name} has filters of its own, so --method joint stands in for completion: \
                 start all nodes with --method completion and one --seed"
            ));
        }
        let mut inbox = Inbox::new(name, announcement, settings.shard, now_ms);
        inbox.expected_ms[0] = inbox.expected_ms[0].min(owed_since_ms);
        let peer = self.peer(name);
        if !peer.offline {
            inbox.expect(now_ms);
        }
        peer.inbox = Some(inbox);
        Ok(())
    }

    fn share_bands(&mut self, bands: &mut [Arc<Band>]) -> Result<(), Cause> {
        let announced = || self.peers.values().filter_map(|peer| peer.inbox.as_ref());
        let in_use: std::collections::HashSet<_> =
            announced().flat_map(|inbox| &inbox.info.bands).map(Arc::as_ptr).collect();
        self.bands.retain(|band| in_use.contains(&Arc::as_ptr(band)));
        for band in bands {
            match self.bands.iter().find(|known| **known == *band) {
                Some(known) => *band = known.clone(),
                None => self.bands.push(band.clone()),
            }
        }
        let channels: usize = self.bands.iter().map(|band| band.count()).sum();
        if self.bands.len() > MOST_BANDS || channels > MAX_CHANNELS { Err(Cause::Full) } else { Ok(()) }
    }

    /// Nodes find a restarted broker one by one, and the first must not free what only the last can hear.
    pub fn reconnected(&mut self, now_ms: i64) {
        let cut_ms = self.peers.values().map(|peer| peer.heard_ms).max().unwrap_or(now_ms);
        let batch_ms =
            |peer: &Peer| peer.inbox.as_ref().and_then(|inbox| inbox.announcement.batch_ms).unwrap_or(0);
        let was_there = |peer: &&mut Peer| cut_ms - peer.heard_ms < CUT_OFF_MS + i64::from(batch_ms(peer));
        for peer in self.peers.values_mut().filter(was_there) {
            peer.inbox.iter_mut().filter(|_| peer.status.is_some()).for_each(|inbox| inbox.rejoin(now_ms));
        }
    }

    pub fn forget(&mut self, now_ms: i64) {
        self.peers.retain(|_, peer| now_ms - peer.heard_ms < FORGET_MS || peer.is_live(now_ms));
    }

    pub fn warn(&mut self, text: String) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(text);
        }
    }
}

/// What to tell the user, for causes that a sound link does not have.
fn advice_on(cause: Cause) -> Option<String> {
    Some(match cause {
        Cause::Malformed => "check its version, and that no other node has its id".to_owned(),
        Cause::Oversized => {
            format!("a packet may have {} bytes, and an announcement 1 MiB", PACKET_BYTES.end())
        }
        Cause::Flood => {
            format!("a node may send {} a second: raise its --frame or --packet-size", Allowance::RATE)
        }
        Cause::Full => {
            format!("a centre takes {MOST_BANDS} bands and {MAX_CHANNELS} channels: use another --prefix")
        }
        Cause::Early => "its clock is ahead of this one: run NTP on both".to_owned(),
        Cause::Unannounced | Cause::Late | Cause::Duplicate => return None,
    })
}
