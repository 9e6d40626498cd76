//! The ways that files store an I or a Q value, and how each becomes a native sample format.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use crate::model::samples::{SampleFormat, Samples, with_values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    U8,
    I8,
    U16,
    I16,
    I24,
    /// 24 bits at the bottom of 32.
    I24In32,
    U32,
    I32,
    F32,
    F64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub number: Number,
    pub big_endian: bool,
}

/// What to do with a 32-bit integer or a double that a 32-bit float cannot hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    #[default]
    Round,
    Exact,
}

impl From<Number> for Encoding {
    fn from(number: Number) -> Self {
        Self { number, big_endian: false }
    }
}

impl From<SampleFormat> for Encoding {
    fn from(format: SampleFormat) -> Self {
        Self::from(match format {
            SampleFormat::Cu8 => Number::U8,
            SampleFormat::Cs8 => Number::I8,
            SampleFormat::Cs16 => Number::I16,
            SampleFormat::Cf32 => Number::F32,
        })
    }
}

impl Encoding {
    /// Bytes in one complex sample.
    pub fn bytes(self) -> usize {
        match self.number {
            Number::U8 | Number::I8 => 2,
            Number::U16 | Number::I16 => 4,
            Number::I24 => 6,
            Number::I24In32 | Number::U32 | Number::I32 | Number::F32 => 8,
            Number::F64 => 16,
        }
    }

    /// The native format that it is delivered in.
    pub fn format(self) -> SampleFormat {
        match self.number {
            Number::U8 => SampleFormat::Cu8,
            Number::I8 => SampleFormat::Cs8,
            Number::U16 | Number::I16 => SampleFormat::Cs16,
            _ => SampleFormat::Cf32,
        }
    }

    /// Whether its bytes can be used as they are.
    pub fn is_native(self) -> bool {
        self == self.format().into()
    }

    /// Decodes whole samples. The bytes are left in little-endian order.
    pub fn decode(self, bytes: &mut [u8], precision: Precision) -> Result<Samples> {
        if self.big_endian {
            bytes.chunks_exact_mut(self.bytes() / 2).for_each(<[u8]>::reverse);
        }
        let fraction = |value: i32| f64::from(value) / -f64::from(i32::MIN);
        match self.number {
            Number::U8 | Number::I8 | Number::I16 | Number::F32 => {
                let mut samples = Samples::zeroed(self.format(), bytes.len() / self.bytes());
                samples.bytes_mut().copy_from_slice(bytes);
                Ok(samples)
            }
            Number::U16 => {
                Ok(Samples::Cs16(values(bytes).map(|v| i16::from_le_bytes(v) ^ i16::MIN).collect()))
            }
            Number::I24 => {
                narrow(values(bytes).map(|[a, b, c]| fraction(i32::from_le_bytes([0, a, b, c]))), precision)
            }
            Number::I24In32 => {
                narrow(values(bytes).map(|v| 256.0 * fraction(i32::from_le_bytes(v))), precision)
            }
            Number::U32 => {
                narrow(values(bytes).map(|v| fraction(i32::from_le_bytes(v) ^ i32::MIN)), precision)
            }
            Number::I32 => narrow(values(bytes).map(|v| fraction(i32::from_le_bytes(v))), precision),
            Number::F64 => narrow(values(bytes).map(f64::from_le_bytes), precision),
        }
    }
}

/// The same shares of full scale in another format, or an error if it cannot hold one of them exactly.
///
/// The zero of cu8 is taken to be 128, as in SigMF, so that it has a twin in every other format.
pub fn recode(samples: &Samples, format: SampleFormat) -> Result<Cow<'_, Samples>> {
    if samples.format() == format {
        return Ok(Cow::Borrowed(samples));
    }
    let shares = |samples: &Samples| -> Vec<f32> {
        let (zero, scale) = zero_and_scale(samples.format());
        with_values!(samples, values => values.iter().map(|&value| (f64::from(value) as f32 - zero) / scale).collect())
    };
    let (original, (zero, scale)) = (shares(samples), zero_and_scale(format));
    let scaled = original.iter().map(|share| share * scale + zero);
    let recoded = match format {
        SampleFormat::Cu8 => Samples::Cu8(scaled.map(|value| value as u8).collect()),
        SampleFormat::Cs8 => Samples::Cs8(scaled.map(|value| value as i8).collect()),
        SampleFormat::Cs16 => Samples::Cs16(scaled.map(|value| value as i16).collect()),
        SampleFormat::Cf32 => Samples::Cf32(scaled.collect()),
    };
    let (from, to) = (samples.format().name(), format.name());
    ensure!(
        shares(&recoded) == original,
        "{to} cannot hold these {from} samples unchanged: end the name in .{from}"
    );
    Ok(Cow::Owned(recoded))
}

fn zero_and_scale(format: SampleFormat) -> (f32, f32) {
    (if format == SampleFormat::Cu8 { 128.0 } else { 0.0 }, format.full_scale())
}

fn values<const N: usize>(bytes: &[u8]) -> impl Iterator<Item = [u8; N]> + Clone {
    bytes.as_chunks().0.iter().copied()
}

fn narrow(values: impl Iterator<Item = f64> + Clone, precision: Precision) -> Result<Samples> {
    let fits = |value: f64| f64::from(value as f32) == value || value.is_nan();
    ensure!(
        precision == Precision::Round || values.clone().all(fits),
        "its samples have more digits than cf32 holds, so converting would change them: \
         replay reads this file as it is"
    );
    Ok(Samples::Cf32(values.map(|value| value as f32).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(number: Number, big_endian: bool, bytes: &[u8]) -> Result<Samples> {
        Encoding { number, big_endian }.decode(&mut bytes.to_vec(), Precision::Exact)
    }

    #[test]
    fn wide_and_unsigned_values_keep_their_share_of_full_scale() {
        let halves = Samples::Cf32(vec![0.5, -1.0]);
        assert_eq!(decode(Number::I24, false, &[0, 0, 0x40, 0, 0, 0x80]).unwrap(), halves);
        assert_eq!(decode(Number::I32, true, &[0x40, 0, 0, 0, 0x80, 0, 0, 0]).unwrap(), halves);
        assert_eq!(decode(Number::U32, false, &[0, 0, 0, 0xc0, 0, 0, 0, 0]).unwrap(), halves);
        assert_eq!(decode(Number::U16, true, &[0x80, 1, 0, 0]).unwrap(), Samples::Cs16(vec![1, -32768]));
    }

    #[test]
    fn exact_decoding_refuses_to_round() {
        assert!(decode(Number::F64, false, bytemuck::cast_slice(&[0.1f64, 0.0])).is_err());
        assert!(decode(Number::F64, false, bytemuck::cast_slice(&[0.25, f64::NAN])).is_ok());
    }
}
