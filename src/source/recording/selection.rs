//! `--from` and `--until`: the part of a recording or a log that is wanted.

use std::ops::Range;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Result, bail};
use jiff::civil::{DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};

use crate::model::frame::time_at;
use crate::model::source::{Item, Loss, SourceInfo};
use crate::model::units::parse_seconds_or_zero;
use crate::model::usage::usage;
use crate::source::Source;

/// One end of a selection, as it was typed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    /// Seconds since the start.
    Offset(f64),
    Exact(Timestamp),
    /// With no zone of its own.
    Local(DateTime),
    /// The next time that a clock shows this.
    OfDay(Time),
}

impl FromStr for Moment {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let in_utc = text.strip_suffix("UTC").map(|time| format!("{}Z", time.trim_end()));
        if let Ok(seconds) = parse_seconds_or_zero(text) {
            Ok(Self::Offset(seconds))
        } else if let Ok(time) = in_utc.as_deref().unwrap_or(text).parse() {
            Ok(Self::Exact(time))
        } else if let Ok(time) = text.parse() {
            Ok(Self::Local(time))
        } else if let Ok(time) =
            Time::strptime("%H:%M", text).or_else(|_| Time::strptime("%H:%M:%S%.f", text))
        {
            Ok(Self::OfDay(time))
        } else {
            bail!(
                "write an offset such as 90s or 2h, or a time such as 18:30, 2025-07-01T18:30 or 2025-07-01T16:30Z"
            )
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub from: Option<Moment>,
    pub until: Option<Moment>,
    /// Counts from `from`.
    pub duration_s: Option<f64>,
    /// For moments that have none. Without it, this machine's.
    pub zone: Option<TimeZone>,
}

impl Selection {
    /// The wanted offsets of an input that begins at `start`. The end is infinite if none was given.
    pub fn offsets_s(&self, start: Timestamp, length_s: Option<f64>) -> Result<Range<f64>> {
        let from_s = self.from.map_or(Ok(0.0), |from| self.offset_s(from, start, 0.0))?;
        let until_s = self.until.map_or(Ok(f64::INFINITY), |until| self.offset_s(until, start, from_s))?;
        let (from, until) = (time_at(start, from_s), time_at(start, until_s.min(from_s.max(0.0))));
        if until_s <= 0.0 {
            return Err(usage(format!(
                "--until is {until}, but the input starts at {start}: give a later time"
            )));
        } else if until_s <= from_s {
            return Err(usage(format!("--until ({until}) is not after --from ({from}): give a later time")));
        } else if let Some(length_s) = length_s.filter(|&length_s| from_s > 0.0 && from_s >= length_s) {
            let end = time_at(start, length_s);
            return Err(usage(format!(
                "--from is {from}, but the input ends at {end}, after {length_s:.3} s: give an earlier time"
            )));
        }
        let from_s = from_s.max(0.0);
        Ok(from_s..until_s.min(from_s + self.duration_s.unwrap_or(f64::INFINITY)))
    }

    /// A time of day is the first at or after `after_s`.
    fn offset_s(&self, moment: Moment, start: Timestamp, after_s: f64) -> Result<f64> {
        let zone = self.zone.clone().unwrap_or_else(TimeZone::system);
        let time = match moment {
            Moment::Offset(offset_s) => return Ok(offset_s),
            Moment::Exact(time) => time,
            Moment::Local(time) => zone.to_timestamp(time)?,
            Moment::OfDay(time) => {
                let after = zone.to_datetime(time_at(start, after_s));
                let day =
                    if time >= after.time() { after.date() } else { after.date().checked_add(1.day())? };
                zone.to_timestamp(day.to_datetime(time))?
            }
        };
        Ok(time.duration_since(start).as_secs_f64())
    }

