//! The page's charts of occupancy by the hour.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::charts::{self, Axis, Bar};
use super::ticks::time_ticks;
use crate::model::frame::time_at;
use crate::output::web::page::html::{clock, heading};
use crate::survey::{Hours, Load, busiest};

const HOUR_S: f64 = 3600.0;
/// Past this many, the hours are shown only laid over one another.
const HOURS_CHARTED: i64 = 24 * 62;

/// Nothing for a run within one hour.
pub fn markup(hours: &Hours, zone: &TimeZone) -> String {
    let (Some(&first), Some(&last)) = (hours.loads.keys().next(), hours.loads.keys().next_back()) else {
        return String::new();
    };
    let (count, mut markup) = (last.duration_since(first).as_hours() + 1, String::new());
    if (2..=HOURS_CHARTED).contains(&count) {
        markup += &hour_by_hour(hours, first, count, zone);
    }
    if count > 24 {
        markup += &by_time_of_day(hours, clock(last, zone, "%Z"));
    }
    markup
}

fn hour_by_hour(hours: &Hours, first: Timestamp, count: i64, zone: &TimeZone) -> String {
    let (start_of, busy_hour) = (|hour: i64| time_at(first, HOUR_S * hour as f64), hours.busy_hour());
    let bar = |start: Timestamp| {
        let load = hours.loads.get(&start).copied().unwrap_or_default();
        Bar {
            duty: load.duty(),
            coverage: (load.known_s / HOUR_S).min(1.0),
            highlighted: busy_hour.is_some_and(|(busiest, _)| busiest == start),
        }
    };
    let bars: Vec<_> = (0..count).map(start_of).map(bar).collect();
    let across = Axis { ticks: time_ticks(&(first..start_of(count)), zone), unit: String::new() };
    let note =
        "The mean over all channels. The busy hour is marked; one that was hardly observed cannot be it.";
    heading("Occupancy by hour", note) + &charts::bars(&bars, &across)
}

fn by_time_of_day(hours: &Hours, zone_name: String) -> String {
    let day = hours.by_time_of_day();
    let top = busiest(day.into_iter().enumerate()).map(|(hour, _)| hour);
    let most_s = day.iter().map(|load| load.known_s).fold(f64::MIN_POSITIVE, f64::max);
    let bar = |(hour, load): (usize, &Load)| Bar {
        duty: load.duty(),
        coverage: load.known_s / most_s,
        highlighted: top == Some(hour),
    };
    let bars: Vec<_> = day.iter().enumerate().map(bar).collect();
    let ticks = (0..24).step_by(3).map(|hour| (f64::from(hour) / 24.0, format!("{hour:02}:00"))).collect();
    heading("Occupancy by time of day", "All days laid over one another, with the busiest hour marked.")
        + &charts::bars(&bars, &Axis { ticks, unit: zone_name })
}
