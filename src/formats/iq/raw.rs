//! Interleaved samples in a stream of bytes: a raw file, or the inside of a container.

use std::io::{self, Read};

use anyhow::Result;

use super::capture::SampleReader;
use super::encoding::{Encoding, Precision};
use crate::formats::files::input::{Input, fill_in_steps};
use crate::model::samples::{SampleFormat, Samples};

/// All that a pipe holds, so a larger block would never fill.
const PIPE_BYTES: usize = 64 << 10;

/// Moves the input to the next stretch of sample bytes and gives its length, or `None` after the last.
pub type NextStretch = Box<dyn FnMut(&mut Input) -> io::Result<Option<u64>> + Send>;

/// The sample bytes of an input, without the headers between them.
pub struct Payload {
    input: Input,
    next_stretch: NextStretch,
    left_in_stretch: u64,
    length: Option<u64>,
    cut: bool,
}

impl Payload {
    pub fn new(input: Input, length: Option<u64>, next_stretch: NextStretch) -> Self {
        Self { input, next_stretch, left_in_stretch: 0, length, cut: false }
    }

    /// All that is left of the input.
    pub fn rest(input: Input) -> Self {
        Self::up_to(input, u64::MAX)
    }

    /// The next `bytes` of the input, or as many as there are.
    pub fn up_to(input: Input, bytes: u64) -> Self {
        let length = input.length().map(|length| bytes.min(length.saturating_sub(input.position())));
        let mut stretch = Some(length.unwrap_or(bytes));
        Self::new(input, length, Box::new(move |_| Ok(stretch.take())))
    }

    /// How many bytes can be taken before the next header: none only at the end.
    fn available(&mut self) -> io::Result<u64> {
        while self.left_in_stretch == 0 {
            let Some(length) = (self.next_stretch)(&mut self.input)? else { break };
            self.left_in_stretch = length;
        }
        Ok(self.left_in_stretch)
    }

    fn skip(&mut self, mut count: u64) -> io::Result<()> {
        while count > 0 {
            let step = self.available()?.min(count);
            if self.input.skip(step)? == 0 {
                break;
            }
            self.left_in_stretch -= step;
            count -= step;
        }
        Ok(())
    }
}

impl Read for Payload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = self.available().and_then(|available| (&mut self.input).take(available).read(buffer));
        match result {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.cut = true;
                Ok(0)
            }
            result => result.inspect(|&count| self.left_in_stretch -= count as u64),
        }
    }
}

pub struct RawReader {
    payload: Payload,
    encoding: Encoding,
    precision: Precision,
    /// How many receivers' samples take turns, and whose are wanted.
    channels: usize,
    channel: usize,
    scratch: Vec<u8>,
    spare: Option<Samples>,
}

impl RawReader {
    pub fn new(payload: Payload, encoding: Encoding, precision: Precision) -> Self {
        Self { payload, encoding, precision, channels: 1, channel: 0, scratch: Vec::new(), spare: None }
    }

    pub fn one_channel_of(self, channels: usize, channel: usize) -> Self {
        Self { channels, channel, ..self }
    }

    fn stride(&self) -> usize {
        self.encoding.bytes() * self.channels
    }
}

impl SampleReader for RawReader {
    fn format(&self) -> SampleFormat {
        self.encoding.format()
    }

    fn count(&self) -> Option<u64> {
        self.payload.length.map(|bytes| bytes / self.stride() as u64)
    }

    fn read(&mut self, count: usize) -> Result<Samples> {
        let (width, stride) = (self.encoding.bytes(), self.stride());

        // A pipe's samples are passed on as they come, so that no frame waits for a block to fill.
        let (step, count) = match self.payload.length {
            None => (stride, count.min(PIPE_BYTES / width)),
            Some(_) => (usize::MAX, count),
        };
        if self.encoding.is_native() && self.channels == 1 {
            let spare = self.spare.take().filter(|spare| spare.count() == count);
            let mut samples = spare.unwrap_or_else(|| Samples::zeroed(self.format(), count));
            let filled = fill_in_steps(&mut self.payload, samples.bytes_mut(), step)?;
            self.payload.cut |= filled % stride != 0;
            samples.truncate(filled / stride);
            return Ok(samples);
        }
        self.scratch.resize(count.div_ceil(self.channels) * stride, 0);
        let filled = fill_in_steps(&mut self.payload, &mut self.scratch, step)?;
        self.payload.cut |= filled % stride != 0;
        let count = filled / stride;
        if self.channels > 1 {
            for index in 0..count {
                let from = index * stride + self.channel * width;
                self.scratch.copy_within(from..from + width, index * width);
            }
        }
        self.encoding.decode(&mut self.scratch[..count * width], self.precision)
    }

    fn recycle(&mut self, samples: Samples) {
        self.spare = Some(samples);
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        Ok(self.payload.skip(count.saturating_mul(self.stride() as u64))?)
    }

    fn was_cut(&self) -> bool {
        self.payload.cut
    }
}