    /// The wanted positions of an IQ source.
    pub fn positions(&self, info: &SourceInfo) -> Result<Range<u64>> {
        let wanted_s = self.offsets_s(info.start.unwrap_or_default(), info.length_s)?;
        let position = |offset_s: f64| (offset_s * info.signal.rate_hz()).round() as u64;
        Ok(position(wanted_s.start)..position(wanted_s.end))
    }

    /// The wanted samples of an IQ source, as a recording of their own that starts with the first of them.
    pub fn cut(&self, mut source: Box<dyn Source>) -> Result<Box<dyn Source>> {
        let mut info = source.info().clone();
        let wanted = self.positions(&info)?;
        let [from_s, until_s] =
            [wanted.start, wanted.end].map(|position| position as f64 / info.signal.rate_hz());
        source.skip_toward(from_s)?;
        info.start = info.start.map(|start| time_at(start, from_s));
        info.length_s = info.length_s.map(|length_s| length_s.min(until_s) - from_s);
        Ok(Box::new(Selected { source, info, wanted, reached: 0 }))
    }
}

struct Selected {
    source: Box<dyn Source>,
    info: SourceInfo,
    /// Positions of the source, as is the one that has been given up to.
    wanted: Range<u64>,
    reached: u64,
}

impl Selected {
    fn keep(&mut self, positions: Range<u64>) -> Option<Range<u64>> {
        let kept = positions.start.max(self.wanted.start)..positions.end.min(self.wanted.end);
        self.reached =
            if kept.is_empty() && positions.start < self.wanted.end { self.reached } else { kept.end };
        Some(kept).filter(|kept| !kept.is_empty())
    }
}

impl Source for Selected {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        while self.reached < self.wanted.end {
            match self.source.read()? {
                Some(Item::Samples(block)) => {
                    let Some(kept) = self.keep(block.position..block.end()) else { continue };
                    // A sweep's hop is of use only whole.
                    if block.hop.is_none() || kept == (block.position..block.end()) {
                        let mut part = block.part(kept);
                        part.position -= self.wanted.start;
                        return Ok(Some(Item::Samples(Arc::new(part))));
                    }
                }
                Some(Item::Loss(loss)) => {
                    let Some(kept) = self.keep(loss.position..loss.position + loss.samples) else { continue };
                    let (position, samples) = (kept.start - self.wanted.start, kept.end - kept.start);
                    return Ok(Some(Item::Loss(Loss { position, samples, ..loss })));
                }
                None if self.reached == 0 => {
                    return Err(usage("the input ends before --from: give an earlier time"));
                }
                other => return Ok(other),
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offsets_s(from: &str, until: &str) -> Result<Range<f64>> {
        let zone = Some(TimeZone::fixed(jiff::tz::offset(2)));
        let selection =
            Selection { from: Some(from.parse()?), until: Some(until.parse()?), duration_s: None, zone };
        selection.offsets_s("2025-07-01T12:00:00Z".parse()?, Some(86_400.0))
    }

    #[test]
    fn every_spelling_picks_the_same_part() {
        for (from, until) in [
            ("90s", "11h"),
            ("2025-07-01T12:01:30Z", "2025-07-01 23:00:00 UTC"),
            ("2025-07-01 14:01:30", "2025-07-01T18:00-05:00"),
            ("14:01:30", "1:00"),
        ] {
            assert_eq!(offsets_s(from, until).unwrap(), 90.0..39_600.0, "{from} {until}");
        }
        assert_eq!(offsets_s("2025-06-01", "2025-07-02").unwrap(), 0.0..36_000.0);
    }

    #[test]
    fn a_selection_of_nothing_says_where_the_input_lies() {
        for (from, until, words) in [
            ("2d", "3d", "ends at 2025-07-02T12:00:00Z"),
            ("2024-01-01", "2024-01-02", "starts at 2025-07-01T12:00:00Z"),
            ("2h", "1h", "not after --from"),
            ("soon", "1h", "write an offset"),
        ] {
            let error = offsets_s(from, until).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
