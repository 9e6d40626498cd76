//! Why a band's channels were unknown, and what to do about it.

use std::collections::BTreeMap;

use crate::model::doubt::Doubt;
use crate::model::frame::{Frame, NodeStatus};
use crate::output::words::{percent, span};

/// Less than this share of the time is not worth a word.
const LEAST_TOLD: f64 = 0.01;

const USUAL_CAUSES: &str = "This input does not say why. Usually no plain noise was in view to measure the floor on \
    (watch a wider band), the channels lay outside what the radio hears (check --band), or the receiver was \
    overloaded (lower the gain). A short run of `sparsense monitor` with the same settings names the cause.";

/// How long a band was watched, and for how much of that a node was lost.
#[derive(Default)]
pub struct Causes {
    watched_s: f64,
    lost_s: f64,
}

impl Causes {
    pub fn add(&mut self, frame: &Frame) {
        let seconds = frame.interval.duration_s;
        self.watched_s += seconds;
        if frame.nodes.iter().any(|node| node.status == NodeStatus::Lost) {
            self.lost_s += seconds;
        }
    }

    /// Sentences for a band of which `coverage` is known, over the `lasting_s` from its first frame to its last.
    /// `doubts_s` is how long the nodes gave each reason.
    pub fn explain(&self, coverage: f64, lasting_s: f64, doubts_s: &BTreeMap<Doubt, f64>) -> Vec<String> {
        if 1.0 - coverage < LEAST_TOLD {
            return Vec::new();
        }
        let doubts = doubts_s.iter().rev().map(|(doubt, &seconds)| (seconds, doubt.cause(), doubt.remedy()));
        let lost =
            (self.lost_s, "a radio delivered nothing", "check its cable and its power, or lower --rate");
        let paused =
            (lasting_s - self.watched_s, "nothing was measured", "leave the run going without a break");
        let told = |(seconds, cause, remedy): (f64, &str, &str)| {
            (seconds >= LEAST_TOLD * lasting_s).then(|| {
                format!("Channels were unknown for {}: {cause}. What helps: {remedy}.", span(seconds))
            })
        };
        let mut sentences = vec![format!(
            "{} of this band's channel time is unknown, which counts as neither busy nor free. \
             A channel that was mostly unknown is never ranked as quiet.",
            percent(1.0 - coverage)
        )];
        sentences.extend(doubts.chain([lost, paused]).filter_map(told));
        let unknown_while_watched_s = self.watched_s - coverage * lasting_s;
        let explained_s = self.lost_s + doubts_s.values().sum::<f64>();
        if unknown_while_watched_s - explained_s >= LEAST_TOLD * lasting_s {
            sentences.push(USUAL_CAUSES.to_owned());
        }
        sentences
    }
}
