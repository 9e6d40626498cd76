//! Baseband WAV and RF64: two channels, I then Q.

use std::io::{self, Read};

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use jiff::civil::DateTime;

use super::capture::{Capture, Hints};
use super::encoding::{Encoding, Number};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::{Input, field, fill};

/// No more of a chunk of metadata than this is looked at.
const MAX_METADATA_BYTES: u64 = 64 << 10;

/// The length of samples that run to the end of the input, however far that is.
const TO_THE_END: u64 = u64::MAX;

pub fn is_wav(head: &[u8]) -> bool {
    matches!(head.first_chunk(), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

pub fn open(mut input: Input, hints: &Hints) -> Result<Capture> {
    // A file is walked to its end first, for its length and for metadata that follows the samples.
    let mut survey = Walker::start(&mut input)?;
    let mut length = None;
    if let Some(file_length) = input.length() {
        let total = length.insert(0);
        while let Some(bytes) = survey.next_data(&mut input)? {
            survey.cut |= bytes != TO_THE_END && bytes > file_length - input.position();
            *total += input.skip(bytes)?;
        }
        input.go_to(0)?;
    }
    let mut walker = if length.is_some() { Walker::start(&mut input)? } else { survey.clone() };
    let mut first = walker.next_data(&mut input)?;
    ensure!(first.is_some(), "it is a WAV file that ends before its samples: record or copy it again");
    let found = if length.is_some() { survey } else { walker.clone() };

    let format = found.format.as_deref().filter(|format| format.len() >= 16);
    let format = format.context("it is a WAV file with no format chunk: record or copy it again")?;
    let encoding = hints.format.map_or_else(|| encoding(format), |format| Ok(format.into()))?;
    let next_stretch = move |input: &mut Input| {
        first.take().map_or_else(|| walker.next_data(input), |first| Ok(Some(first)))
    };
    let samples =
        RawReader::new(Payload::new(input, length, Box::new(next_stretch)), encoding, hints.precision);

    let Auxi { center_hz, start, local_start } = found.auxi.as_deref().map(Auxi::read).unwrap_or_default();
    let warnings = [
        (found.unfinished && length.is_some(), "its header was left unfinished, so it is read to its end"),
        (found.cut, "it is shorter than its header says, and is read up to the cut"),
    ];
    Ok(Capture {
        rate_hz: Some(field::<4>(format, 4) as f64).filter(|&rate_hz| rate_hz > 0.0),
        start,
        local_start,
        warnings: warnings.iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_string()).collect(),
        ..Capture::new(samples, center_hz)
    })
}

fn encoding(format: &[u8]) -> Result<Encoding> {
    const EXTENSIBLE: u64 = 0xfffe;
    let (tag, channels, bits) = (field::<2>(format, 0), field::<2>(format, 2), field::<2>(format, 14));
    ensure!(
        channels == 2,
        "it has {channels} channel(s), so it is audio, not IQ: record the baseband, which has I and Q in two"
    );
    let tag = if tag == EXTENSIBLE { field::<2>(format, 24) } else { tag };
    Ok(Encoding::from(match (tag, bits.div_ceil(8)) {
        (1, 1) => Number::U8,
        (1, 2) => Number::I16,
        (1, 3) => Number::I24,
        (1, 4) => Number::I32,
        (3, 4) => Number::F32,
        (3, 8) => Number::F64,
        _ => bail!(
            "its samples are compressed or unusual (WAV format {tag}, {bits} bits): save it as PCM or float"
        ),
    }))
}

/// What an `auxi` chunk says, in SpectraVue's binary form or in SDR Console's XML.
#[derive(Default)]
struct Auxi {
    center_hz: Option<f64>,
    start: Option<Timestamp>,
    local_start: Option<DateTime>,
}

impl Auxi {
    fn read(auxi: &[u8]) -> Self {
        // Dropping the zeros turns UTF-16 into ASCII.
        let text: String = auxi.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
        if text.contains("<?xml") {
            let attribute = |name: &str| text.split_once(&format!(" {name}=\""))?.1.split('"').next();
            let start =
                attribute("UTCSeconds").and_then(|text| Timestamp::from_second(text.parse().ok()?).ok());
            let center_hz = attribute("RadioCenterFreq").and_then(|text| text.parse().ok());
            return Self { center_hz, start, local_start: None };
        }
        let [year, month, _weekday, day, hour, minute, second, milli] =
            std::array::from_fn(|i| field::<2>(auxi, 2 * i));
        let time = format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
        let center_hz = Some(field::<4>(auxi, 32) as f64).filter(|&hz| hz > 0.0);
        Self { center_hz, start: None, local_start: time.parse().ok() }
    }
}

/// Goes from one `data` chunk to the next, keeping the metadata that it passes. KiwiSDR writes hundreds.
#[derive(Clone, Default)]
struct Walker {
    format: Option<Vec<u8>>,
    auxi: Option<Vec<u8>>,
    /// RF64's length of the samples.
    long_size: Option<u64>,
    any_data: bool,
    padded: bool,
    unfinished: bool,
    cut: bool,
}

impl Walker {
    fn start(input: &mut Input) -> io::Result<Self> {
        input.skip(12).map(|_| Self::default())
    }

    /// Stops at the first byte of the next samples, and gives their length.
    fn next_data(&mut self, input: &mut Input) -> io::Result<Option<u64>> {
        loop {
            input.skip(u64::from(self.padded))?;
            let mut header = [0; 8];
            if fill(input, &mut header)? < header.len() || !is_chunk_name(&header[..4]) {
                return Ok(None);
            }
            let size = field::<4>(&header, 4);
            if header.starts_with(b"data") {
                let size = self.data_size(size, input)?;
                (self.any_data, self.padded) = (true, size % 2 == 1);
                return Ok(Some(size));
            }
            let mut body = Vec::new();
            input.take(size.min(MAX_METADATA_BYTES)).read_to_end(&mut body)?;
            input.skip(size - body.len() as u64)?;
            self.padded = size % 2 == 1;
            match &header[..4] {
                b"fmt " => self.format = Some(body),
                b"auxi" => self.auxi = Some(body),
                b"ds64" => self.long_size = Some(field::<8>(&body, 8)),
                _ => {}
            }
        }
    }

    /// A recorder that was killed, or ran past 4 GiB, leaves a size that stops short of its samples.
    fn data_size(&mut self, size: u64, input: &mut Input) -> io::Result<u64> {
        const UNKNOWN: u64 = u32::MAX as u64;
        if self.any_data {
            return Ok(size);
        }
        let size = self.long_size.filter(|_| size == UNKNOWN).unwrap_or(size);
        self.unfinished = match input.length().map(|length| length - input.position()) {
            _ if size == 0 || size == UNKNOWN => true,
            None => size >= 0x7fff_0000 && self.long_size.is_none(),
            Some(left) if size.saturating_add(8) >= left => false,
            Some(left) => {
                let next = input.peek_ahead::<8>(size + size % 2)?;
                // KiwiSDR's next chunk is small, so it fits even in a file that was cut.
                !is_chunk_name(&next[..4]) || field::<4>(&next, 4) > (left - size).max(MAX_METADATA_BYTES)
            }
        };
        Ok(if self.unfinished { TO_THE_END } else { size })
    }
}

fn is_chunk_name(name: &[u8]) -> bool {
    name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
}
