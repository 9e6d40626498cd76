//! What states add up to over time: duty cycle, coverage, transmissions, signals, places to go, alerts.

mod alerts;
mod band;
mod best;
mod edges;
mod holes;
mod hours;
mod occupancy;
mod per_band;
mod places;
mod runs;
mod signals;
mod stretches;
mod summary;
#[cfg(test)]
pub mod synthetic;
mod tally;
mod transmissions;

use alerts::Watch;
pub use alerts::{Alert, AlertRule};
use band::{BandSurvey, Harvest};
pub use best::best;
pub use holes::{Hole, widest_holes};
pub use hours::{Hours, Load, busiest};
use jiff::tz::TimeZone;
pub use occupancy::{Counts, Occupancy};
pub use per_band::PerBand;
pub use places::{ASSUMED_SPELL_S, Place, QUIET_DUTY};
pub use runs::Runs;
pub use signals::{Change, Known, News, Signal, heard_by_several, most_notable};
use stretches::stretches;
pub use stretches::{adjacent, rows_where};
pub use summary::{BandSummary, Summary, doubts};
pub use transmissions::Event;

use crate::model::frame::{Frame, Gap};
use crate::model::report::Interval;

/// Something that a frame brought to light.
#[derive(Clone, Debug)]
pub enum Finding {
    Event(Event),
    Alert(Box<Alert>),
    Warning(String),
}

/// What a survey is asked beyond the usual.
#[derive(Clone, Debug)]
pub struct SurveyOptions {
    pub alerts: Vec<AlertRule>,
    /// The signals that are not new.
    pub known: Option<Known>,
    /// The width for which places are ranked.
    pub need_hz: Option<f64>,
    /// Whose clock the hours follow.
    pub zone: TimeZone,
}

impl Default for SurveyOptions {
    fn default() -> Self {
        Self { alerts: Vec::new(), known: None, need_hz: None, zone: TimeZone::UTC }
    }
}

/// Follows a run's frames. Its work is linear in the channels, and its memory flat in time.
pub struct Survey {
    options: SurveyOptions,
    bands: PerBand<BandSurvey>,
    watches: Vec<Watch>,
    harvest: Harvest,
    summary: Summary,
}

impl Survey {
    pub fn new(options: SurveyOptions) -> Self {
        let watches =
            options.alerts.iter().map(|rule| Watch::new(rule.clone(), options.known.clone())).collect();
        Self {
            options,
            bands: PerBand::default(),
            watches,
            harvest: Harvest::default(),
            summary: Summary::default(),
        }
    }

    /// Takes the next frame, and returns the transmissions that it ended and the alerts that it raised.
    pub fn observe(&mut self, frame: &Frame) -> Vec<Finding> {
        self.summary.count_frame(frame);
        self.pass_to(Some(frame.interval));
        let asked = |id| self.watches.iter().any(|watch| watch.asks_for(id));
        for verdict in &frame.bands {
            let survey = self.bands.entry(&verdict.band, |band| BandSurvey::new(band, &self.options));
            self.summary.count_band(verdict, survey.observe(frame, verdict, &mut self.harvest, &asked));
        }
        self.bands.forget_oldest();
        self.findings(Some(frame))
    }

    fn pass_to(&mut self, now: Option<Interval>) {
        let asked = |id| self.watches.iter().any(|watch| watch.asks_for(id));
        self.bands.values_mut().for_each(|survey| survey.pass_to(now, &mut self.harvest, &asked));
    }

    /// Empties the harvest, after a frame or at the run's end.
    fn findings(&mut self, frame: Option<&Frame>) -> Vec<Finding> {
        self.summary.events += self.harvest.events.len() as u64;
        let mut findings: Vec<_> = self.harvest.events.drain(..).map(Finding::Event).collect();
        self.watches
            .iter_mut()
            .for_each(|watch| watch.observe(frame, &self.harvest.sightings, &mut findings));
        self.harvest.sightings.clear();
        self.summary.alerts +=
            findings.iter().filter(|found| matches!(found, Finding::Alert(_))).count() as u64;
        findings
    }

    pub fn note_gap(&mut self, gap: &Gap) {
        self.summary.gaps += 1;
        self.summary.lost_samples += gap.samples;
    }

    /// The signals of all bands so far, in order of frequency.
    pub fn signals(&self) -> Vec<Signal> {
        by_frequency(
            self.bands.iter().flat_map(|(_, survey)| survey.signals(self.options.known.as_ref())).collect(),
        )
    }

    /// Starts afresh, and returns the survey so far.
    pub fn restart(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.options.clone()))
    }

    /// Ends the transmissions still on the air, sums the run up, and starts afresh.
    pub fn finish(&mut self) -> (Vec<Finding>, Summary) {
        self.pass_to(None);
        let findings = self.findings(None);
        let Self { bands, mut summary, harvest, .. } = self.restart();
        let mut ids = harvest.last_id + 1..;
        for survey in bands.into_values() {
            let (band, heard, gone) = survey.finish(&self.options);
            summary.bands.push(band);
            summary.signals.extend(heard);
            summary
                .signals
                .extend(gone.into_iter().zip(&mut ids).map(|(signal, id)| Signal { id, ..signal }));
        }
        (findings, Summary { signals: by_frequency(summary.signals), ..summary })
    }
}

fn by_frequency(mut signals: Vec<Signal>) -> Vec<Signal> {
    signals.sort_by(|a, b| a.center_hz.total_cmp(&b.center_hz));
    signals
}
