//! One JSON object a line, as docs/outputs.md describes them.

mod survey;
mod values;

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use serde::Serialize;

use self::survey::{BandTotals, DoubtTotal, SignalBody};
use self::values::{Busy, Hz, seconds};
use super::words::{iso, rounded};
use super::{Message, Sink};
use crate::model::frame::{BandFrame, Frame, Gap, NodeStatus, State};
use crate::survey::{Alert, Event, Summary};

/// Keys may be added within a version, but never renamed or removed.
const VERSION: u32 = 1;

/// Writes every message but warnings, which belong on standard error.
pub struct JsonSink<W>(pub W);

impl<W: Write + Send> Sink for JsonSink<W> {
    fn write(&mut self, message: &Message) -> Result<()> {
        for line in lines(message) {
            // A closed pipe must surface as the I/O error that it is.
            serde_json::to_writer(&mut self.0, &line).map_err(std::io::Error::from)?;
            self.0.write_all(b"\n")?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}

/// One object of the output, ready for `serde_json`.
#[derive(Serialize)]
pub struct Line<'a> {
    #[serde(rename = "type")]
    pub kind: &'static str,
    version: u32,
    #[serde(flatten)]
    body: Body<'a>,
}

/// A message's objects: one for each band of a frame, in order, and one for each signal before a summary.
pub fn lines(message: &Message) -> Vec<Line<'_>> {
    let line = |kind, body| Line { kind, version: VERSION, body };
    match message {
        Message::Frame(frame) => {
            frame.bands.iter().map(|band| line("frame", Body::frame(frame, band))).collect()
        }
        Message::Event(event) => vec![line("event", Body::event(event))],
        Message::Alert(alert) => vec![line("alert", Body::alert(alert))],
        Message::Gap(gap) => vec![line("gap", Body::gap(gap))],
        Message::Skipped { frames } => vec![line("skipped", Body::Skipped { frames: *frames })],
        Message::Summary(summary) => {
            let signals =
                summary.signals.iter().map(|signal| line("signal", Body::Signal(SignalBody::new(signal))));
            signals.chain([line("summary", Body::summary(summary))]).collect()
        }
        Message::Signals(_) | Message::Warning(_) | Message::Rewound => Vec::new(),
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Body<'a> {
    Frame {
        band: &'a str,
        time: String,
        offset_s: f64,
        duration_s: f64,
        channels: usize,
        nodes: usize,
        measurements: usize,
        update: &'static str,
        busy: Vec<Busy<'a>>,
        unknown: Vec<usize>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        node_status: BTreeMap<&'a str, &'static str>,
        #[serde(skip_serializing_if = "BTreeMap::is_empty")]
        doubts: BTreeMap<&'a str, &'static str>,
    },
    Event {
        band: &'a str,
        time: String,
        offset_s: f64,
        duration_s: f64,
        #[serde(flatten)]
        peak: Busy<'a>,
        first_channel: usize,
        last_channel: usize,
        low_hz: Hz,
        high_hz: Hz,
        width_hz: Hz,
        cut_short: bool,
        signal: Option<u64>,
    },
    Signal(SignalBody<'a>),
    Alert {
        alert: &'a str,
        when: &'static str,
        time: String,
        offset_s: f64,
        held_s: f64,
        message: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        band: Option<&'a str>,
        #[serde(flatten)]
        heard: Option<Busy<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        node: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        signal: Option<u64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        width_hz: Option<Hz>,
    },
    Gap {
        node: &'a str,
        time: String,
        offset_s: f64,
        duration_s: f64,
        samples: u64,
        reason: &'a str,
    },
    Skipped {
        frames: u64,
    },
    Summary {
        frames: u64,
        duration_s: f64,
        channel_frames: u64,
        busy_channel_frames: u64,
        free_channel_frames: u64,
        unknown_channel_frames: u64,
        measurements: u64,
        uncompressed_measurements: u64,
        samples: u64,
        lost_samples: u64,
        gaps: u64,
        events: u64,
        alerts: u64,
        doubts: Vec<DoubtTotal>,
        bands: Vec<BandTotals<'a>>,
    },
}

impl<'a> Body<'a> {
    fn frame(frame: &'a Frame, verdict: &'a BandFrame) -> Self {
        let (mut busy, mut unknown) = (Vec::new(), Vec::new());
        for (channel, state) in verdict.states.iter().enumerate() {
            match state {
                State::Free => {}
                State::Busy => busy.push(Busy::new(&verdict.band, channel, verdict.snr_db[channel])),
                State::Unknown => unknown.push(channel),
            }
        }
        Self::Frame {
            band: verdict.band.label(),
            time: iso(frame.time),
            offset_s: seconds(frame.interval.offset_s),
            duration_s: seconds(frame.interval.duration_s),
            channels: verdict.band.count(),
            nodes: verdict.nodes,
            measurements: verdict.measurements,
            update: verdict.update.name(),
            busy,
            unknown,
            node_status: (frame.nodes.iter())
                .filter(|node| node.link.is_some() && node.status != NodeStatus::Ok)
                .map(|node| (&node.name[..], node.status.name()))
                .collect(),
            doubts: frame
                .nodes
                .iter()
                .filter_map(|node| Some((&node.name[..], node.doubt?.name())))
                .collect(),
        }
    }

    fn event(event: &'a Event) -> Self {
        Self::Event {
            band: event.band.label(),
            time: iso(event.time),
            offset_s: seconds(event.interval.offset_s),
            duration_s: seconds(event.interval.duration_s),
            peak: Busy::new(&event.band, event.peak_channel, event.peak_db),
            first_channel: event.channels.start,
            last_channel: event.channels.end - 1,
            low_hz: Hz(event.span_hz().start),
            high_hz: Hz(event.span_hz().end),
            width_hz: Hz(event.width_hz()),
            cut_short: event.cut_short,
            signal: event.signal,
        }
    }

    fn alert(alert: &'a Alert) -> Self {
        Self::Alert {
            alert: &alert.name,
            when: alert.when.name(),
            time: iso(alert.time),
            offset_s: seconds(alert.offset_s),
            held_s: seconds(alert.held_s),
            message: &alert.message,
            band: alert.heard.as_ref().map(|heard| heard.band.label()),
            heard: alert.heard.as_ref().map(|heard| Busy::new(&heard.band, heard.channel, heard.snr_db)),
            node: alert.node.as_deref(),
            signal: alert.signal.as_ref().map(|signal| signal.id),
            width_hz: alert.signal.as_ref().map(|signal| Hz(signal.width_hz)),
        }
    }

    fn gap(gap: &'a Gap) -> Self {
        Self::Gap {
            node: &gap.node,
            time: iso(gap.time),
            offset_s: seconds(gap.interval.offset_s),
            duration_s: seconds(gap.interval.duration_s),
            samples: gap.samples,
            reason: &gap.reason,
        }
    }

    fn summary(summary: &'a Summary) -> Self {
        Self::Summary {
            frames: summary.frames,
            duration_s: rounded(summary.duration_s, 6),
            channel_frames: summary.channel_frames,
            busy_channel_frames: summary.busy,
            free_channel_frames: summary.free,
            unknown_channel_frames: summary.unknown,
            measurements: summary.measurements,
            uncompressed_measurements: summary.uncompressed,
            samples: summary.samples,
            lost_samples: summary.lost_samples,
            gaps: summary.gaps,
            events: summary.events,
            alerts: summary.alerts,
            doubts: summary
                .doubts_s
                .iter()
                .rev()
                .map(|(&doubt, &seconds)| DoubtTotal::new(doubt, seconds))
                .collect(),
            bands: summary.bands.iter().map(BandTotals::new).collect(),
        }
    }
}
