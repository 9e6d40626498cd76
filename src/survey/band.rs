//! Everything that is followed in one band.

use std::sync::Arc;

use super::places::{Choices, Slots};
use super::signals::Catalogue;
use super::transmissions::{Tracker, Transmission};
use super::{BandSummary, Counts, Event, Hours, Known, Occupancy, Signal, SurveyOptions};
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame};
use crate::model::report::Interval;

/// What bands have found since it was last emptied.
#[derive(Default)]
pub struct Harvest {
    pub events: Vec<Event>,
    /// Signals that have just been heard, of those that were asked for.
    pub sightings: Vec<Signal>,
    /// The latest id given to a signal.
    pub last_id: u64,
}

pub struct BandSurvey {
    band: Arc<Band>,
    occupancy: Occupancy,
    hours: Hours,
    /// Only where a width is asked for.
    slots: Option<Slots>,
    tracker: Tracker,
    catalogue: Catalogue,
}

impl BandSurvey {
    pub fn new(band: &Arc<Band>, options: &SurveyOptions) -> Self {
        Self {
            band: Arc::clone(band),
            occupancy: Occupancy::new(band),
            hours: Hours::new(options.zone.clone()),
            slots: options.need_hz.map(|need_hz| Slots::new(band, need_hz)),
            tracker: Tracker::new(band),
            catalogue: Catalogue::new(band),
        }
    }

    /// Ends the transmissions if the band has been out of sight for too long by `now`, or for good.
    pub fn pass_to(&mut self, now: Option<Interval>, harvest: &mut Harvest, asked: &dyn Fn(u64) -> bool) {
        if self.tracker.is_lost_by(now) {
            self.tracker.cut();
            self.gather(harvest, asked);
        }
    }

    /// `asked` tells by its id whether a signal's sightings are wanted.
    pub fn observe(
        &mut self,
        frame: &Frame,
        verdict: &BandFrame,
        harvest: &mut Harvest,
        asked: &dyn Fn(u64) -> bool,
    ) -> Counts {
        let hour = self.hours.hour_of(frame.time).start;
        self.occupancy.tally.enter_hour(hour);
        let counts = self.occupancy.add(frame, verdict);
        self.hours.add(frame, counts, self.band.count());
        if let Some(slots) = &mut self.slots {
            slots.tally.enter_hour(hour);
            slots.add(&self.occupancy.runs, frame.interval.duration_s);
        }
        self.tracker.observe(frame, verdict, &self.occupancy.runs);
        self.gather(harvest, asked);
        counts
    }

    fn gather(&mut self, harvest: &mut Harvest, asked: &dyn Fn(u64) -> bool) {
        let (catalogue, tally) = (&mut self.catalogue, &self.occupancy.tally);
        self.tracker.file_each(|transmission: &Transmission, ended| {
            let index = catalogue.file(transmission, ended, tally, &mut harvest.last_id);
            let id = index.and_then(|index| catalogue.id(index));
            if let Some(index) = index.filter(|_| id.is_some_and(asked)) {
                let on_air = Some(transmission).filter(|_| !ended);
                harvest.sightings.extend(catalogue.signal(index, tally, on_air.as_slice()));
            }
            if ended {
                harvest.events.push(transmission.event(&self.band, id));
            }
            id
        });
    }

    /// In order of centre.
    pub fn signals(&self, known: Option<&Known>) -> Vec<Signal> {
        let mut signals = self.catalogue.signals(&self.occupancy.tally, self.tracker.on_air());
        signals.iter_mut().for_each(|signal| signal.news = known.and_then(|known| known.news_of(signal)));
        signals
    }

    /// The band's summary, the signals heard in it, and the known ones that have gone.
    pub fn finish(self, options: &SurveyOptions) -> (BandSummary, Vec<Signal>, Vec<Signal>) {
        let (band, known) = (&self.band, options.known.as_ref());
        let signals = self.signals(known);
        let gone = known.map_or_else(Vec::new, |known| known.gone(band, &self.occupancy, &signals));
        let places = match &self.slots {
            Some(slots) => Choices { band, rows: &slots.rows, tally: &slots.tally }.rank(&signals),
            None => {
                let rows: Vec<_> = (0..band.count()).map(|channel| channel..channel + 1).collect();
                Choices { band, rows: &rows, tally: &self.occupancy.tally }.rank(&signals)
            }
        };
        (BandSummary::new(self.band, self.occupancy, self.hours, places, options.need_hz), signals, gone)
    }
}
