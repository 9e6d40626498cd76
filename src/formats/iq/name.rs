//! What recording programs put in a file's name.

use std::path::Path;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::encoding::{Encoding, Number};
use crate::formats::files::path::{file_name_of, unpacked_name};
use crate::model::units::parse_hz;

/// A name that gives two different values for something gives none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NameFacts {
    pub center_hz: Option<f64>,
    pub rate_hz: Option<f64>,
    pub encoding: Option<Encoding>,
    pub start: Option<Timestamp>,
    /// A start by the recorder's own clock, whose zone the name does not give.
    pub local_start: Option<DateTime>,
}

impl NameFacts {
    pub fn of(path: &Path) -> Self {
        let name = &file_name_of(&unpacked_name(path)).to_ascii_lowercase();
        let words = words(name);
        let mut facts = Self {
            center_hz: only(words.iter().filter_map(|word| frequency(word))),
            rate_hz: only(words.iter().filter_map(|word| rate(word))),
            encoding: encoding_of_extension(name.rsplit('.').next().unwrap_or_default())
                .or_else(|| only(words.iter().filter_map(|word| encoding_of_tag(word)))),
            start: start(name, &words),
            local_start: local_start(&words),
        };
        if let Some(at) = words.iter().position(|&word| word == "gqrx")
            && let [_, _, center, rate, "fc", ..] = words[at + 1..]
        {
            (facts.center_hz, facts.rate_hz) = (number(center), number(rate));
            facts.encoding.get_or_insert(Number::F32.into());
        } else if let [time, center, .., "iq", "wav"] = words[..]
            && utc("%Y%m%dt%H%M%Sz", time).is_some()
        {
            // KiwiSDR's recorder.
            facts.center_hz = number(center).or(facts.center_hz);
        } else if let Some((center_hz, rate_hz)) = urh_tuning(name) {
            (facts.center_hz, facts.rate_hz) = (Some(center_hz), Some(rate_hz));
        }
        facts
    }
}

/// The sample type that a lower-case extension stands for.
pub fn encoding_of_extension(extension: &str) -> Option<Encoding> {
    match extension {
        "data" | "u8" => Some(Number::U8.into()),
        "c8" | "s8" => Some(Number::I8.into()),
        "c16" | "s16" => Some(Number::I16.into()),
        "complex" | "cfile" | "f32" => Some(Number::F32.into()),
        tag => encoding_of_tag(tag),
    }
}

fn encoding_of_tag(tag: &str) -> Option<Encoding> {
    Some(Encoding::from(match tag {
        "cu8" | "complex16u" => Number::U8,
        "cs8" | "ci8" | "sc8" | "complex16s" => Number::I8,
        "cu16" | "complex32u" => Number::U16,
        "cs16" | "ci16" | "sc16" | "complex32s" => Number::I16,
        "cu32" => Number::U32,
        "cs32" | "ci32" => Number::I32,
        "cf32" | "fc32" => Number::F32,
        "cf64" | "fc64" => Number::F64,
        _ => return None,
    }))
}

/// Splits at punctuation, but not at a point or comma between digits.
fn words(name: &str) -> Vec<&str> {
    let bytes = name.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let mut words = Vec::new();
    let mut start = 0;
    for (at, &byte) in bytes.iter().enumerate() {
        let decimal = b".,".contains(&byte) && is_digit(at.wrapping_sub(1)) && is_digit(at + 1);
        if byte.is_ascii() && !byte.is_ascii_alphanumeric() && !decimal {
            words.push(&name[start..at]);
            start = at + 1;
        }
    }
    words.push(&name[start..]);
    words
}

fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

fn number(word: &str) -> Option<f64> {
    word.starts_with(|c: char| c.is_ascii_digit()).then(|| parse_hz(word).ok())?
}

/// As in rtl_433, a bare M marks a frequency and a bare k a rate.
fn frequency(word: &str) -> Option<f64> {
    (word.ends_with('m') || word.ends_with("hz")).then(|| number(word))?
}

fn rate(word: &str) -> Option<f64> {
    match word.strip_prefix("sr") {
        Some(rate) => number(rate),
        None => (word.ends_with('k') || word.ends_with("sps")).then(|| number(word))?,
    }
}

/// URH writes `DEVICE-TIME-433_92MHz-1MSps-1MHz`: `_` is the decimal point, and the bandwidth comes last.
fn urh_tuning(name: &str) -> Option<(f64, f64)> {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let parts: Vec<_> = stem.split('-').map(|part| part.replace(['_', ','], ".")).collect();
    parts.windows(2).find_map(|pair| {
        (pair[0].ends_with("hz") && pair[1].ends_with("sps"))
            .then(|| number(&pair[0]).zip(number(&pair[1])))?
    })
}

fn utc(format: &str, text: &str) -> Option<Timestamp> {
    TimeZone::UTC.to_timestamp(DateTime::strptime(format, text).ok()?).ok()
}

