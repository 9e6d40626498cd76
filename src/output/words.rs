//! Times, shares and counts, spelled the same way in every output.

use std::borrow::Cow;

use jiff::Timestamp;

use crate::model::doubt::Doubt;
use crate::model::frame::Gap;
use crate::model::text::printable;
use crate::model::units::format_hz;
use crate::survey::{Change, Event, News, Signal};

/// Recordings that do not say when they were made start at the epoch, and no real one is this old.
const FIRST_REAL_SECOND: i64 = 365 * 86_400;

pub fn is_dated(time: Timestamp) -> bool {
    time.as_second() >= FIRST_REAL_SECOND
}

/// `2026-03-01T12:00:00.250Z`, for machines.
pub fn iso(time: Timestamp) -> String {
    format!("{time:.3}")
}

/// `2026-03-01 12:00:00.250`, without the date when the recording has none.
pub fn stamp(time: Timestamp) -> String {
    time.strftime(if is_dated(time) { "%F %T%.3f" } else { "%T%.3f" }).to_string()
}

/// A length of time in about three digits: `50 ms`, `1.25 s`, `4m 10s`, `3h 20m`, `12d 4h`.
pub fn span(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match seconds {
        ..0.9995 => format!("{} ms", brief(seconds * 1e3)),
        ..59.95 => format!("{} s", brief(seconds)),
        ..3599.5 => format!("{}m {:02}s", whole / 60, whole % 60),
        ..86_399.5 => format!("{}h {:02}m", whole / 3600, whole / 60 % 60),
        _ => format!("{}d {}h", whole / 86_400, whole / 3600 % 24),
    }
}

/// A width in three digits: `25 kHz`, `1.68 GHz`.
pub fn rough_hz(hz: f64) -> String {
    format_hz(rounded(hz, 2 - hz.max(1.0).log10().floor() as i32))
}

/// Three significant digits of a number from 1 to 999, without trailing zeros.
pub fn brief(value: f64) -> f64 {
    let decimals = match value.abs() {
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    };
    rounded(value, decimals)
}

pub fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding zero turns a negative zero positive.
    (value * scale).round() / scale + 0.0
}

/// A share as `30.0%`. Only nothing reads as 0% and only everything as 100%.
pub fn percent(share: f64) -> String {
    match share {
        ..=0.0 => "0%".into(),
        ..0.0005 => "<0.1%".into(),
        ..0.999_999_9 => format!("{:.1}%", (100.0 * share).min(99.9)),
        _ => "100%".into(),
    }
}

/// `67,040`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// `1 channel`, `67,040 channels`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// A transmission's length, marked when it is only a lower bound.
pub fn length(event: &Event) -> String {
    format!("{}{}", if event.cut_short { "≥" } else { "" }, span(event.interval.duration_s))
}

/// `continuous`, `every 48 s` or `occasional`.
pub fn pattern(signal: &Signal) -> String {
    let pattern = signal.pattern;
    pattern.period_s().map_or(pattern.name().to_owned(), |period_s| format!("every {}", span(period_s)))
}

/// `new`, `gone`, `changed: was 20 dB`, or nothing.
pub fn news(signal: &Signal) -> String {
    match signal.news {
        Some(News::Changed(change)) => format!("changed: {}", was(change)),
        other => other.map_or("", News::name).to_owned(),
    }
}

pub fn was(change: Change) -> String {
    match change {
        Change::Level { was_db } => format!("was {was_db:.0} dB"),
        Change::Period { was_s } => format!("was every {}", span(was_s)),
        Change::Duty { was } => format!("was on {} of the time", percent(was)),
    }
}

/// Holds users' text.
pub fn gap(gap: &Gap) -> String {
    format!("{} lost {}: {}", gap.node, span(gap.interval.duration_s), gap.reason)
}

/// Why channels are unknown, and what to do about it.
pub fn doubt(doubt: Doubt) -> String {
    format!("{}; {}", doubt.cause(), doubt.remedy())
}

pub fn skipped(frames: u64) -> String {
    format!("{} not shown, as the output could not keep up", counted(frames, "frame"))
}

/// Users' text for a CSV cell, with a leading apostrophe wherever a spreadsheet would see a formula.
pub fn inert_cell(text: &str) -> Cow<'_, str> {
    let text = match text.contains(|c: char| !c.is_ascii_graphic() && c != ' ') {
        true => Cow::Owned(printable(text)),
        false => Cow::Borrowed(text),
    };
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}").into() } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_change_unit_without_a_seam() {
        let spans = [0.00125, 0.05, 0.9996, 1.254, 59.96, 3599.6, 90_000.0].map(span);
        assert_eq!(spans, ["1.25 ms", "50 ms", "1 s", "1.25 s", "1m 00s", "1h 00m", "1d 1h"]);
    }

    #[test]
    fn rounding_never_hides_a_rare_state() {
        assert_eq!([0.0, 1e-5, 0.3, 0.99999, 1.0].map(percent), ["0%", "<0.1%", "30.0%", "99.9%", "100%"]);
    }

    #[test]
    fn formulas_and_escapes_are_disarmed() {
        assert_eq!(
            [" =1+1", "@a", "\t=1", "Kanal ü"].map(inert_cell),
            ["' =1+1", "'@a", "\u{fffd}=1", "Kanal ü"]
        );
    }
}
