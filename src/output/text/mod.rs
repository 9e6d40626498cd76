//! Text for people: what changed, each transmission, and a closing summary.

mod summary;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;

use anyhow::Result;
use jiff::Timestamp;

use super::words::{counted, span, stamp};
use super::{Message, Sink};
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, NodeStatus, State};
use crate::model::text::printable;
use crate::model::units::format_hz;
use crate::model::vectors::runs_where;
use crate::survey::{Event, PerBand, adjacent, doubts, rows_where};

/// A count of unknown channels or a node's status is told at most this often, so flicker cannot flood.
const SETTLE_S: f64 = 1.0;

/// The last value that was told, and when the next may be.
#[derive(Default)]
struct Told<T> {
    value: T,
    quiet_until_s: f64,
}

impl<T: PartialEq> Told<T> {
    fn is_news(&mut self, value: T, now_s: f64) -> bool {
        let news = value != self.value && now_s >= self.quiet_until_s;
        if news {
            *self = Self { value, quiet_until_s: now_s + SETTLE_S };
        }
        news
    }
}

#[derive(Default)]
struct BandMemory {
    states: Vec<State>,
    unknown: Told<usize>,
}

pub struct TextSink<W> {
    out: W,
    bands: PerBand<BandMemory>,
    nodes: BTreeMap<String, Told<NodeStatus>>,
    latest: Timestamp,
}

impl<W: Write> TextSink<W> {
    pub fn new(out: W) -> Self {
        Self { out, bands: PerBand::default(), nodes: BTreeMap::new(), latest: Timestamp::UNIX_EPOCH }
    }

    fn frame(&mut self, frame: &Frame) -> io::Result<()> {
        self.latest = frame.time;
        for node in &frame.nodes {
            if node.status == NodeStatus::Ok && !self.nodes.contains_key(&node.name) {
                continue;
            }
            if self.nodes.entry(node.name.clone()).or_default().is_news(node.status, frame.interval.offset_s)
            {
                line(&mut self.out, frame.time, "node", &format!("{}: {}", node.name, node.status.name()))?;
            }
        }
        self.nodes.retain(|name, _| frame.nodes.iter().any(|node| node.name == *name));
        frame.bands.iter().try_for_each(|verdict| self.band(frame, verdict))?;
        self.bands.forget_oldest();
        Ok(())
    }

    fn band(&mut self, frame: &Frame, verdict: &BandFrame) -> io::Result<()> {
        let (band, memory) = (&verdict.band, self.bands.entry(&verdict.band, |_| BandMemory::default()));
        let mut tell = |kind, text: String| line(&mut self.out, frame.time, kind, &text);
        if memory.states.is_empty() {
            tell("band", format!("{}, {}", band.label(), counted(band.count() as u64, "channel")))?;
        }
        let unknown = verdict.count(State::Unknown);
        if memory.unknown.is_news(unknown, frame.interval.offset_s) {
            let cause = doubts(frame).first().map(|doubt| format!(": {}", doubt.cause())).unwrap_or_default();
            let of = format!("{} of {}{cause}", counted(unknown as u64, "channel"), band.label());
            tell("unknown", if unknown == 0 { format!("none left in {}", band.label()) } else { of })?;
        }
        let has_changed =
            |run: &Range<usize>| memory.states.get(run.clone()) != verdict.states.get(run.clone());
        let busy = runs_where(&verdict.states, |state| state == State::Busy).filter(has_changed);
        for row in
            busy.flat_map(|run| rows_where(run, |_| true, |channel| adjacent(band, channel - 1, channel)))
        {
            let was_busy = memory.states.get(row.clone()).is_some_and(|before| before.contains(&State::Busy));
            let by_level = |&a: &usize, &b: &usize| verdict.snr_db[a].total_cmp(&verdict.snr_db[b]);
            if !was_busy && let Some(peak) = row.max_by(by_level) {
                tell("busy", signal(band, peak, verdict.snr_db[peak]) + &named(band, peak))?;
            }
        }
        memory.states.clone_from(&verdict.states);
        Ok(())
    }

    fn event(&mut self, event: &Event) -> io::Result<()> {
        let text = format!(
            "{}  {}{}, {} wide{}",
            signal(&event.band, event.peak_channel, event.peak_db),
            if event.cut_short { "at least " } else { "" },
            span(event.interval.duration_s),
            format_hz(event.width_hz()),
            named(&event.band, event.peak_channel),
        );
        line(&mut self.out, event.end_time(), if event.cut_short { "cut off" } else { "ended" }, &text)
    }
}

impl<W: Write + Send> Sink for TextSink<W> {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Frame(frame) => self.frame(frame)?,
            Message::Event(event) => self.event(event)?,
            Message::Alert(alert) => {
                line(&mut self.out, alert.time, "ALERT", &format!("{}: {}", alert.name, alert.message))?;
            }
            Message::Gap(gap) => line(&mut self.out, gap.time, "gap", &super::words::gap(gap))?,
            Message::Skipped { frames } => {
                line(&mut self.out, self.latest, "skipped", &super::words::skipped(*frames))?
            }
            Message::Summary(summary) => summary::write(&mut self.out, summary)?,
            Message::Signals(_) | Message::Warning(_) | Message::Rewound => {}
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}

fn line(out: &mut impl Write, time: Timestamp, kind: &str, text: &str) -> io::Result<()> {
    writeln!(out, "{}  {kind:<7}  {}", stamp(time), printable(text))
}

fn signal(band: &Band, channel: usize, snr_db: f32) -> String {
    format!("{:>15}  ch {channel:<5}  {snr_db:>5.1} dB", format_hz(band.center_hz(channel)))
}

fn named(band: &Band, channel: usize) -> String {
    band.name(channel).map(|name| format!("  {name}")).unwrap_or_default()
}
