//! What is known of each kind of radio beyond what its driver admits to, read from the drivers' source.

pub mod gains;
pub mod tuners;

use std::ops::RangeInclusive;

use self::gains::GainRule;

/// The driver's queue holds this long, to outlast our thread being descheduled.
const QUEUE_S: f64 = 0.5;
/// The USB transfers in flight hold this long, to outlast the driver's thread being descheduled.
const TRANSFERS_S: f64 = 0.2;
const MOST_TRANSFERS: usize = 512;
/// librtlsdr advises 16 times as many, but each hop throws away five buffers: 15 ms instead of 1.
const RTL_SDR_SWEEP_BURST: usize = 512;
/// The samples in one of libhackrf's transfers.
pub const HACKRF_BURST: usize = 131_072;

/// The names of the bias tee in the RTL-SDR and Airspy, HackRF, SDRplay and bladeRF modules.
pub const BIAS_TEE_KEYS: [&str; 4] = ["biastee", "bias_tx", "biasT_ctrl", "biastee_rx"];

#[derive(Debug)]
pub struct Profile {
    /// SoapySDR's name for its driver.
    pub driver: &'static str,
    /// The real driver is run by our tests. So its settings can be read back, its rates are ones that
    /// USB 2 carries, and a retune needs no wait beyond flushing.
    pub is_tested: bool,
    /// Every key of `--device` that means anything, where we know them all.
    pub device_keys: Option<&'static [&'static str]>,
    /// Added to the user's.
    pub device_args: &'static [(&'static str, &'static str)],
    /// For a driver that lists fewer rates than it takes.
    pub rates_hz: Option<&'static [RangeInclusive<f64>]>,
    /// For a driver whose list of filters is not to be used.
    pub filters_hz: Option<&'static [RangeInclusive<f64>]>,
    /// Rates that stream without loss, the usual one first and the fastest last.
    pub steady_rates: &'static [f64],
    pub sweep_rate: f64,
    /// The share of the sample rate that is clear of the filters' roll-off.
    pub flat_share: f64,
    pub gain: GainRule,
    /// From the rate, and whether it is to sweep.
    pub stream_args: fn(f64, bool) -> String,
    /// Its queue is long, and a retune drops nothing from it.
    pub keeps_queue: bool,
}

/// For a driver that we have never heard of.
const ANY: Profile = Profile {
    driver: "",
    is_tested: false,
    device_keys: None,
    device_args: &[],
    rates_hz: None,
    filters_hz: None,
    steady_rates: &[2.4e6, 5e6, 10e6, 20e6],
    sweep_rate: 20e6,
    flat_share: 0.8,
    gain: GainRule::ByDriver { default_db: None },
    stream_args: |_, _| String::new(),
    keeps_queue: false,
};

pub const RTL_SDR: Profile = Profile {
    driver: "rtlsdr",
    is_tested: true,
    device_keys: Some(&["serial", "label", "product", "manufacturer", "tuner"]),
    rates_hz: Some(&[225_001.0..=300e3, 900_001.0..=3.2e6]),
    // The filter follows the rate.
    filters_hz: Some(&[]),
    steady_rates: &[2.4e6, 2.56e6],
    // It may drop the odd sample at this rate, which a dwell of milliseconds seldom meets.
    sweep_rate: 2.8e6,
    gain: GainRule::Tuner { steps_db: tuners::R82XX_STEPS_DB },
    stream_args: |rate_hz, sweeping| {
        let burst = if sweeping { RTL_SDR_SWEEP_BURST } else { block_samples(rate_hz) };
        let transfers = buffers(TRANSFERS_S * rate_hz, burst).min(MOST_TRANSFERS);
        format!("bufflen={},buffers={},asyncBuffs={transfers}", 2 * burst, queued_buffers(rate_hz, burst))
    },
    keeps_queue: true,
    ..ANY
};

pub const HACKRF: Profile = Profile {
    driver: "hackrf",
    is_tested: true,
    device_keys: Some(&["serial", "label", "device", "version", "part_id"]),
    rates_hz: Some(&[2e6..=20e6]),
    steady_rates: &[8e6, 10e6, 16e6, 20e6],
    flat_share: 0.75,
    gain: GainRule::Staged(&gains::HACKRF),
    stream_args: |rate_hz, _| format!("buffers={}", queued_buffers(rate_hz, HACKRF_BURST)),
    ..ANY
};

static PROFILES: [Profile; 8] = [
    RTL_SDR,
    HACKRF,
    Profile { driver: "airspy", gain: GainRule::Staged(&gains::AIRSPY), ..ANY },
    Profile { driver: "airspyhf", gain: GainRule::Staged(&gains::AIRSPY_HF), ..ANY },
    Profile {
        driver: "sdrplay",
        // Each has a filter that suits it. None lies between 1.536 and 5 MHz.
        steady_rates: &[2e6, 6e6, 8e6, 10e6],
        sweep_rate: 8e6,
        gain: GainRule::Staged(&gains::SDRPLAY),
        ..ANY
    },
    Profile {
        driver: "plutosdr",
        filters_hz: Some(&[200e3..=56e6]),
        // Its USB 2 link carries 4 to 5 MS/s.
        steady_rates: &[2.4e6, 4e6],
        sweep_rate: 4e6,
        gain: GainRule::ByDriver { default_db: Some(45.0) },
        stream_args: |_, sweeping| if sweeping { "bufflen=32768" } else { "" }.to_owned(),
        ..ANY
    },
    Profile {
        driver: "bladerf",
        gain: GainRule::ByDriver { default_db: Some(35.0) },
        // Its own 32 buffers of 4096 samples last 7 ms at 20 MS/s.
        stream_args: |rate_hz, _| {
            format!("buflen=16384,buffers={}", buffers(TRANSFERS_S * rate_hz, 16_384).max(32))
        },
        ..ANY
    },
    Profile {
        driver: "uhd",
        // A B2xx's own 16 frames last 1.6 ms at 20 MS/s. These take half of Linux's 16 MB for USB.
        device_args: &[("num_recv_frames", "1024")],
        ..ANY
    },
];

impl Profile {
    pub fn of(driver: &str) -> &'static Self {
        PROFILES.iter().find(|profile| profile.driver == driver).unwrap_or(&ANY)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.driver == other.driver
    }
}

/// A power of two, so that blocks and drivers' buffers divide each other, that lasts at most 5 ms.
pub fn block_samples(rate_hz: f64) -> usize {
    1 << ((rate_hz * 0.005) as usize).max(1).ilog2()
}

pub fn queued_buffers(rate_hz: f64, burst: usize) -> usize {
    buffers(QUEUE_S * rate_hz, burst)
}

/// How many buffers hold so many samples, but no fewer than the drivers' default.
fn buffers(samples: f64, burst: usize) -> usize {
    (samples as usize / burst).max(15)
}
