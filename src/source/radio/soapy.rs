//! A radio behind a SoapySDR module.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use num_complex::Complex;
use soapysdr::Direction::Rx;
use soapysdr::{Device, ErrorCode, Format, RxStream};

use super::discover::open_device;
use super::driver::{Abilities, Buffering, Delivery, Driver, block_samples};
use super::family::{Family, Ranges, nearest};
use super::hackrf_ring::{self, HackRfRing};
use super::pairs::Pairs;
use super::settings::Settings;
use super::soapy_setup::{self, BiasTee};
use crate::model::samples::{SampleFormat, Samples};
use crate::model::units::{MAX_HZ, compact_hz, format_hz};

/// The driver's ring holds this long, to outlast our thread being descheduled.
const RING_S: f64 = 0.5;
/// The USB transfers in flight hold this long, to outlast the driver's thread being descheduled.
const TRANSFERS_S: f64 = 0.2;
const MOST_TRANSFERS: usize = 512;
/// Each hop throws away a few buffers, so a sweep wants them short.
const RTL_SDR_SWEEP_BURST: usize = 512;
/// For radios whose pipelines we do not know.
const CAUTIOUS_SETTLE_S: f64 = 0.05;
const FIRST_SAMPLE_TIMEOUT: Duration = Duration::from_secs(3);

/// Fields are dropped in this order, which is the order for closing.
pub struct Soapy {
    stream: Option<Stream>,
    _bias_tee: Option<BiasTee>,
    device: Device,
    abilities: Abilities,
    hackrf_ring: Option<HackRfRing>,
}

enum Stream {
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

impl Soapy {
    pub fn open(address: &Pairs, settings: &Settings) -> Result<Self> {
        let device = open_device(address)?;
        let name = name_of(address);
        Self::set_up(device, address, settings).with_context(|| name)
    }

    fn set_up(device: Device, address: &Pairs, settings: &Settings) -> Result<Self> {
        ensure!(device.num_channels(Rx)? > 0, "it cannot receive: choose another --device");
        let driver = address.get("driver").unwrap_or_default();
        let family = Family::of_driver(address.get("remote:driver").unwrap_or(driver));
        soapy_setup::write_settings(&device, family, &settings.driver_settings)?;
        soapy_setup::choose_antenna(&device, settings.antenna.as_deref())?;
        let (format, full_scale) = native_format(&device);
        let abilities = Abilities {
            name: name_of(address),
            family,
            tuning_hz: soapy_setup::direct_sampling_range(&settings.driver_settings)
                .unwrap_or_else(|| ranges(device.frequency_range(Rx, 0))),
            rates_hz: family.legal_rates().unwrap_or_else(|| ranges(device.get_sample_rate_range(Rx, 0))),
            format,
            full_scale,
            gain_db: soapy_setup::set_gain(&device, family, &settings.gain)?,
            residual_ppm: soapy_setup::correct_crystal(&device, settings.ppm)?,
            distant: ["remote", "rtltcp"].contains(&driver),
        };
        let bias_tee = settings.bias_tee.then(|| BiasTee::switch_on(&device)).transpose()?;
        Ok(Self { stream: None, _bias_tee: bias_tee, device, abilities, hackrf_ring: None })
    }

    fn set_rate(&self, rate_hz: f64) -> Result<()> {
        self.device
            .set_sample_rate(Rx, 0, rate_hz)
            .with_context(|| format!("it rejects the rate {}: try another --rate", compact_hz(rate_hz)))?;
        let actual = self.device.sample_rate(Rx, 0)?;
        ensure!(
            (actual / rate_hz - 1.0).abs() < 1e-4,
            "it cannot sample at {}: try --rate {}",
            compact_hz(rate_hz),
            compact_hz(actual)
        );
        // Setting the rate resets a HackRF's filter, often too narrow. An RTL-SDR's follows by itself.
        let needed = rate_hz * self.abilities.family.flat_share();
        let mut widths = ranges(self.device.bandwidth_range(Rx, 0));
        widths.retain(|range| *range.end() >= needed && *range.end() < MAX_HZ);
        match nearest(&widths, needed) {
            Some(width) if self.abilities.family != Family::RtlSdr => {
                self.device.set_bandwidth(Rx, 0, width).context("cannot set its filter")
            }
            _ => Ok(()),
        }
    }

    fn stream_args(&self, rate_hz: f64, sweeping: bool) -> String {
        match self.abilities.family {
            Family::RtlSdr => {
                let burst = if sweeping { RTL_SDR_SWEEP_BURST } else { block_samples(rate_hz) };
                let (ring, transfers) =
                    (buffers(RING_S * rate_hz, burst), buffers(TRANSFERS_S * rate_hz, burst));
                format!("bufflen={},buffers={ring},asyncBuffs={}", 2 * burst, transfers.min(MOST_TRANSFERS))
            }
            Family::HackRf => format!("buffers={}", hackrf_slots(rate_hz)),
            Family::Other => String::new(),
        }
    }

