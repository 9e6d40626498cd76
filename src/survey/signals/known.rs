//! Compares signals with those of an earlier log.

use std::sync::Arc;

use super::{Pattern, Signal, mismatch, near};
use crate::model::band::Band;
use crate::survey::Occupancy;
use crate::survey::stretches::nearest_channel;

/// A signal is missed once so many of its transmissions were due. Chance does that once in 150 times.
const DUE: f64 = 5.0;
/// Weather and fading move a mean level less than this.
const LEVEL_CHANGE_DB: f32 = 10.0;
/// A duty has changed when it differs by this factor, and a period by this share.
const DUTY_CHANGE: f64 = 4.0;
const PERIOD_CHANGE: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum News {
    New,
    Gone,
    Changed(Change),
}

/// The plainest way in which a signal has changed, with the value that it had.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Level { was_db: f32 },
    Period { was_s: f64 },
    Duty { was: f64 },
}

impl News {
    /// The word that the outputs use.
    pub fn name(self) -> &'static str {
        match self {
            Self::New => "new",
            Self::Gone => "gone",
            Self::Changed(_) => "changed",
        }
    }
}

/// The signals of an earlier log, in order of centre. Its channels may differ from today's.
#[derive(Clone, Debug)]
pub struct Known(Arc<[Signal]>);

impl Known {
    pub fn new(mut signals: Vec<Signal>) -> Self {
        signals.sort_by(|a, b| a.center_hz.total_cmp(&b.center_hz));
        Self(signals.into())
    }

    pub fn news_of(&self, signal: &Signal) -> Option<News> {
        match closest(&self.0, signal) {
            None => Some(News::New),
            Some(known) => change(known, signal).map(News::Changed),
        }
    }

    /// The known signals that should have been among those `heard` in this band, which are in order of centre.
    pub fn gone(&self, band: &Arc<Band>, sums: &Occupancy, heard: &[Signal]) -> Vec<Signal> {
        let gone = |known: &Signal| {
            let channel = nearest_channel(band, known.center_hz);
            let watched =
                band.edges_hz(channel).contains(&known.center_hz) && sums.trusted_duty(channel).is_some();
            let missed = watched && was_due(known, sums.known_s(channel)) && closest(heard, known).is_none();
            missed.then(|| Signal {
                band: Arc::clone(band),
                channel,
                news: Some(News::Gone),
                ..known.clone()
            })
        };
        self.0.iter().filter_map(gone).collect()
    }
}

fn closest<'a>(list: &'a [Signal], signal: &Signal) -> Option<&'a Signal> {
    let candidates = list[near(list, |other| other.center_hz, signal.center_hz)].iter().filter_map(|other| {
        let channel_hz = signal.band.width_hz(signal.channel).max(other.band.width_hz(other.channel));
        Some((mismatch((signal.shape(), signal.snr_db), (other.shape(), other.snr_db), channel_hz)?, other))
    });
    candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, other)| other)
}

/// Whether a watch of `known_s` is long enough to judge a signal by.
fn was_due(signal: &Signal, known_s: f64) -> bool {
    let per_s = signal.transmissions as f64 * signal.duty / signal.on_air_s;
    // A few transmissions give no rate to go by.
    signal.pattern == Pattern::Continuous || (signal.transmissions as f64).min(per_s * known_s) >= DUE
}

fn change(known: &Signal, signal: &Signal) -> Option<Change> {
    if (signal.snr_db - known.snr_db).abs() >= LEVEL_CHANGE_DB {
        return Some(Change::Level { was_db: known.snr_db });
    }
    if let Some((was_s, now_s)) = known.pattern.period_s().zip(signal.pattern.period_s())
        && (now_s / was_s - 1.0).abs() >= PERIOD_CHANGE
    {
        return Some(Change::Period { was_s });
    }
    let (rarer, busier) = if known.duty < signal.duty { (known, signal) } else { (signal, known) };
    let changed = busier.duty >= DUTY_CHANGE * rarer.duty && was_due(busier, rarer.on_air_s / rarer.duty);
    changed.then_some(Change::Duty { was: known.duty })
}
