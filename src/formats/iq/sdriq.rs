//! SDRangel's `.sdriq`: a header of 32 bytes, and then the samples.

use anyhow::{Result, bail};
use jiff::Timestamp;

use super::capture::{Capture, Hints};
use super::encoding::{Encoding, Number};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::{Input, field};

const HEADER_BYTES: usize = 32;
const CHECKED_BYTES: usize = 28;

/// Early versions count the start in seconds, and later ones in milliseconds. As seconds, this is the year 5138.
const LEAST_MILLISECONDS: i64 = 100_000_000_000;

/// It has no signature, but its header ends in a CRC-32 of itself.
pub fn is_sdriq(head: &[u8]) -> bool {
    head.len() >= HEADER_BYTES
        && u64::from(crc32fast::hash(&head[..CHECKED_BYTES])) == field::<4>(head, CHECKED_BYTES)
}

pub fn open(mut input: Input, hints: &Hints) -> Result<Capture> {
    let header = input.head();
    let (rate_hz, center_hz) = (field::<4>(header, 0), field::<8>(header, 4));
    let (start, bits) = (field::<8>(header, 12) as i64, field::<4>(header, 20));
    let encoding = match (hints.format, bits) {
        (Some(format), _) => Encoding::from(format),
        (None, 16) => Number::I16.into(),
        (None, 24) => Number::I24In32.into(),
        _ => bail!(
            "its header says {bits} bits a sample, where SDRangel writes 16 or 24: give --sample-format"
        ),
    };
    let start_ms = if start < LEAST_MILLISECONDS { start.saturating_mul(1000) } else { start };
    input.skip(HEADER_BYTES as u64)?;
    let samples = RawReader::new(Payload::rest(input), encoding, hints.precision);
    Ok(Capture {
        rate_hz: (rate_hz > 0).then_some(rate_hz as f64),
        start: Timestamp::from_millisecond(start_ms).ok().filter(|_| start_ms > 0),
        ..Capture::new(samples, Some(center_hz as f64))
    })
}
