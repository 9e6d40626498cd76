//! What a run added up to: its signals and doubts, and each band's totals and places.

use serde::Serialize;

use super::values::{Busy, Hz, decibels, share};
use crate::model::doubt::Doubt;
use crate::output::words::{iso, rounded, was};
use crate::survey::{BandSummary, News, Place, Signal};

const PLACES_LISTED: usize = 20;

#[derive(Serialize)]
pub struct SignalBody<'a> {
    id: u64,
    band: &'a str,
    center_hz: Hz,
    width_hz: Hz,
    snr_db: f64,
    duty: f64,
    transmissions: u64,
    typical_s: f64,
    pattern: &'static str,
    period_s: Option<f64>,
    first: String,
    last: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    heard_by: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    news: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    change: Option<String>,
}

impl<'a> SignalBody<'a> {
    pub fn new(signal: &'a Signal) -> Self {
        Self {
            id: signal.id,
            band: signal.band.label(),
            center_hz: Hz(signal.center_hz),
            width_hz: Hz(signal.width_hz),
            snr_db: decibels(signal.snr_db),
            duty: share(signal.duty),
            transmissions: signal.transmissions,
            typical_s: rounded(signal.typical_s, 4),
            pattern: signal.pattern.name(),
            period_s: signal.pattern.period_s().map(|period_s| rounded(period_s, 4)),
            first: iso(signal.first),
            last: iso(signal.last),
            name: signal.name(),
            heard_by: &signal.heard_by,
            news: signal.news.map(News::name),
            change: signal.change().map(was),
        }
    }
}

#[derive(Serialize)]
struct PlaceBody<'a> {
    center_hz: Hz,
    low_hz: Hz,
    high_hz: Hz,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    duty: f64,
    duty_at_most: f64,
    worst_hour: Option<String>,
    worst_hour_duty: f64,
    known_s: f64,
    room_hz: Hz,
}

impl<'a> PlaceBody<'a> {
    fn new(place: &Place, totals: &'a BandSummary) -> Self {
        Self {
            center_hz: Hz(place.center_hz()),
            low_hz: Hz(place.span_hz.start),
            high_hz: Hz(place.span_hz.end),
            name: place.name(&totals.band),
            duty: share(place.duty),
            duty_at_most: share(place.at_most),
            worst_hour: place.worst_hour.map(|(start, _)| iso(start)),
            worst_hour_duty: place.worst_hour.map_or(0.0, |(_, duty)| share(duty)),
            known_s: rounded(place.known_s, 6),
            room_hz: Hz(place.room_hz),
        }
    }
}

#[derive(Serialize)]
pub struct BandTotals<'a> {
    band: &'a str,
    channels: usize,
    duty: Option<f64>,
    coverage: f64,
    active_channels: usize,
    busiest: Vec<ChannelTotals<'a>>,
    places: Vec<PlaceBody<'a>>,
}

#[derive(Serialize)]
struct ChannelTotals<'a> {
    #[serde(flatten)]
    peak: Busy<'a>,
    duty: f64,
    coverage: f64,
}

impl<'a> BandTotals<'a> {
    pub fn new(totals: &'a BandSummary) -> Self {
        let busiest = totals.busiest.iter().map(|one| ChannelTotals {
            peak: Busy::new(&totals.band, one.channel, one.peak_db),
            duty: share(one.duty),
            coverage: share(one.coverage),
        });
        Self {
            band: totals.band.label(),
            channels: totals.band.count(),
            duty: totals.duty.map(share),
            coverage: share(totals.coverage),
            active_channels: totals.active,
            busiest: busiest.collect(),
            places: totals
                .places
                .iter()
                .take(PLACES_LISTED)
                .map(|place| PlaceBody::new(place, totals))
                .collect(),
        }
    }
}

#[derive(Serialize)]
pub struct DoubtTotal {
    doubt: &'static str,
    cause: &'static str,
    remedy: &'static str,
    duration_s: f64,
}

impl DoubtTotal {
    pub fn new(doubt: Doubt, duration_s: f64) -> Self {
        Self {
            doubt: doubt.name(),
            cause: doubt.cause(),
            remedy: doubt.remedy(),
            duration_s: rounded(duration_s, 6),
        }
    }
}
