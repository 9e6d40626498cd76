//! Picks out the signals that a `new` rule tells of, each once.

use std::collections::{BTreeSet, VecDeque};

use super::rule::AlertRule;
use crate::survey::{Known, News, Signal};

/// Past this many, the oldest ids count as settled without being kept.
const MOST_SETTLED: usize = 100_000;
/// So many signals may wait for a hold-off to end. Later ones wait until they are heard again.
const MOST_WAITING: usize = 1000;

pub struct Newcomers {
    known: Option<Known>,
    /// The ids of signals that were told of, or never will be. So are all up to `settled_through`.
    settled: BTreeSet<u64>,
    settled_through: u64,
    waiting: VecDeque<Signal>,
    quiet_until_s: f64,
}

impl Newcomers {
    pub fn new(known: Option<Known>) -> Self {
        Self {
            known,
            settled: BTreeSet::new(),
            settled_through: 0,
            waiting: VecDeque::new(),
            quiet_until_s: 0.0,
        }
    }

    pub fn is_settled(&self, id: u64) -> bool {
        id <= self.settled_through || self.settled.contains(&id)
    }

    pub fn sift(&mut self, sightings: &[Signal], rule: &AlertRule) {
        for signal in sightings {
            let is_new = match &self.known {
                Some(known) => known.news_of(signal) == Some(News::New),
                None => signal.unheard_s >= rule.learn_s,
            };
            let ignored = rule.ignored.iter().any(|target| target.covers_signal(signal));
            let wanted = is_new && rule.target.covers_signal(signal) && !ignored;
            // It may yet grow strong enough, or stay long enough.
            let ripe = signal.snr_db >= rule.min_snr_db && signal.on_air_s + 1e-6 >= rule.for_s;
            if self.is_settled(signal.id) || (wanted && (!ripe || self.waiting.len() >= MOST_WAITING)) {
                continue;
            }
            self.waiting.extend(wanted.then(|| signal.clone()));
            self.settled.insert(signal.id);
            if self.settled.len() > MOST_SETTLED {
                self.settled_through = self.settled.pop_first().unwrap_or_default();
            }
        }
    }

    pub fn next_due(&mut self, now_s: f64, rule: &AlertRule) -> Option<Signal> {
        let signal = self.waiting.pop_front_if(|_| now_s >= self.quiet_until_s)?;
        self.quiet_until_s = now_s + rule.hold_off_s;
        Some(signal)
    }
}
