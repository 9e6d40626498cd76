//! The node's end of the network: readings in, messages out.

mod change_packer;
mod clock;
mod margin;
mod packer;

use self::change_packer::{ChangePacker, Packing, Stamp};
use self::clock::Stamper;
pub use self::margin::Margin;
use self::margin::{Outlook, Risk};
use self::packer::Packer;
use super::CHANGES_VERSION;
use super::control::{Advice, Announcement, FRAMES_MS, ONLINE, to_json};
use super::mqtt::Message;
use super::packet::Header;
use super::packet::changes::ChangePacket;
use super::topics::{Place, Prefix, Topic, places};
use crate::model::filter::FilterBanks;
use crate::model::frame::NodeStatus;
use crate::model::reading::Reading;
use crate::node::{Measurements, Mixer};
use crate::recovery::{Method, UpdateMode};

/// The announcement is repeated, in case it was lost, at pauses that double from the first to the last.
const FIRST_REPEAT_MS: i64 = 100;
const LAST_REPEAT_MS: i64 = 60_000;

/// A centre that wants whole reports is taken to be gone when it has been silent this long, and for so many frames.
/// One that is there advises every few seconds, once it has had 15 packets.
const WHOLE_MS: i64 = 60_000;
const WHOLE_FRAMES: i64 = 30;

/// How a node sends its reports.
#[derive(Clone, Debug)]
pub struct Sending {
    pub prefix: Prefix,
    pub id: String,
    pub packet_bytes: usize,
    /// With a margin the uplink chooses the rows, and needs readings with every level unmixed. Without, it
    /// sends the rows that it is given.
    pub margin: Option<Margin>,
    pub method: Method,
    pub update: UpdateMode,
}

impl Sending {
    /// Whether its reports follow change, where the centres allow.
    pub fn follows_change(&self) -> bool {
        self.margin.is_some()
            && Measurements::Auto.for_decoder(self.method, self.update) == Measurements::Changes
    }
}

pub struct Uplink {
    sending: Sending,
    announcement: Announcement,
    places: Vec<Place>,
    stamper: Stamper,
    packer: Packer,
    /// One for each segment.
    change_packers: Vec<ChangePacker>,
    packing: Packing,
    /// When a centre last asked for whole reports.
    whole_asked_ms: Option<i64>,
    /// The start of the first frame that is being kept back, and when it was ready.
    batch: Option<(i64, i64)>,
    outlook: Option<Outlook>,
    /// When it last announced itself, and the pause before the next time.
    announced: Option<(i64, i64)>,
}

impl Uplink {
    /// Readings' offsets count from the announcement's `start_ms`.
    pub fn new(sending: Sending, announcement: Announcement) -> Self {
        let Announcement { start_ms, frame_ms, sweeps, filters, .. } = announcement;
        let mixer = sending.margin.map(|_| Mixer::new(filters, sending.method));
        let places = places(announcement.bands.iter().map(|band| &**band));
        Self {
            change_packers: (0..)
                .zip(&places)
                .map(|(at, place)| ChangePacker::new(at, place.channels))
                .collect(),
            packing: Packing {
                key: filters,
                banks: FilterBanks::default(),
                packet_bytes: sending.packet_bytes,
                batch_ms: announcement.batch_ms.unwrap_or(0),
                risk: Risk::NONE,
            },
            whole_asked_ms: None,
            batch: None,
            places,
            stamper: Stamper::new(start_ms, (!sweeps).then_some(frame_ms.into())),
            packer: Packer::new(sending.packet_bytes, mixer),
            outlook: sending.margin.map(Outlook::new),
            announced: None,
            sending,
            announcement,
        }
    }

