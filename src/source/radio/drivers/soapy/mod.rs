//! A radio behind a SoapySDR module.

mod blog_v4;
pub mod discover;
mod hackrf_ring;
mod log;
mod modules;
mod pll_lock;
mod setup;
mod stream;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use soapysdr::Device;
use soapysdr::Direction::Rx;

use self::discover::open_device;
use self::hackrf_ring::HackRfRing;
use self::setup::BiasTee;
use self::stream::Stream;
use super::{Buffering, Delivery, Driver};
use crate::model::samples::Samples;
use crate::model::units::{compact_hz, format_hz};
use crate::source::radio::abilities::Abilities;
use crate::source::radio::gain::Gain;
use crate::source::radio::known::tuners::{BLOG_V4_TUNING_HZ, samples_directly};
use crate::source::radio::known::{HACKRF, HACKRF_BURST, RTL_SDR, queued_buffers};
use crate::source::radio::pairs::Pairs;
use crate::source::radio::settings::Settings;

/// For radios whose pipelines we have not run.
const CAUTIOUS_SETTLE_S: f64 = 0.05;
const FIRST_SAMPLE_TIMEOUT: Duration = Duration::from_secs(3);
/// More than a synthesiser's step, or than the ppm that some drivers add to the frequency they report.
const TUNING_TOLERANCE_HZ: f64 = 2e3;
/// The name that UHD and LimeSDR give to the sensor of their synthesiser's lock.
const LOCK_SENSOR: &str = "lo_locked";
const LOCK_TIMEOUT: Duration = Duration::from_millis(100);

/// Fields are dropped in this order. The power goes first, because closing a stream can hang.
pub struct Soapy {
    bias_tee: BiasTee,
    stream: Option<Stream>,
    device: Device,
    abilities: Abilities,
    offset_tuning: bool,
    has_lock_sensor: bool,
    hackrf_ring: Option<HackRfRing>,
}

impl Soapy {
    pub fn open(address: &Pairs, settings: &Settings) -> Result<Self> {
        let name = name_of(address);
        let is_blog_v4 = blog_v4::is_one_that_works(address).with_context(|| name.clone())?;
        let device = open_device(address)?;
        let mut radio = Self::set_up(device, name.clone(), address, settings).context(name)?;
        if is_blog_v4 && !samples_directly(&settings.driver_settings) {
            radio.abilities.tuning_hz = BLOG_V4_TUNING_HZ.to_vec();
        }
        Ok(radio)
    }

    fn set_up(device: Device, name: String, address: &Pairs, settings: &Settings) -> Result<Self> {
        ensure!(device.num_channels(Rx)? > 0, "it cannot receive: choose another --device");
        let bias_tee = BiasTee::find(&device, settings)?;
        let abilities = setup::apply(&device, name, address, settings)?;
        if abilities.profile.is(&RTL_SDR) {
            pll_lock::listen();
        }
        let sensors = device.list_channel_sensors(Rx, 0).unwrap_or_default();
        Ok(Self {
            bias_tee,
            stream: None,
            device,
            abilities,
            offset_tuning: settings.driver_settings.get("offset_tune") == Some("true"),
            has_lock_sensor: sensors.iter().any(|sensor| sensor == LOCK_SENSOR),
            hackrf_ring: None,
        })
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
        // Setting the rate resets some radios' filter, often too narrow.
        if let Some(width) = self.abilities.filter_hz(rate_hz) {
            self.device.set_bandwidth(Rx, 0, width).context("cannot set its filter")?;
        }
        // An RTL-SDR works its offset out from the rate.
        if self.offset_tuning {
            self.device.write_setting("offset_tune", "true")?;
        }
        Ok(())
    }

    /// Many drivers report success whatever happened, so every sign of failure is looked for.
    fn set_frequency(&self, dial_hz: f64) -> Result<()> {
        // Otherwise SoapySDR hands what is left of the frequency to the ppm correction, which clears it.
        let set = || self.device.set_frequency(Rx, 0, dial_hz, "CORR=IGNORE");
        let (outcome, locked) = match pll_lock::watch(set) {
            (Ok(()), false) => pll_lock::watch(set),
            first_try => first_try,
        };
        outcome.map_err(|error| anyhow!(error.message))?;
        ensure!(locked && self.lock_sensor_agrees(), "its PLL does not lock there");
        // A driver that cannot tell says 0.
        let actual_hz = self.device.frequency(Rx, 0).unwrap_or(0.0);
        let is_there = actual_hz == 0.0 || (actual_hz - dial_hz).abs() <= TUNING_TOLERANCE_HZ;
        ensure!(is_there, "it is at {} instead", format_hz(actual_hz));
        Ok(())
    }

    fn lock_sensor_agrees(&self) -> bool {
        let deadline = Instant::now() + LOCK_TIMEOUT;
        let is_unlocked =
            || self.device.read_channel_sensor(Rx, 0, LOCK_SENSOR).is_ok_and(|is| is == "false");
        while self.has_lock_sensor && is_unlocked() {
            if Instant::now() > deadline {
                return !is_unlocked();
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        true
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

    fn set_gain(&mut self, gain: &Gain) -> Result<Option<f64>> {
        setup::set_gain(&self.device, &self.abilities.amplifiers, gain)
    }

    fn start(&mut self, rate_hz: f64, dial_hz: f64, sweeping: bool) -> Result<Buffering> {
        let Abilities { profile, format, distant, .. } = self.abilities;
        self.set_rate(rate_hz)?;
        self.tune(dial_hz)
            .map_err(|error| anyhow!("{error:#}; try another frequency, or plug it in again"))?;
        self.bias_tee.switch()?;
        let (stream, burst) = Stream::start(&self.device, format, &(profile.stream_args)(rate_hz, sweeping))?;
        self.stream = Some(stream);
        self.hackrf_ring =
            (profile.is(&HACKRF) && !distant).then(|| HackRfRing::new(queued_buffers(rate_hz, HACKRF_BURST)));
        self.await_samples(burst)?;
        if profile.is(&HACKRF) {
            // Its driver switches the amplifier, on or off, only while samples flow.
            self.device.set_gain_element(Rx, 0, "AMP", self.device.gain_element(Rx, 0, "AMP")?)?;
        }
        Ok(Buffering { burst, settle_s: if profile.is_tested && !distant { 0.0 } else { CAUTIOUS_SETTLE_S } })
    }

    fn tune(&mut self, dial_hz: f64) -> Result<()> {
        self.set_frequency(dial_hz).with_context(|| format!("it failed to tune to {}", format_hz(dial_hz)))
    }

    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
        let stream = self.stream.as_mut().ok_or_else(|| anyhow!("the stream has not been started"))?;
        match &mut self.hackrf_ring {
            Some(ring) => ring.read(bytes, |buffer| stream.read(buffer, timeout)),
            None => stream.read(bytes, timeout),
        }
    }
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
