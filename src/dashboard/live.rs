//! What the dashboard knows of the run. Its memory is flat in time.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use jiff::Timestamp;

use super::history::{History, ROW_SECONDS};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::frame::{BandFrame, Frame, State, Update};
use crate::model::text::printable;
use crate::output::{Message, words};
use crate::survey::{Event, Occupancy, PerBand, Signal, doubts};

/// How many transmissions, messages and frame costs are remembered.
const KEPT: usize = 500;

#[derive(Clone, Default)]
pub struct Shared(Arc<Mutex<Live>>);

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, Live> {
        // A panic elsewhere ends the run, and half-folded data does no harm until then.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// A line that a driver or a command wrote to standard error.
    Chatter,
    Warning,
    Alert,
}

#[derive(Clone)]
pub struct Note {
    pub severity: Severity,
    /// Safe to show.
    pub text: String,
    pub repeats: u64,
    pub time: Option<Timestamp>,
    pub offset_s: f64,
}

/// What one frame cost.
#[derive(Clone, Copy)]
pub struct Cost {
    pub measurements: usize,
    /// What the nodes would have sent without compression.
    pub uncompressed: usize,
    pub update: Update,
    /// From the previous frame's start to this one's, or this one's length if that is more.
    pub period_s: f64,
}

#[derive(Clone)]
pub struct BandData {
    pub occupancy: Occupancy,
    pub history: History,
}

/// Lists hold their newest item first.
#[derive(Clone, Default)]
pub struct Live {
    pub frame: Option<Arc<Frame>>,
    pub arrived: Option<Instant>,
    bands: PerBand<BandData>,
    signals: Arc<[Signal]>,
    pub events: VecDeque<Event>,
    pub notes: VecDeque<Note>,
    pub costs: VecDeque<Cost>,
    /// The reasons for unknown channels that have had their message.
    told_doubts: BTreeSet<Doubt>,
    pub ended: bool,
    pub rewinds: u64,
    /// Index into [`ROW_SECONDS`].
    pub pace: usize,
    /// Rises with every change, so that an idle screen is not redrawn.
    pub revision: u64,
}

impl Live {
    pub fn fold(&mut self, message: &Message) {
        self.revision += 1;
        match message {
            Message::Frame(frame) => self.add_frame(frame),
            Message::Event(event) => remember(&mut self.events, event.clone()),
            Message::Signals(signals) => self.signals = Arc::clone(signals),
            Message::Alert(alert) => {
                self.note(Severity::Alert, &format!("{}: {}", alert.name, alert.message))
            }
            Message::Gap(gap) => self.note(Severity::Warning, &words::gap(gap)),
            Message::Warning(text) => self.note(Severity::Warning, text),
            Message::Skipped { frames } => self.note(Severity::Chatter, &words::skipped(*frames)),
            Message::Rewound => {
                let (notes, rewinds) = (std::mem::take(&mut self.notes), self.rewinds + 1);
                *self = Self { notes, rewinds, pace: self.pace, revision: self.revision, ..Self::default() };
            }
            Message::Summary(summary) => (self.signals, self.ended) = (summary.signals[..].into(), true),
        }
    }

    fn add_frame(&mut self, frame: &Arc<Frame>) {
        let channels = frame.bands.iter().map(|verdict| verdict.band.count()).sum();
        for verdict in &frame.bands {
            let create = |band: &Arc<Band>| BandData {
                occupancy: Occupancy::new(band),
                history: History::new(channels),
            };
            let data = self.bands.entry(&verdict.band, create);
            data.occupancy.add(frame, verdict);
            data.history.add(verdict, frame.interval, ROW_SECONDS[self.pace]);
        }
        self.bands.forget_oldest();
        let since_s =
            self.frame.as_ref().map_or(0.0, |last| frame.interval.offset_s - last.interval.offset_s);
        let cost = Cost {
            measurements: frame.bands.iter().map(|verdict| verdict.measurements).sum(),
            uncompressed: frame.bands.iter().map(|verdict| verdict.band.count() * verdict.nodes).sum(),
            update: frame.bands.iter().map(|verdict| verdict.update).max().unwrap_or_default(),
            period_s: since_s.max(frame.interval.duration_s),
        };
        remember(&mut self.costs, cost);
        (self.frame, self.arrived) = (Some(Arc::clone(frame)), Some(Instant::now()));
        for doubt in doubts(frame) {
            if self.told_doubts.insert(doubt) {
                self.note(Severity::Warning, &format!("channels are unknown: {}", words::doubt(doubt)));
            }
        }
    }

    /// A message that was seen before moves to the top with a count, so that repeats cannot bury the rest.
    pub fn note(&mut self, severity: Severity, text: &str) {
        let text = printable(text);
        let earlier =
            self.notes.iter().position(|note| note.text == text).and_then(|at| self.notes.remove(at));
        let repeats = earlier.map_or(1, |note| note.repeats + 1);
        let (time, offset_s) = (self.frame.as_ref().map(|frame| frame.time), self.position_s());
        remember(&mut self.notes, Note { severity, text, repeats, time, offset_s });
        self.revision += 1;
    }

    /// News first, and otherwise in order of frequency.
    pub fn signals_of(&self, band: &Arc<Band>) -> Vec<&Signal> {
        let mut signals: Vec<_> = self.signals.iter().filter(|signal| signal.band == *band).collect();
        signals.sort_by_key(|signal| signal.news.is_none());
        signals
    }

    /// The end of the latest frame.
    pub fn position_s(&self) -> f64 {
        self.frame.as_ref().map_or(0.0, |frame| frame.interval.end_s())
    }

    /// The longest recent wait between two looks at a channel.
    pub fn revisit_s(&self) -> Option<f64> {
        self.costs.iter().take(16).map(|cost| cost.period_s).reduce(f64::max)
    }

    /// Every band seen so far. When the latest frame is `stale`, it vouches for none of them.
    pub fn bands(&self, stale: bool) -> impl Iterator<Item = Watched<'_>> {
        let verdicts = self.frame.as_ref().filter(|_| !stale).map_or(&[][..], |frame| &frame.bands);
        self.bands.iter().map(move |(band, data)| Watched {
            band,
            data,
            verdict: verdicts.iter().find(|verdict| Arc::ptr_eq(&verdict.band, band)),
        })
    }
}

fn remember<T>(list: &mut VecDeque<T>, item: T) {
    list.truncate(KEPT - 1);
    list.push_front(item);
}

/// A band with its past and, unless nobody reports on it now, its present.
#[derive(Clone, Copy)]
pub struct Watched<'a> {
    pub band: &'a Arc<Band>,
    pub data: &'a BandData,
    pub verdict: Option<&'a BandFrame>,
}

impl Watched<'_> {
    pub fn state(&self, channel: usize) -> State {
        self.verdict.map_or(State::Unknown, |verdict| verdict.states[channel])
    }

    /// The present level of a busy channel.
    pub fn level_db(&self, channel: usize) -> Option<f32> {
        self.verdict
            .filter(|verdict| verdict.states[channel] == State::Busy)
            .map(|verdict| verdict.snr_db[channel])
    }

    pub fn count(&self, state: State) -> usize {
        (0..self.band.count()).filter(|&channel| self.state(channel) == state).count()
    }
}
