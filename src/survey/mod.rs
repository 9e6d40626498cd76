//! What states add up to over time: duty cycle, coverage, transmissions, holes.

mod alerts;
mod best;
mod edges;
mod holes;
mod occupancy;
mod per_band;
mod rule;
mod stretches;
mod summary;
#[cfg(test)]
pub mod synthetic;
mod transmissions;

use std::sync::Arc;

pub use alerts::Alert;
use alerts::Watch;
pub use best::best;
pub use holes::{Hole, widest_holes};
pub use occupancy::{Counts, Occupancy};
pub use per_band::PerBand;
pub use rule::AlertRule;
pub use stretches::stretches;
pub use summary::{BandSummary, Summary};
pub use transmissions::Event;
use transmissions::Tracker;

use crate::model::frame::{Frame, Gap};

/// Something that a frame brought to light.
#[derive(Clone, Debug)]
pub enum Finding {
    Event(Event),
    Alert(Alert),
    Warning(String),
}

/// Follows a run's frames. Its work is linear in the channels, and its memory flat in time.
pub struct Survey {
    bands: PerBand<(Occupancy, Tracker)>,
    watches: Vec<Watch>,
    summary: Summary,
}

impl Survey {
    pub fn new(rules: Vec<AlertRule>) -> Self {
        let watches = rules.into_iter().map(Watch::new).collect();
        Self { bands: PerBand::default(), watches, summary: Summary::default() }
    }

    /// Takes the next frame, and returns the transmissions that it ended and the alerts that it raised.
    pub fn observe(&mut self, frame: &Frame) -> Vec<Finding> {
        let mut events = Vec::new();
        self.summary.count_frame(frame);
        for verdict in &frame.bands {
            let (occupancy, tracker) =
                self.bands.entry(&verdict.band, |band| (Occupancy::new(band), Tracker::new(band)));
            let counts = occupancy.add(frame, verdict);
            self.summary.count_band(verdict, counts);
            tracker.observe(frame, verdict, &mut events);
        }
        for (_, tracker) in self.bands.values_mut() {
            tracker.cut_if_absent(frame, &mut events);
        }
        self.bands.forget_oldest();

        self.summary.events += events.len() as u64;
        let mut findings: Vec<_> = events.into_iter().map(Finding::Event).collect();
        self.watches.iter_mut().for_each(|watch| watch.observe(frame, &mut findings));
        self.summary.alerts +=
            findings.iter().filter(|found| matches!(found, Finding::Alert(_))).count() as u64;
        findings
    }

    pub fn note_gap(&mut self, gap: &Gap) {
        self.summary.gaps += 1;
        self.summary.lost_samples += gap.samples;
    }

    /// Ends the transmissions still on the air, and sums the run up.
    pub fn finish(&mut self) -> (Vec<Finding>, Summary) {
        let mut events = Vec::new();
        self.bands.values_mut().for_each(|(_, tracker)| tracker.cut(&mut events));
        self.summary.events += events.len() as u64;
        let bands =
            self.bands.iter().map(|(band, (sums, _))| BandSummary::new(Arc::clone(band), sums)).collect();
        (events.into_iter().map(Finding::Event).collect(), Summary { bands, ..self.summary.clone() })
    }
}
