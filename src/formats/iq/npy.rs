//! NumPy's `.npy`: a Python dictionary that describes one array, and then the array's bytes.

use std::io::{self, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::capture::{Capture, Hints, choose_channel};
use super::dataset::{MAX_RECEIVERS, PART_NAMES};
use super::encoding::{Encoding, Number};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::{Input, field, fill, is_stdin};
use crate::formats::files::text::excerpt;
use crate::model::usage::usage;

/// NumPy itself refuses a longer one.
const MAX_HEADER_BYTES: u64 = 10_000;

const REMEDY: &str = "save the samples as a complex array, such as x.astype(np.complex64)";

pub fn is_npy(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

struct Array {
    encoding: Encoding,
    is_complex: bool,
    /// Without the axes of length one. The last varies fastest in the file.
    shape: Vec<u64>,
}

/// It states no tuning, so that comes from the flags or the name.
pub fn open(mut input: Input, path: &Path, hints: &Hints) -> Result<Capture> {
    let Array { encoding, is_complex, shape } = read_header(&mut input)?;
    let bytes_of = |samples: u64| samples.saturating_mul(encoding.bytes() as u64);
    let most = MAX_RECEIVERS as u64;
    let (mut channels, mut channel) = (1, 0);
    let samples = match (is_complex, &shape[..]) {
        (true, &[samples]) | (false, &[samples, 2]) => samples,
        (false, &[values]) if hints.format.is_some() => values / 2,
        (false, &[2, samples]) => {
            input = Planes::interleaved(input, path, encoding.bytes() / 2, samples)?;
            samples
        }
        (true, &[samples, receivers]) if receivers <= most.min(samples) => {
            (channels, channel) = (receivers as usize, choose_channel(receivers, hints)?);
            samples.saturating_mul(receivers)
        }
        (true, &[receivers, samples]) if receivers <= most => {
            input.skip(bytes_of(samples).saturating_mul(choose_channel(receivers, hints)? as u64))?;
            samples
        }
        (false, &[_]) => {
            return Err(usage(format!(
                "it holds real numbers, not IQ: {REMEDY}; or if they are I and Q in turn, give --sample-format {}",
                encoding.format().name()
            )));
        }
        _ => bail!("an array of shape {shape:?} is not one run of IQ: {REMEDY}, with one axis"),
    };
    let is_cut = input.length().is_some_and(|length| length - input.position() < bytes_of(samples));
    let warnings = Vec::from_iter(
        is_cut.then(|| "it is shorter than its header says, and is read up to the cut".into()),
    );
    let reader = RawReader::new(Payload::up_to(input, bytes_of(samples)), encoding, hints.precision);
    Ok(Capture {
        warnings,
        was_chosen: is_complex && shape.len() > 1,
        ..Capture::new(reader.one_channel_of(channels, channel), None)
    })
}

/// Reads up to the first byte of the array.
fn read_header(input: &mut Input) -> Result<Array> {
    let (start, length) = match field::<1>(input.head(), 6) {
        1 => (10, field::<2>(input.head(), 8)),
        _ => (12, field::<4>(input.head(), 8)),
    };
    let mut header = vec![0; length.min(MAX_HEADER_BYTES) as usize];
    input.skip(start)?;
    let damaged = "its NumPy header is damaged: save or copy the file again";
    ensure!(fill(input, &mut header)? as u64 == length, damaged);
    let header = String::from_utf8_lossy(&header).replace(' ', "").replace('"', "'");
    let value = |key: &str| Some(header.split_once(&format!("'{key}':"))?.1);

    let lengths =
        value("shape").and_then(|shape| shape.strip_prefix('(')?.split(')').next()).context(damaged)?;
    let lengths = lengths.split_terminator(',').map(|length| length.trim_end_matches('L').parse());
    let mut shape = lengths.collect::<Result<Vec<u64>, _>>().ok().context(damaged)?;
    ensure!(!shape.contains(&0), "it holds no samples: check that the recording was made");
    shape.retain(|&length| length != 1);
    if value("fortran_order").context(damaged)?.starts_with("True") {
        shape.reverse();
    }
    let descr = value("descr").context(damaged)?;
    let (encoding, is_complex) =
        element(descr).with_context(|| format!("its type {} does not hold IQ: {REMEDY}", excerpt(descr)))?;
    Ok(Array { encoding, is_complex, shape })
}

/// Reads a type such as `'<c8'` or `[('re','<i2'),('im','<i2')]`, and tells whether it holds both I and Q.
fn element(descr: &str) -> Option<(Encoding, bool)> {
    let (code, is_pair) = match descr.strip_prefix('[') {
        None => (descr.split('\'').nth(1)?, false),
        Some(fields) => {
            let fields = fields.split(']').next()?.to_lowercase();
            let ["(", i, ",", code, "),(", q, ",", other, ")"] = fields.split('\'').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            (descr.split('\'').nth(3).filter(|_| code == other && PART_NAMES.contains(&(i, q)))?, true)
        }
    };
    let (number, is_complex) = match code.trim_start_matches(['<', '>', '|', '=']) {
        "c8" if !is_pair => (Number::F32, true),
        "c16" if !is_pair => (Number::F64, true),
        "f4" => (Number::F32, is_pair),
        "f8" => (Number::F64, is_pair),
        "u1" => (Number::U8, is_pair),
        "i1" => (Number::I8, is_pair),
        "u2" => (Number::U16, is_pair),
        "i2" => (Number::I16, is_pair),
        "u4" => (Number::U32, is_pair),
        "i4" => (Number::I32, is_pair),
        _ => return None,
    };
    Some((Encoding { number, big_endian: code.starts_with('>') }, is_complex))
}

/// Gives I and Q in turn from a file that holds all of I and then all of Q.
struct Planes {
    parts: [BufReader<Input>; 2],
    value_bytes: usize,
    given: usize,
}

impl Planes {
    fn interleaved(i: Input, path: &Path, value_bytes: usize, samples: u64) -> Result<Input> {
        ensure!(
            !is_stdin(path) && path.is_file(),
            "an array of two rows cannot be piped in: save it to a file"
        );
        let mut q = Input::open(path)?;
        q.skip(samples.saturating_mul(value_bytes as u64).saturating_add(i.position()))?;
        Input::of_stream(Self { parts: [i, q].map(BufReader::new), value_bytes, given: 0 })
    }
}

impl Read for Planes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let (value, within) = (self.given / self.value_bytes, self.given % self.value_bytes);
            let end = buffer.len().min(filled + self.value_bytes - within);
            let count = self.parts[value % 2].read(&mut buffer[filled..end])?;
            if count == 0 {
                break;
            }
            (filled, self.given) = (filled + count, (self.given + count) % (2 * self.value_bytes));
        }
        Ok(filled)
    }
}