    /// Takes a frame, and returns the packets that are due, after the announcement when that is.
    pub fn send(&mut self, reading: &Reading, now_ms: i64) -> Vec<Message> {
        let Some((start_ms, duration_ms)) = self.stamper.stamp(reading.interval, now_ms) else {
            return Vec::new();
        };
        if self.announced.is_none() {
            // A log's pace is known only now.
            self.announcement.frame_ms = duration_ms.max(*FRAMES_MS.start());
            self.announcement.start_ms = start_ms;
        }
        let mut messages = self.announce(now_ms);
        let risk = self.outlook.as_ref().map_or(Risk::NONE, Outlook::risk);
        self.packing.risk = risk;
        let follows = self.sending.follows_change() && !self.is_held_back(now_ms);
        let stamp = Stamp { start_ms, duration_ms, clipping: reading.status == NodeStatus::Clipping };
        let mut reports = reading.reports.iter().peekable();
        for (segment, place) in self.places.iter().enumerate() {
            let report =
                reports.next_if(|report| (report.band, report.segment) == (place.band, place.segment));
            if follows && self.change_packers[segment].push(stamp, report, &mut self.packing) {
                continue;
            }
            let (clipping, segment) = (stamp.clipping, segment as u32);
            let frame =
                Header { clipping, start_ms: start_ms as u32, duration_ms, segment, ..Header::default() };
            let packets = match report {
                Some(report) => self.packer.pack(frame, report, place.channels, risk),
                None => self.packer.blind(frame, risk),
            };
            let session = self.announcement.session;
            messages.extend(packets.iter().map(|packet| self.message(place, packet.encode(session))));
        }
        let (batch_start_ms, _) = *self.batch.get_or_insert((start_ms, now_ms));
        let batched_ms = start_ms + i64::from(duration_ms) - batch_start_ms;
        let is_full = !follows || !(0..self.packing.batch_ms.into()).contains(&batched_ms);
        messages.extend(if is_full { self.flush() } else { self.completed() });
        messages
    }

    /// The frames that have been kept back for as long as the centre waits, because no further one came.
    pub fn overdue(&mut self, now_ms: i64) -> Vec<Message> {
        match self.batch {
            Some((_, since_ms)) if now_ms.abs_diff(since_ms) >= self.packing.batch_ms.into() => self.flush(),
            _ => Vec::new(),
        }
    }

    /// All the frames that are being kept back.
    pub fn flush(&mut self) -> Vec<Message> {
        self.batch = None;
        self.change_packers.iter_mut().for_each(|packer| packer.close(&mut self.packing));
        self.completed()
    }

    fn completed(&mut self) -> Vec<Message> {
        let packets: Vec<_> = self.change_packers.iter_mut().flat_map(ChangePacker::take).collect();
        let message = |packet: &ChangePacket| {
            self.message(
                &self.places[packet.series.segment as usize],
                packet.encode(self.announcement.session),
            )
        };
        packets.iter().map(message).collect()
    }

    fn message(&self, place: &Place, payload: Vec<u8>) -> Message {
        Message::new(self.sending.prefix.node(&self.sending.id, Topic::Reports { slot: place.slot }), payload)
    }

    fn announce(&mut self, now_ms: i64) -> Vec<Message> {
        let pause_ms = match self.announced {
            Some((at_ms, pause_ms)) if (now_ms - at_ms).abs() < pause_ms => return Vec::new(),
            Some((_, pause_ms)) => (2 * pause_ms).min(LAST_REPEAT_MS),
            None => FIRST_REPEAT_MS.max(self.packing.batch_ms.into()),
        };
        self.announced = Some((now_ms, pause_ms));
        let Sending { prefix, id, .. } = &self.sending;
        vec![
            // The will of an earlier run may have been read out since this one connected.
            Message::retained(prefix.node(id, Topic::Status), ONLINE.into()),
            Message::retained(prefix.node(id, Topic::Announcement), to_json(&self.announcement)),
        ]
    }

    /// Whether it sends whole reports only because some centre wants them.
    pub fn is_held_back(&self, now_ms: i64) -> bool {
        let patience_ms = WHOLE_MS.max(WHOLE_FRAMES * i64::from(self.announcement.frame_ms));
        self.sending.follows_change()
            && self.whole_asked_ms.is_some_and(|at_ms| (now_ms - at_ms).abs() < patience_ms)
    }

    /// Takes a message from its advice topic. One that cannot be read changes nothing.
    pub fn heed(&mut self, payload: &[u8], now_ms: i64) {
        let Ok(advice) = Advice::parse(payload) else { return };
        if advice.announce
            && let Some((_, pause_ms)) = &mut self.announced
        {
            *pause_ms = FIRST_REPEAT_MS;
        }
        if advice.packets < CHANGES_VERSION {
            self.whole_asked_ms = Some(now_ms);
        }
        if let Some(outlook) = &mut self.outlook {
            outlook.heed(advice, now_ms);
        }
    }
}
