//! The columns of a report's tables of signals and of places. An unknown value is an empty cell.

use crate::model::band::Band;
use crate::output::words::{inert_cell, iso, rounded, was};
use crate::survey::{News, Place, Signal};

pub const SIGNAL_COLUMNS: &str = "id,band,center_hz,width_hz,name,snr_db,duty_percent,transmissions,typical_s,\
                                  pattern,period_s,first,last,heard_by,news,change";
pub const PLACE_COLUMNS: &str = "band,rank,center_hz,low_hz,high_hz,name,occupancy_percent,at_most_percent,\
                                 worst_hour,worst_hour_percent,known_s,room_hz";

pub fn cell(value: impl Into<Option<f64>>, decimals: i32) -> String {
    value.into().map(|value| rounded(value, decimals).to_string()).unwrap_or_default()
}

pub fn percent(share: impl Into<Option<f64>>) -> String {
    cell(share.into().map(|share| 100.0 * share), 6)
}

pub fn signal_cells(signal: &Signal) -> [String; 16] {
    [
        signal.id.to_string(),
        inert_cell(signal.band.label()).into(),
        cell(signal.center_hz, 3),
        cell(signal.width_hz, 3),
        inert_cell(signal.name().unwrap_or_default()).into(),
        cell(f64::from(signal.snr_db), 1),
        percent(signal.duty),
        signal.transmissions.to_string(),
        cell(signal.typical_s, 4),
        signal.pattern.name().into(),
        cell(signal.pattern.period_s(), 4),
        iso(signal.first),
        iso(signal.last),
        inert_cell(&signal.heard_by.join("; ")).into(),
        signal.news.map_or("", News::name).into(),
        signal.change().map(was).unwrap_or_default(),
    ]
}

pub fn place_cells(band: &Band, rank: usize, place: &Place) -> [String; 12] {
    [
        inert_cell(band.label()).into(),
        rank.to_string(),
        cell(place.center_hz(), 3),
        cell(place.span_hz.start, 3),
        cell(place.span_hz.end, 3),
        inert_cell(place.name(band).unwrap_or_default()).into(),
        percent(place.duty),
        percent(place.at_most),
        place.worst_hour.map(|(start, _)| iso(start)).unwrap_or_default(),
        percent(place.worst_hour.map_or(0.0, |(_, duty)| duty)),
        cell(place.known_s, 6),
        cell(place.room_hz, 3),
    ]
}
