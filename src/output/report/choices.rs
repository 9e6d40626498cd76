//! The page's tables for choosing a channel: the best places, the widest holes, and a plan's channels.

use super::rankings;
use super::section::Section;
use crate::model::units::format_hz;
use crate::output::web::page::html::{Cell, Row, boxed, heading, table};
use crate::output::words::{grouped, is_dated, percent, rough_hz, span};
use crate::survey::{ASSUMED_SPELL_S, Hole, Place, QUIET_DUTY, best};

const RANKED: usize = 10;
const CHANNELS_LISTED: usize = 2048;

impl Section<'_> {
    fn frequency(&self, hz: f64) -> Cell {
        Cell::number(hz, self.dial.show(hz))
    }

    /// ` for 25 kHz`, if a width was asked for.
    pub fn need(&self) -> String {
        self.totals.need_hz.map(|hz| format!(" for {}", format_hz(hz))).unwrap_or_default()
    }

    pub fn places(&self) -> String {
        let row = |(rank, place): (u32, &Place)| {
            let worst_hour = place.worst_hour.map_or(Cell::number(0.0, percent(0.0)), |(start, duty)| {
                let hour = self.time(start, if is_dated(start) { "%a %R" } else { "%R" });
                Cell::number(duty, format!("{} from {hour}", percent(duty)))
            });
            let cells = [
                Cell::number(rank.into(), rank.to_string()),
                self.frequency(place.center_hz()),
                Cell::words(place.name(&self.totals.band).unwrap_or_default()),
                Cell::number(place.duty, percent(place.duty)),
                Cell::number(place.at_most, percent(place.at_most)),
                worst_hour,
                Cell::number(place.room_hz, rough_hz(place.room_hz)),
                Cell::number(place.known_s, span(place.known_s)),
            ];
            Row::at(cells, place.span_hz.clone(), None)
        };
        let titles =
            ["Rank", self.dial.unit.name, "Name", "Busy", "At most", "Worst hour", "Room", "Watched"];
        let rows = (1..).zip(self.totals.places.iter().take(RANKED)).map(row);
        let note = format!(
            "“At most” holds with 95% confidence, if users stay on for {} or so.",
            span(ASSUMED_SPELL_S)
        );
        heading(&format!("Best places{}", self.need()), &note)
            + &boxed("places", &table(titles, rows, "No place was known to have room."))
    }

    pub fn holes(&self) -> String {
        let row = |hole: Hole| {
            let [low, high] = [hole.span_hz.start, hole.span_hz.end].map(|hz| self.frequency(hz));
            Row::at([low, high, Cell::number(hole.width_hz(), rough_hz(hole.width_hz()))], hole.span_hz, None)
        };
        let holes = rankings::holes(&self.totals.band, &self.totals.occupancy, RANKED);
        let [from, to] = ["From", "To"].map(|end| format!("{end}, {}", self.dial.unit.name));
        let note = format!("Adjacent channels, each busy for at most {} of the time.", percent(QUIET_DUTY));
        heading("Widest holes", &note)
            + &boxed("holes", &table([&from, &to, "Width"], holes.into_iter().map(row), "None."))
    }

    /// The channels of a plan mean something one by one, as nameless bins do not.
    pub fn named_channels(&self) -> String {
        let (band, sums) = (&self.totals.band, &self.totals.occupancy);
        if (0..band.count()).all(|channel| band.name(channel).is_none()) {
            return String::new();
        }
        let mut note = String::from("Unknown time counts as neither busy nor free, and lowers the coverage.");
        if band.count() > CHANNELS_LISTED {
            note += &format!(
                " These are the busiest {}; the CSV tables have them all.",
                grouped(CHANNELS_LISTED as u64)
            );
        }
        let duty = |channel| sums.duty(channel).unwrap_or(-1.0);
        let listed =
            best(0..band.count(), CHANNELS_LISTED, |&a, &b| duty(b).total_cmp(&duty(a)).then(a.cmp(&b)));
        let row = |channel| {
            let heard = sums.peak_db(channel).map(|db| {
                [
                    Cell::number(sums.busy_s(channel), span(sums.busy_s(channel))),
                    Cell::number(db.into(), format!("{db:.1}")),
                ]
            });
            let [busy, peak] = heard.unwrap_or_default();
            let [duty, coverage] = [sums.duty(channel), Some(sums.coverage(channel))].map(Cell::share);
            let name = Cell::words(band.name(channel).unwrap_or_default());
            Row::at(
                [self.frequency(band.center_hz(channel)), name, duty, coverage, busy, peak],
                band.edges_hz(channel),
                None,
            )
        };
        let titles = [self.dial.unit.name, "Name", "Occupancy", "Coverage", "Busy for", "Peak dB"];
        heading("The plan's channels", &note)
            + &boxed("channels", &table(titles, listed.into_iter().map(row), "None."))
    }
}
