//! IQ samples at their native width.

use std::ops::Range;

/// How one complex sample is stored: I then Q, little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum SampleFormat {
    /// Unsigned 8-bit, as rtl_sdr writes
    Cu8,
    /// Signed 8-bit, as hackrf_transfer writes
    Cs8,
    /// Signed 16-bit
    Cs16,
    /// 32-bit float, as GNU Radio and gqrx write
    Cf32,
}

impl SampleFormat {
    /// Bytes in one complex sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::Cu8 | Self::Cs8 => 2,
            Self::Cs16 => 4,
            Self::Cf32 => 8,
        }
    }

    /// The distance from zero to the end of its range.
    pub fn full_scale(self) -> f32 {
        match self {
            Self::Cu8 | Self::Cs8 => 128.0,
            Self::Cs16 => 32_768.0,
            Self::Cf32 => 1.0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Cu8 => "cu8",
            Self::Cs8 => "cs8",
            Self::Cs16 => "cs16",
            Self::Cf32 => "cf32",
        }
    }
}

/// Interleaved I and Q values.
#[derive(Clone, Debug, PartialEq)]
pub enum Samples {
    Cu8(Vec<u8>),
    Cs8(Vec<i8>),
    Cs16(Vec<i16>),
    Cf32(Vec<f32>),
}

/// Runs one expression on the values of whichever variant of [`Samples`] is given.
macro_rules! with_values {
    ($samples:expr, $values:ident => $body:expr) => {
        match $samples {
            $crate::model::samples::Samples::Cu8($values) => $body,
            $crate::model::samples::Samples::Cs8($values) => $body,
            $crate::model::samples::Samples::Cs16($values) => $body,
            $crate::model::samples::Samples::Cf32($values) => $body,
        }
    };
}
pub(crate) use with_values;

impl Samples {
    /// `count` complex samples of zero bytes, to be filled through [`Self::bytes_mut`].
    pub fn zeroed(format: SampleFormat, count: usize) -> Self {
        match format {
            SampleFormat::Cu8 => Self::Cu8(vec![0; 2 * count]),
            SampleFormat::Cs8 => Self::Cs8(vec![0; 2 * count]),
            SampleFormat::Cs16 => Self::Cs16(vec![0; 2 * count]),
            SampleFormat::Cf32 => Self::Cf32(vec![0.0; 2 * count]),
        }
    }

    pub fn format(&self) -> SampleFormat {
        match self {
            Self::Cu8(_) => SampleFormat::Cu8,
            Self::Cs8(_) => SampleFormat::Cs8,
            Self::Cs16(_) => SampleFormat::Cs16,
            Self::Cf32(_) => SampleFormat::Cf32,
        }
    }

    /// The number of complex samples.
    pub fn count(&self) -> usize {
        with_values!(self, values => values.len() / 2)
    }

    /// The values in this machine's byte order, which is little-endian wherever sparsense builds.
    pub fn bytes(&self) -> &[u8] {
        with_values!(self, values => bytemuck::cast_slice(values))
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        with_values!(self, values => bytemuck::cast_slice_mut(values))
    }

    /// Keeps the first `count` complex samples.
    pub fn truncate(&mut self, count: usize) {
        with_values!(self, values => values.truncate(2 * count));
    }

    /// A copy of a range of the complex samples.
    pub fn part(&self, range: Range<usize>) -> Self {
        let (mut part, width) = (Self::zeroed(self.format(), range.len()), self.format().bytes());
        part.bytes_mut().copy_from_slice(&self.bytes()[range.start * width..range.end * width]);
        part
    }
}

const _: () = assert!(cfg!(target_endian = "little"), "sample files are read without swapping bytes");
