//! Raises alerts when their rules have held for long enough.

mod newcomers;
mod rule;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use self::newcomers::Newcomers;
pub use self::rule::AlertRule;
use self::rule::{Target, When};
use super::{Finding, Known, PerBand, Signal, stretches};
use crate::model::band::Band;
use crate::model::doubt::Doubt;
use crate::model::frame::{Frame, NodeHealth, NodeStatus, State, time_at};
use crate::model::report::Interval;
use crate::model::units::format_hz;

/// Past this many, nodes that have left and were alerted on are forgotten.
const MOST_NODES: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    /// The rule's name. Users' text.
    pub name: String,
    pub when: When,
    /// When it was raised, in UTC and since the run's start.
    pub time: Timestamp,
    pub offset_s: f64,
    /// How long the condition had held by then.
    pub held_s: f64,
    /// The news in a few words. Holds users' text.
    pub message: String,
    pub heard: Option<Heard>,
    pub node: Option<String>,
    /// The signal that is new.
    pub signal: Option<Signal>,
    /// The program and arguments to run, if any.
    pub command: Arc<[String]>,
}

impl From<Alert> for Finding {
    fn from(alert: Alert) -> Self {
        Self::Alert(Box::new(alert))
    }
}

/// The strongest of the busy channels behind an alert, or the one at a new signal's centre.
#[derive(Clone, Debug, PartialEq)]
pub struct Heard {
    pub band: Arc<Band>,
    pub channel: usize,
    pub snr_db: f32,
}

/// Fires once each time that a condition has held for long enough, and not again within the hold-off.
#[derive(Default)]
struct Timer {
    held_s: f64,
    fired: bool,
    quiet_until_s: f64,
    last: Interval,
}

impl Timer {
    /// How long the condition has held, if an alert is due.
    fn step(&mut self, holds: bool, now: Interval, rule: &AlertRule) -> Option<f64> {
        if !holds || !now.follows(self.last) {
            self.held_s = 0.0;
        }
        self.last = now;
        self.fired &= holds;
        if !holds {
            return None;
        }
        self.held_s += now.duration_s;
        // Sums of frame lengths fall a hair short of round numbers.
        let reached = |seconds: f64, goal: f64| seconds + 1e-6 >= goal;
        if self.fired || !reached(self.held_s, rule.for_s) || !reached(now.end_s(), self.quiet_until_s) {
            return None;
        }
        (self.fired, self.quiet_until_s) = (true, now.end_s() + rule.hold_off_s);
        Some(self.held_s)
    }
}

/// One rule at work.
pub struct Watch {
    rule: AlertRule,
    covered: PerBand<Vec<Range<usize>>>,
    timer: Timer,
    nodes: BTreeMap<String, Timer>,
    newcomers: Newcomers,
    checked: bool,
    /// The end of the latest frame, in UTC and since the run's start.
    now: (Timestamp, f64),
}

impl Watch {
    pub fn new(rule: AlertRule, known: Option<Known>) -> Self {
        Self {
            rule,
            covered: PerBand::default(),
            timer: Timer::default(),
            nodes: BTreeMap::new(),
            newcomers: Newcomers::new(known),
            checked: false,
            now: Default::default(),
        }
    }

    /// Whether it wants to know each time that the signal with this id is heard.
    pub fn asks_for(&self, id: u64) -> bool {
        self.rule.when == When::New && !self.newcomers.is_settled(id)
    }

    /// Without a frame, the run has ended.
    pub fn observe(&mut self, frame: Option<&Frame>, sightings: &[Signal], findings: &mut Vec<Finding>) {
        if let Some(frame) = frame {
            self.now = (time_at(frame.time, frame.interval.duration_s), frame.interval.end_s());
            self.watch_frame(frame, findings);
        }
        if self.rule.when == When::New {
            self.newcomers.sift(sightings, &self.rule);
            while let Some(signal) = self.newcomers.next_due(self.now.1, &self.rule) {
                findings.push(self.new_signal(signal).into());
            }
        }
    }

    fn new_signal(&self, signal: Signal) -> Alert {
        let ([center, width], snr_db) = ([signal.center_hz, signal.width_hz].map(format_hz), signal.snr_db);
        let name = signal.name().map(|name| format!(" ({name})")).unwrap_or_default();
        let message = format!("new signal at {center}{name}, {width} wide, at {snr_db:.1} dB");
        let heard = Heard { band: Arc::clone(&signal.band), channel: signal.channel, snr_db };
        let raised = alert(&self.rule, self.now, signal.on_air_s, message);
        Alert { heard: Some(heard), signal: Some(signal), ..raised }
    }