    /// Also a guard: SoapyRTLSDR hangs if a stream is closed before its reader thread has got going.
    fn await_samples(&mut self, burst: usize) -> Result<()> {
        let deadline = Instant::now() + FIRST_SAMPLE_TIMEOUT;
        let mut scratch = Samples::zeroed(self.abilities.format, burst);
        while self.read(scratch.bytes_mut(), Duration::from_millis(100))? == Delivery::Nothing {
            ensure!(
                Instant::now() < deadline,
                "it delivers no samples: plug it in again, or try another port"
            );
        }
        Ok(())
    }
}

impl Driver for Soapy {
    fn abilities(&self) -> &Abilities {
        &self.abilities
    }

    fn start(&mut self, rate_hz: f64, dial_hz: f64, sweeping: bool) -> Result<Buffering> {
        self.set_rate(rate_hz)?;
        self.tune(dial_hz)
            .map_err(|error| anyhow!("{error:#}; try another frequency, or plug it in again"))?;
        let (device, args) = (&self.device, self.stream_args(rate_hz, sweeping));
        let mut stream = match self.abilities.format {
            SampleFormat::Cu8 => device.rx_stream_args(&[0], &*args).map(Stream::Cu8),
            SampleFormat::Cs8 => device.rx_stream_args(&[0], &*args).map(Stream::Cs8),
            SampleFormat::Cs16 => device.rx_stream_args(&[0], &*args).map(Stream::Cs16),
            SampleFormat::Cf32 => device.rx_stream_args(&[0], &*args).map(Stream::Cf32),
        }
        .context("cannot set up its stream")?;
        let burst = with_stream!(&mut stream, stream => stream.activate(None).and_then(|()| stream.mtu()))
            .context("cannot start its stream")?
            .max(1);
        self.stream = Some(stream);
        let is_local = |family| self.abilities.family == family && !self.abilities.distant;
        let known = is_local(Family::RtlSdr) || is_local(Family::HackRf);
        self.hackrf_ring = is_local(Family::HackRf).then(|| HackRfRing::new(hackrf_slots(rate_hz)));
        self.await_samples(burst)?;
        if self.abilities.family == Family::HackRf {
            // Its driver switches the amplifier, on or off, only while samples flow.
            self.device.set_gain_element(Rx, 0, "AMP", self.device.gain_element(Rx, 0, "AMP")?)?;
        }
        Ok(Buffering { burst, settle_s: if known { 0.0 } else { CAUTIOUS_SETTLE_S } })
    }

    fn tune(&mut self, dial_hz: f64) -> Result<()> {
        // Otherwise SoapySDR hands what is left of the frequency to the ppm correction, which clears it.
        self.device
            .set_frequency(Rx, 0, dial_hz, "CORR=IGNORE")
            .map_err(|error| anyhow!(error.message))
            .with_context(|| format!("it failed to tune to {}", format_hz(dial_hz)))
    }

    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
        let stream = self.stream.as_mut().ok_or_else(|| anyhow!("the stream has not been started"))?;
        match &mut self.hackrf_ring {
            Some(ring) => ring.read(bytes, |buffer| stream.read(buffer, timeout)),
            None => stream.read(bytes, timeout),
        }
    }
}

impl Stream {
    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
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

/// How many buffers hold so many samples, but no fewer than the drivers' default.
fn buffers(samples: f64, burst: usize) -> usize {
    (samples as usize / burst).max(15)
}

fn hackrf_slots(rate_hz: f64) -> usize {
    buffers(RING_S * rate_hz, hackrf_ring::BURST)
}

/// `rtlsdr-00000001`. A long serial number is known by its end.
fn name_of(address: &Pairs) -> String {
    let driver = address.get("driver").unwrap_or("radio");
    match address.get("serial").filter(|serial| !serial.is_empty()) {
        Some(serial) if serial.len() > 16 && serial.is_ascii() => {
            format!("{driver}-{}", &serial[serial.len() - 8..])
        }
        Some(serial) => format!("{driver}-{serial}"),
        None => driver.to_owned(),
    }
}

/// A driver that states no limits is taken to have none.
fn ranges(stated: Result<Vec<soapysdr::Range>, soapysdr::Error>) -> Ranges {
    match stated {
        Ok(stated) if !stated.is_empty() => {
            stated.iter().map(|range| range.minimum..=range.maximum).collect()
        }
        _ => vec![0.0..=MAX_HZ],
    }
}

fn native_format(device: &Device) -> (SampleFormat, f32) {
    let (format, rails) = match device.native_stream_format(Rx, 0) {
        Ok((Format::CU8, rails)) => (SampleFormat::Cu8, rails),
        Ok((Format::CS8, rails)) => (SampleFormat::Cs8, rails),
        Ok((Format::CS16, rails)) => (SampleFormat::Cs16, rails),
        _ => (SampleFormat::Cf32, 1.0),
    };
    (format, if rails > 0.0 { (rails as f32 / format.full_scale()).min(1.0) } else { 1.0 })
}
