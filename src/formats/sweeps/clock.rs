//! The date and time columns of a sweep log, in the spellings that spreadsheets turn them into.

use anyhow::{Result, anyhow};
use jiff::civil::{Date, Time, date};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, ToSpan};

use crate::formats::files::csv_line::number;
use crate::formats::files::text::excerpt;
use crate::formats::iq::capture::{DateOrder, Hints};
use crate::model::usage::usage;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Clone)]
pub struct Clock {
    zone: Option<TimeZone>,
    local: TimeZone,
    order: Option<DateOrder>,
    last_date: Option<Date>,
    /// A warning, if the first time's zone was assumed, or was known and overridden.
    pub doubt: Option<String>,
    /// The last time lay in the hour that comes twice.
    pub was_ambiguous: bool,
    /// Most rows repeat the cells of the row before.
    last: Option<(String, String, Timestamp)>,
}

impl Clock {
    pub fn new(hints: &Hints) -> Self {
        let (zone, order) = (hints.time_zone.clone(), hints.date_order);
        Self {
            zone,
            local: TimeZone::system(),
            order,
            last_date: None,
            doubt: None,
            was_ambiguous: false,
            last: None,
        }
    }

    /// `usually_utc` is for a writer that is known to use UTC. An ambiguous date is a usage error.
    pub fn read(&mut self, date_cell: &str, time_cell: &str, usually_utc: bool) -> Result<Timestamp> {
        match &self.last {
            Some((date, time, stamp)) if date == date_cell && time == time_cell => Ok(*stamp),
            _ => {
                let stamp = self.parse(date_cell, time_cell, usually_utc)?;
                self.last = Some((date_cell.to_owned(), time_cell.to_owned(), stamp));
                Ok(stamp)
            }
        }
    }

    fn parse(&mut self, date_cell: &str, time_cell: &str, usually_utc: bool) -> Result<Timestamp> {
        // With -E, rtl_power writes Unix time and a label.
        if let Some(seconds) = number(date_cell).filter(|seconds| (1e8..1e10).contains(seconds)) {
            return Ok(self.with_own_zone(Timestamp::from_microsecond((seconds * 1e6).round() as i64)?));
        }
        let same_day = self.last.as_ref().filter(|(last, ..)| last == date_cell).and(self.last_date);
        let date = same_day.map_or_else(|| self.date(date_cell), Ok)?;
        if time_cell.contains(['Z', 'z', '+', '-'])
            && let Ok(with_offset) = format!("{date}T{time_cell}").parse()
        {
            self.last_date = Some(date);
            return Ok(self.with_own_zone(with_offset));
        }
        let time = time(time_cell).ok_or_else(|| anyhow!("{} is not a time of day", excerpt(time_cell)))?;
        let utc = TimeZone::UTC;
        let zone = self.zone.as_ref().unwrap_or(if usually_utc { &utc } else { &self.local });
        // When summer time ends an hour comes twice. The log is in its second run if the first is past.
        let readings = zone.to_ambiguous_timestamp(date.to_datetime(time));
        let first = readings.compatible()?;
        self.was_ambiguous = readings.is_ambiguous();
        if self.last.is_none() {
            self.doubt = doubt(zone.to_offset(first), self.zone.is_some(), usually_utc);
        }
        let is_past = self.last.as_ref().is_some_and(|(.., last)| first < *last);
        let stamp = if is_past { readings.later()? } else { first };
        self.last_date = Some(date);
        Ok(stamp)
    }

    fn with_own_zone(&mut self, time: Timestamp) -> Timestamp {
        if self.last.is_none() && self.zone.is_some() {
            self.doubt = Some(
                "--time-zone has no effect on how it is read, because its times state their zone".into(),
            );
        }
        time
    }

    fn date(&mut self, cell: &str) -> Result<Date> {
        let mut readings = readings(cell);
        if let Some(order) = self.order.filter(|_| readings.len() > 1) {
            readings.retain(|&(reading, _)| reading == order);
        }
        let follows =
            |date: Date| self.last_date.is_some_and(|last| (0..=2).contains(&(date - last).get_days()));
        if readings.iter().any(|&(_, date)| follows(date)) {
            readings.retain(|&(_, date)| follows(date));
        }
        // A two-digit year comes first only if the user says so or nothing else fits.
        if readings.len() > 1 {
            readings.retain(|&(order, _)| order != DateOrder::Ymd);
        }
        match readings[..] {
            [] => Err(anyhow!("{} is not a date", excerpt(cell))),
            [(order, date)] => {
                self.order.get_or_insert(order);
                Ok(date)
            }
            [(_, one), (_, other), ..] if one == other => Ok(one),
            [(_, one), (_, other), ..] => Err(usage(format!(
                "the date {} could be {one} or {other}: give --date-order dmy or --date-order mdy",
                excerpt(cell)
            ))),
        }
    }
}

fn doubt(offset: Offset, is_given: bool, usually_utc: bool) -> Option<String> {
    match (is_given, usually_utc) {
        _ if offset.is_zero() => None,
        (true, true) => Some(format!(
            "the program that wrote it logs in UTC, but --time-zone has its times read as UTC{offset}: \
             leave that out, and give --page-zone to choose the zone that a report shows"
        )),
        (true, false) => None,
        (false, _) => Some(format!(
            "its times are taken to be this machine's (UTC{offset}): give --time-zone to be sure"
        )),
    }
}

