//! Frequencies, durations and decibels as people type and read them.

use std::ops::Range;

use anyhow::{Result, anyhow, ensure};

/// No radio reaches this far, and doubles still resolve a millihertz here.
pub const MAX_HZ: f64 = 1e12;

/// A frequency below this was probably meant in megahertz, of which radios and converters reach as many.
pub const LEAST_RADIO_HZ: f64 = 10_000.0;

/// Reads `433.92M`, `25 kHz`, `2.4MS/s` or `1e6` as hertz.
pub fn parse_hz(text: &str) -> Result<f64> {
    let lower = text.trim().to_ascii_lowercase();
    let bare = ["hz", "sps", "s/s"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let (number, exponent) = [("k", "e3"), ("m", "e6"), ("g", "e9")]
        .iter()
        .find_map(|(prefix, exponent)| Some((bare.strip_suffix(prefix)?, *exponent)))
        .unwrap_or((bare, ""));
    // Parsing with the exponent attached keeps 433.92M exact, which multiplying does not.
    let hz: f64 = format!("{}{exponent}", number.trim())
        .parse()
        .map_err(|_| anyhow!("{text:?} is not a frequency: write it like 433.92M, 25k or 1200"))?;
    ensure!(hz.abs() <= MAX_HZ, "{text:?} is out of range: frequencies go up to 1000G");
    Ok(hz)
}

/// Like [`parse_hz`], for rates and widths, which must be above zero.
pub fn parse_positive_hz(text: &str) -> Result<f64> {
    let hz = parse_hz(text)?;
    ensure!(hz > 0.0, "{text:?} must be above zero");
    Ok(hz)
}

/// Reads `LOW:HIGH`, or one frequency as a range of no width.
pub fn parse_hz_range(text: &str) -> Result<Range<f64>> {
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    let range = parse_hz(low)?..parse_hz(high)?;
    ensure!(range.start <= range.end, "write LOW:HIGH with the lower frequency first, such as 433M:434M");
    Ok(range)
}

/// Reads `50ms`, `0.5s`, `1h30m` or a bare number of seconds, which may be zero.
#[cfg(feature = "cli")]
pub fn parse_seconds_or_zero(text: &str) -> Result<f64> {
    let seconds = text
        .trim()
        .parse::<f64>()
        .or_else(|_| humantime::parse_duration(text.trim()).map(|duration| duration.as_secs_f64()))
        .map_err(|_| anyhow!("{text:?} is not a duration: write it like 50ms, 10s or 2h"))?;
    ensure!((0.0..1e10).contains(&seconds), "{text:?} is out of range: durations run from 0 to 300 years");
    Ok(seconds)
}

/// Like [`parse_seconds_or_zero`], for lengths that must be above zero.
#[cfg(feature = "cli")]
pub fn parse_seconds(text: &str) -> Result<f64> {
    let seconds = parse_seconds_or_zero(text)?;
    ensure!(seconds > 0.0, "{text:?} must be above zero");
    Ok(seconds)
}

/// Reads `-3.5` or `20 dB`.
pub fn parse_db(text: &str) -> Result<f64> {
    let number = text.trim().to_ascii_lowercase().trim_end_matches("db").trim().parse::<f64>();
    number.ok().filter(|db| db.abs() <= 300.0).ok_or_else(|| anyhow!("write decibels from -300 to 300"))
}

fn scaled(hz: f64) -> (String, &'static str) {
    let (scale, prefix, decimals) = match hz.abs() {
        1e9.. => (1e9, "G", 12),
        1e6.. => (1e6, "M", 9),
        1e3.. => (1e3, "k", 6),
        _ => (1.0, "", 3),
    };
    let digits = format!("{:.decimals$}", hz / scale);
    (digits.trim_end_matches('0').trim_end_matches('.').to_owned(), prefix)
}

/// `433.92M`: the spelling that [`parse_hz`] reads back, to a millihertz.
pub fn compact_hz(hz: f64) -> String {
    let (digits, prefix) = scaled(hz);
    format!("{digits}{prefix}")
}

/// `433.92 MHz`, to the nearest hertz.
pub fn format_hz(hz: f64) -> String {
    let (digits, prefix) = scaled(hz.round() + 0.0);
    format!("{digits} {prefix}Hz")
}

/// A power ratio in decibels.
pub fn to_db(ratio: f32) -> f32 {
    // The natural logarithm is several times quicker than the decimal one in glibc.
    ratio.ln() * (10.0 / std::f32::consts::LN_10)
}

/// The power ratio of so many decibels.
pub fn from_db(db: f32) -> f32 {
    (db * (std::f32::consts::LN_10 / 10.0)).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_are_read_exactly_in_every_spelling() {
        for text in ["433.92M", "433920k", "0.43392G", " 433.92 MHz", "433.92e6", "433.92m"] {
            assert_eq!(parse_hz(text).unwrap(), 433_920_000.0, "{text}");
        }
        for text in ["", "M", "nan", "inf", "1e13", "433,92M"] {
            assert!(parse_hz(text).is_err(), "{text}");
        }
    }

    #[test]
    fn frequencies_are_written_briefly() {
        assert_eq!(compact_hz(433_050_000.0), "433.05M");
        assert_eq!(compact_hz(-781.25), "-781.25");
        assert_eq!(compact_hz(0.0), "0");
        assert_eq!(format_hz(25_000.2), "25 kHz");
    }

    #[test]
    fn durations_take_units_or_seconds() {
        assert_eq!(parse_seconds("50ms").unwrap(), 0.05);
        assert_eq!(parse_seconds("1.5s").unwrap(), 1.5);
        assert_eq!(parse_seconds("2").unwrap(), 2.0);
        assert!(parse_seconds("0s").is_err() && parse_seconds("-1").is_err());
        assert!(
            ["0", "0.0", "0s", "0ms", " 0 h"].iter().all(|text| parse_seconds_or_zero(text).unwrap() == 0.0)
        );
    }
}
