//! A SoapySDR stream in the radio's own sample format.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Device, ErrorCode, Format, RxStream};

use crate::model::samples::SampleFormat;
use crate::source::radio::drivers::Delivery;

pub enum Stream {
    Cu8(RxStream<Complex<u8>>),
    Cs8(RxStream<Complex<i8>>),
    Cs16(RxStream<Complex<i16>>),
    Cf32(RxStream<Complex<f32>>),
}

macro_rules! with_stream {
    ($stream:expr, $inner:ident => $body:expr) => {
        match $stream {
            Stream::Cu8($inner) => $body,
            Stream::Cs8($inner) => $body,
            Stream::Cs16($inner) => $body,
            Stream::Cf32($inner) => $body,
        }
    };
}

impl Stream {
    /// The running stream, and the samples in one of its buffers.
    pub fn start(device: &Device, format: SampleFormat, args: &str) -> Result<(Self, usize)> {
        let mut stream = match format {
            SampleFormat::Cu8 => device.rx_stream_args(&[0], args).map(Self::Cu8),
            SampleFormat::Cs8 => device.rx_stream_args(&[0], args).map(Self::Cs8),
            SampleFormat::Cs16 => device.rx_stream_args(&[0], args).map(Self::Cs16),
            SampleFormat::Cf32 => device.rx_stream_args(&[0], args).map(Self::Cf32),
        }
        .context("cannot set up its stream")?;
        let burst = with_stream!(&mut stream, stream => stream.activate(None).and_then(|()| stream.mtu()))
            .context("cannot start its stream")?;
        Ok((stream, burst.max(1)))
    }

    pub fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
        let timeout_us = timeout.as_micros() as i64;
        match with_stream!(self, stream => stream.read(&mut [bytemuck::cast_slice_mut(bytes)], timeout_us)) {
            Ok(0) => Ok(Delivery::Nothing),
            Ok(count) => Ok(Delivery::Samples(count)),
            Err(error) => match error.code {
                ErrorCode::Timeout => Ok(Delivery::Nothing),
                ErrorCode::Overflow | ErrorCode::Corruption => Ok(Delivery::Overflow),
                _ => bail!("its driver failed ({error})"),
            },
        }
    }
}

/// The format, and the converter's rails as a share of its range.
pub fn native_format(device: &Device) -> (SampleFormat, f32) {
    let (format, rails) = match device.native_stream_format(Rx, 0) {
        Ok((Format::CU8, rails)) => (SampleFormat::Cu8, rails),
        Ok((Format::CS8, rails)) => (SampleFormat::Cs8, rails),
        Ok((Format::CS16, rails)) => (SampleFormat::Cs16, rails),
        _ => (SampleFormat::Cf32, 1.0),
    };
    (format, if rails > 0.0 { (rails as f32 / format.full_scale()).min(1.0) } else { 1.0 })
}