/// Splits `2024-03-01T12:00:00` or `3/1/2024 12:00 PM` into its date and its time.
pub fn split_date_time(cell: &str) -> Option<(&str, &str)> {
    let at = cell[..cell.find(':')?].rfind([' ', 'T', '_'])?;
    Some((cell[..at].trim_end(), &cell[at + 1..]))
}

/// Every date that the cell can mean.
fn readings(cell: &str) -> Vec<(DateOrder, Date)> {
    use DateOrder::*;
    let parts: Vec<_> =
        cell.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty()).collect();
    let [a, b, c] = parts[..] else {
        // A spreadsheet counts days from the end of 1899.
        let counted = cell.parse::<i32>().ok().filter(|days| (30_000..80_000).contains(days));
        let counted = counted.map(|days| date(1899, 12, 30) + days.days());
        return counted.or(cell.parse().ok()).map(|date| (Ymd, date)).into_iter().collect();
    };
    let reading = |(order, year, month, day): (DateOrder, &str, &str, &str)| {
        let year = match year.len() {
            2 => 2000 + year.parse::<i16>().ok()?,
            4 => year.parse().ok().filter(|year| (1970..2200).contains(year))?,
            _ => return None,
        };
        let named = MONTHS.iter().position(|name| month.to_ascii_lowercase().starts_with(name));
        let month = named.map(|index| index as i8 + 1).or(month.parse().ok())?;
        // No country puts the month first between full stops.
        let plausible = order != Mdy || named.is_some() || !cell.contains('.');
        Date::new(year, month, day.parse().ok()?).ok().filter(|_| plausible).map(|date| (order, date))
    };
    [(Dmy, c, b, a), (Mdy, c, a, b), (Ymd, a, b, c)].into_iter().filter_map(reading).collect()
}

fn time(cell: &str) -> Option<Time> {
    if let Some(share_of_day) = number(cell).filter(|share| (0.0..1.0).contains(share)) {
        return Some(
            Time::midnight() + SignedDuration::from_millis((share_of_day * 86_400e3).round() as i64),
        );
    }
    let lower = cell.to_ascii_lowercase();
    let (digits, half_of_day) = match (lower.strip_suffix("am"), lower.strip_suffix("pm")) {
        (Some(digits), _) => (digits, Some(0)),
        (_, Some(digits)) => (digits, Some(12)),
        _ => (&lower[..], None),
    };
    let mut parts = digits.trim().splitn(3, if digits.contains(':') { ':' } else { '.' });
    let hour: i8 = parts.next()?.parse().ok()?;
    let minute = parts.next()?.parse().ok()?;
    let seconds = parts.next().map_or(Some(0.0), number).filter(|seconds| (0.0..61.0).contains(seconds))?;
    let micros = ((seconds * 1e6).round() as i32).min(59_999_999);
    let hour = half_of_day.map_or(hour, |half| hour % 12 + half);
    Time::new(hour, minute, (micros / 1_000_000) as i8, micros % 1_000_000 * 1000).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(zone: TimeZone) -> Clock {
        Clock::new(&Hints { time_zone: Some(zone), ..Hints::default() })
    }

    #[test]
    fn every_spelling_gives_the_same_time() {
        let expected: Timestamp = "2024-03-21T15:04:05Z".parse().unwrap();
        for (date, time) in [
            ("2024-03-21", "15:04:05"),
            ("2024/3/21", "15:04:05.000"),
            ("21.03.2024", "15.04.05"),
            ("21/03/24", "15:04:05,0"),
            ("3/21/2024", "3:04:05 PM"),
            ("21-Mar-24", "15:04:05Z"),
            ("March 21, 2024", "17:04:05+02:00"),
            ("20240321", "15:04:05"),
            ("45372", "0.627835648"),
            ("1711033445", "roof"),
        ] {
            assert_eq!(clock(TimeZone::UTC).read(date, time, false).unwrap(), expected, "{date} {time}");
        }
    }

    #[test]
    fn an_ambiguous_date_is_settled_by_the_flag_or_the_day_before() {
        let error = clock(TimeZone::UTC).read("01/02/2024", "0:00", false).unwrap_err();
        assert!(error.to_string().contains("2024-02-01 or 2024-01-02: give --date-order"));
        let mut told = Clock { order: Some(DateOrder::Mdy), ..clock(TimeZone::UTC) };
        assert_eq!(told.date("01/02/2024").unwrap(), date(2024, 1, 2));
        let mut running = clock(TimeZone::UTC);
        running.read("01/01/2024", "23:59", false).unwrap();
        assert_eq!(running.date("02/01/2024").unwrap(), date(2024, 1, 2));
    }

    #[test]
    fn time_runs_on_through_the_end_of_summer_time() {
        let mut clock = clock(TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
        let stamps = ["02:10", "02:40", "02:10:00", "02:40", "03:10"]
            .map(|time| clock.read("2024-10-27", time, false).unwrap().as_second());
        assert!(stamps.windows(2).all(|pair| pair[1] - pair[0] == 1800), "{stamps:?}");
    }
}
