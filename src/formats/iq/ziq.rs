//! SatDump's `.ziq`: a short header, and then samples that are usually packed with zstd.

use anyhow::{Result, bail};

use super::capture::{Capture, Hints};
use super::encoding::{Encoding, Number};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::{Input, field};
use crate::formats::files::unpack::Packing;

/// Up to the annotation, whose length is the last field.
const HEADER_BYTES: u64 = 22;

pub fn is_ziq(head: &[u8]) -> bool {
    head.starts_with(b"ZIQ_")
}

/// The centre and the start are only in the file's name.
pub fn open(mut input: Input, hints: &Hints) -> Result<Capture> {
    let header = input.head();
    let (is_packed, bits) = (field::<1>(header, 4) != 0, field::<1>(header, 5));
    let (rate_hz, annotation_bytes) = (field::<8>(header, 6), field::<8>(header, 14));
    let encoding = match (hints.format, bits) {
        (Some(format), _) => Encoding::from(format),
        (None, 8) => Number::I8.into(),
        (None, 16) => Number::I16.into(),
        (None, 32) => Number::F32.into(),
        _ => bail!(
            "its header says {bits} bits a sample, where SatDump writes 8, 16 or 32: give --sample-format"
        ),
    };
    input.skip(HEADER_BYTES.saturating_add(annotation_bytes))?;
    let input = if is_packed { input.unpacked(Packing::Zstd)? } else { input };
    let samples = RawReader::new(Payload::rest(input), encoding, hints.precision);
    Ok(Capture { rate_hz: (rate_hz > 0).then_some(rate_hz as f64), ..Capture::new(samples, None) })
}