/// In UTC.
fn start(name: &str, words: &[&str]) -> Option<Timestamp> {
    let in_words = words.windows(2).find_map(|pair| {
        let both = pair.join(" ");
        utc("%Y%m%dt%H%M%Sz", pair[0])
            .or_else(|| utc("%Y%m%d %H%M%Sz", &both))
            .or_else(|| utc("%Y%m%d %H%M%S", &both).filter(|_| words.contains(&"gqrx")))
    });
    let anywhere = |format: &str, length: usize| {
        (0..name.len()).find_map(|at| with_milliseconds(format, name.get(at..)?, length))
    };
    let sdrangel = || anywhere("%Y-%m-%dt%H_%M_%S", "2024-03-01T12_00_00".len());
    let satdump =
        || anywhere("%Y-%m-%d_%H-%M-%S", "2024-03-01_12-00-00".len()).filter(|_| name.contains("sps_"));
    in_words.or_else(sdrangel).or_else(satdump)
}

/// The time in the first `length` bytes of some text, and the milliseconds if they are the next word.
fn with_milliseconds(format: &str, text: &str, length: usize) -> Option<Timestamp> {
    let (time, rest) = text.split_at_checked(length).filter(|_| text.starts_with(['1', '2']))?;
    let next_word = rest.split(|c: char| !c.is_ascii_alphanumeric()).nth(1).filter(|word| word.len() == 3);
    let milliseconds = next_word.and_then(|word| word.parse().ok()).unwrap_or(0);
    utc(format, time)?.checked_add(SignedDuration::from_millis(milliseconds)).ok()
}

/// SDR++ and the PortaPack write the time that their clocks show.
fn local_start(words: &[&str]) -> Option<DateTime> {
    match words {
        ["baseband", _, time @ .., _] => DateTime::strptime("%H %M %S %d %m %Y", time.join(" ")).ok(),
        [.., time, _, "c16" | "c8"] if time.len() == "20240301T120000".len() => {
            DateTime::strptime("%Y%m%dt%H%M%S", time).ok()
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn facts(name: &str) -> NameFacts {
        NameFacts::of(Path::new(name))
    }

    #[test]
    fn each_program_s_names_are_understood() {
        use Number::*;
        for (name, center_hz, rate_hz, number) in [
            ("g001_433.92M_250k.cu8", Some(433.92e6), Some(250e3), Some(U8)),
            ("100M/G001_868.3MHZ_1.024MSPS.CS16.GZ", Some(868.3e6), Some(1.024e6), Some(I16)),
            ("gqrx_20240301_120000_145500000_1800000_fc.raw", Some(145.5e6), Some(1.8e6), Some(F32)),
            ("HackRF-20240301_120000-433_92MHz-2MSps-2MHz.complex16s", Some(433.92e6), Some(2e6), Some(I8)),
            ("SDRSharp_20240301_120000Z_97300000Hz_IQ.wav", Some(97.3e6), None, None),
            ("HDSDR_20240301_120000Z_7100kHz_RF.wav", Some(7.1e6), None, None),
            ("20240301T120000Z_77500_site_iq.wav", Some(77.5e3), None, None),
            ("2024-03-01_12-00-00_6000000SPS_1700000000Hz.s16", Some(1.7e9), Some(6e6), Some(I16)),
            (
                "2024-03-01_12-00-00-250_1024000SPS_137900000Hz.cf32.zst",
                Some(137.9e6),
                Some(1.024e6),
                Some(F32),
            ),
            ("BBD_20240301T120000_433920000Hz.C16", Some(433.92e6), None, Some(I16)),
            ("burst.sr21M.fc32", None, Some(21e6), Some(F32)),
            ("meter_868.950M_1M6_samples2.cu8", Some(868.95e6), None, Some(U8)),
            ("two_433.92M_2M.cs8", None, None, Some(I8)),
            ("comma_433,92M_data.bin", None, None, None),
        ] {
            let facts = facts(name);
            assert_eq!((facts.center_hz, facts.rate_hz), (center_hz, rate_hz), "{name}");
            assert_eq!(facts.encoding, number.map(Encoding::from), "{name}");
        }
    }

    #[test]
    fn start_times_are_found() {
        for name in [
            "gqrx_20240301_120000_145500000_1800000_fc.raw",
            "SDRuno_20240301_120000Z_7100kHz.wav",
            "2024-03-01_12-00-00_6000000SPS_1700000000Hz.ziq",
            "rec0_2024-03-01T12_00_00_000.wav",
            "rec.2024-03-01T12_00_00_000.sdriq",
            "20240301T120000Z_77500_site_iq.wav",
        ] {
            assert_eq!(facts(name).start, "2024-03-01T12:00:00Z".parse().ok(), "{name}");
        }
        let precise = facts("2024-03-01_12-00-00-250_6000000SPS_1700000000Hz.cs8");
        assert_eq!(precise.start, "2024-03-01T12:00:00.25Z".parse().ok());
        for name in ["baseband_97300000Hz_12-00-00_01-03-2024.wav", "BBD_20240301T120000_433920000Hz.C16"] {
            assert_eq!((facts(name).start, facts(name).local_start), (None, "2024-03-01T12:00".parse().ok()));
        }
        assert_eq!(facts("mine_2024-03-01_12-00-00.cu8").start, None);
    }

    proptest::proptest! {
        #![proptest_config(crate::model::seeded())]
        #[test]
        fn any_label_before_rtl_433_s_tags_is_harmless(label in "[^0-9/]{0,20}", khz in 1u32..6_000_000) {
            let facts = facts(&format!("{label}_{}M_250k.cu8", f64::from(khz) / 1e3));
            assert_eq!((facts.center_hz, facts.rate_hz), (Some(f64::from(khz) * 1e3), Some(250e3)));
        }
    }
}