    fn watch_frame(&mut self, frame: &Frame, findings: &mut Vec<Finding>) {
        let matched = match self.rule.when {
            When::Lost | When::FloorJump => self.watch_nodes(frame, findings),
            When::Busy | When::Free => self.watch_channels(frame, findings),
            When::New => {
                self.checked
                    || frame.bands.iter().any(|verdict| !covered(&self.rule, &verdict.band).is_empty())
            }
        };
        if !frame.bands.is_empty() && !std::mem::replace(&mut self.checked, true) && !matched {
            let (name, target) = (&self.rule.name, self.rule.target.describe());
            findings.push(Finding::Warning(format!(
                "alert {name:?} is about {target}, which is not being watched so far: check the config"
            )));
        }
    }

    /// Returns whether the rule covers any channel of the frame.
    fn watch_channels(&mut self, frame: &Frame, findings: &mut Vec<Finding>) -> bool {
        let rule = &self.rule;
        let (mut matched, mut all_free, mut strongest) = (false, true, None);
        for verdict in &frame.bands {
            let covered = self.covered.entry(&verdict.band, |band| covered(rule, band));
            for channel in covered.iter().cloned().flatten() {
                let (state, snr_db) = (verdict.states[channel], verdict.snr_db[channel]);
                matched = true;
                all_free &= state == State::Free;
                if state == State::Busy && snr_db >= strongest.map_or(rule.min_snr_db, |(_, _, db)| db) {
                    strongest = Some((&verdict.band, channel, snr_db));
                }
            }
        }
        self.covered.forget_oldest();

        let holds = match rule.when {
            When::Busy => strongest.is_some(),
            _ => matched && all_free && !self.misses_a_band(frame),
        };
        if let Some(held_s) = self.timer.step(holds, frame.interval, rule) {
            let heard =
                strongest.map(|(band, channel, snr_db)| Heard { band: Arc::clone(band), channel, snr_db });
            let message = match &heard {
                Some(Heard { band, channel, snr_db }) => {
                    format!("{} is busy at {snr_db:.1} dB", format_hz(band.center_hz(*channel)))
                }
                None => format!("{} is free", rule.target.describe()),
            };
            findings.push(Alert { heard, ..alert(rule, self.now, held_s, message) }.into());
        }
        matched
    }

    /// Whether a band with channels of the rule has dropped out of the frames, which leaves them unknown.
    fn misses_a_band(&self, frame: &Frame) -> bool {
        let is_present = |band| frame.bands.iter().any(|verdict| Arc::ptr_eq(&verdict.band, band));
        self.covered.iter().any(|(band, covered)| !covered.is_empty() && !is_present(band))
    }

    /// Returns whether the rule covers any node. One that has dropped out of the frames is lost too.
    fn watch_nodes(&mut self, frame: &Frame, findings: &mut Vec<Finding>) -> bool {
        let rule = &self.rule;
        let present: BTreeMap<&str, &NodeHealth> = (frame.nodes.iter())
            .filter(|node| !matches!(&rule.target, Target::Node(name) if *name != node.name))
            .map(|node| (node.name.as_str(), node))
            .collect();
        for &name in present.keys() {
            if !self.nodes.contains_key(name) {
                self.nodes.insert(name.to_owned(), Timer::default());
            }
        }
        for (name, timer) in &mut self.nodes {
            let node = present.get(name.as_str());
            let (holds, news) = match rule.when {
                When::Lost => (node.is_none_or(|node| node.status == NodeStatus::Lost), "is lost"),
                _ => (
                    node.is_some_and(|node| node.doubt == Some(Doubt::FloorJumped)),
                    "saw its whole floor jump",
                ),
            };
            if let Some(held_s) = timer.step(holds, frame.interval, rule) {
                let raised = alert(rule, self.now, held_s, format!("node {name} {news}"));
                findings.push(Alert { node: Some(name.clone()), ..raised }.into());
            }
        }
        if self.nodes.len() > MOST_NODES {
            self.nodes.retain(|name, timer| !timer.fired || present.contains_key(name.as_str()));
        }
        rule.target == Target::Everything || !present.is_empty()
    }
}

/// The channels that a rule is about, less those that it ignores.
fn covered(rule: &AlertRule, band: &Band) -> Vec<Range<usize>> {
    let ignored = |channel| rule.ignored.iter().any(|target| target.covers(band, channel));
    stretches(band, |channel| rule.target.covers(band, channel) && !ignored(channel)).collect()
}

fn alert(rule: &AlertRule, (time, offset_s): (Timestamp, f64), held_s: f64, message: String) -> Alert {
    Alert {
        name: rule.name.clone(),
        when: rule.when,
        time,
        offset_s,
        held_s,
        message,
        heard: None,
        node: None,
        signal: None,
        command: Arc::clone(&rule.command),
    }
}
