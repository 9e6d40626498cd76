//! One band's part of the page.

use std::collections::BTreeMap;

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{BandRecord, by_hour, charts};
use crate::model::doubt::Doubt;
use crate::model::units::format_hz;
use crate::output::scales::Dial;
use crate::output::web::page::html::{boxed, clock, element, escape, heading, warnings};
use crate::output::web::page::signals;
use crate::output::words::{counted, grouped, is_dated, percent, rounded, span};
use crate::survey::{BandSummary, News, Signal};

const SIGNALS_LISTED: usize = 1000;

/// A figure at the top: its name, its value and a remark.
type Headline = (String, String, String);

pub struct Section<'a> {
    pub totals: &'a BandSummary,
    pub signals: Vec<&'a Signal>,
    pub record: &'a BandRecord,
    pub doubts_s: &'a BTreeMap<Doubt, f64>,
    pub dial: Dial,
    pub zone: &'a TimeZone,
}

impl Section<'_> {
    pub fn markup(&self, number: usize) -> Result<String> {
        let BandSummary { band, occupancy, hours, coverage, .. } = self.totals;
        let mut parts = vec![
            self.title(),
            self.headlines(),
            warnings(&self.record.causes.explain(*coverage, self.lasting_s(), self.doubts_s)),
            heading("Signals", "Transmissions that recur at one place and width."),
            boxed("signals", &signals::markup(band, &self.signals, SIGNALS_LISTED, self.zone, false)),
        ];
        if let Some(waterfall) = &self.record.waterfall {
            let note =
                format!("Each channel's time busy, above the whole run at {} a row.", span(waterfall.row_s));
            parts.push(heading("Occupancy and waterfall", &note));
            parts.push(charts::scope(band, occupancy, waterfall, self.zone, number)?);
        }
        parts.push(format!(
            "<div class=\"pair\"><div>{}</div><div>{}</div></div>\n",
            self.places(),
            self.holes()
        ));
        parts.extend([self.named_channels(), by_hour::markup(hours, self.zone)]);
        Ok(parts.concat())
    }

    pub fn time(&self, time: Timestamp, format: &str) -> String {
        clock(time, self.zone, format)
    }

    fn lasting_s(&self) -> f64 {
        self.record.last.duration_since(self.record.first).as_secs_f64()
    }

    fn title(&self) -> String {
        let (band, &BandRecord { first, last, .. }) = (&self.totals.band, self.record);
        // The edges of a sweep log's bins are odd numbers, whose last digits say nothing.
        let decimals = 1 - band.narrowest_hz().log10().floor() as i32;
        let [low, high] =
            [band.span_hz().start, band.span_hz().end].map(|hz| format_hz(rounded(hz, decimals)));
        let period = match is_dated(first) {
            true => format!("from {} to {}", self.time(first, "%F %T"), self.time(last, "%F %T %Z")),
            false => "with no date: times count from the start".to_owned(),
        };
        let (channels, lasting) = (counted(band.count() as u64, "channel"), span(self.lasting_s()));
        element("h2", &format!("{low} to {high}"))
            + &element("p", &format!("{}, {channels}. {lasting} {period}.", band.label()))
    }

    fn headlines(&self) -> String {
        let totals = self.totals;
        let occupancy = totals.duty.map_or("unknown".into(), percent);
        let headlines = [
            Some(self.signals_heard()),
            self.news(),
            self.best_place(),
            Some(("Occupancy".into(), occupancy, "of the observed time".into())),
            Some(("Coverage".into(), percent(totals.coverage), "of all the time".into())),
            self.busy_hour(),
        ];
        let card = |(name, value, remark): Headline| {
            let [name, value, remark] = [name, value, remark].map(|text| escape(&text));
            format!("<div><dt>{name}</dt><dd>{value}</dd><dd>{remark}</dd></div>\n")
        };
        format!("<dl>\n{}</dl>\n", headlines.into_iter().flatten().map(card).collect::<String>())
    }

    fn signals_heard(&self) -> Headline {
        let heard = self.signals.iter().filter(|signal| !signal.is_gone());
        let transmissions = heard.clone().map(|signal| signal.transmissions).sum();
        (
            "Signals".into(),
            grouped(heard.count() as u64),
            format!("in {}", counted(transmissions, "transmission")),
        )
    }

    fn news(&self) -> Option<Headline> {
        let news: Vec<_> = self.signals.iter().filter_map(|signal| signal.news).collect();
        let [new, gone] =
            [News::New, News::Gone].map(|kind| news.iter().filter(|&&each| each == kind).count());
        let others = format!("{gone} gone, {} changed", news.len() - new - gone);
        (!news.is_empty()).then(|| ("New".into(), grouped(new as u64), others))
    }

    fn best_place(&self) -> Option<Headline> {
        let place = self.totals.places.first()?;
        let frequency = format!("{} {}", self.dial.show(place.center_hz()), self.dial.unit.name);
        let remark = format!("at most {} busy", percent(place.at_most));
        let name = place.name(&self.totals.band).map(|name| format!("{name}, ")).unwrap_or_default();
        Some((format!("Best place{}", self.need()), frequency, name + &remark))
    }

    fn busy_hour(&self) -> Option<Headline> {
        let hours = &self.totals.hours;
        let (start, duty) = hours.busy_hour().filter(|_| hours.loads.len() > 1)?;
        let (hour, remark) = match is_dated(start) {
            true => (self.time(start, "%R %Z"), format!("{} on {}", percent(duty), self.time(start, "%F"))),
            false => (self.time(start, "%R"), format!("from the start, {} busy", percent(duty))),
        };
        Some(("Busy hour".into(), hour, remark))
    }
}
