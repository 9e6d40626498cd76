//! IQ made here in the time domain, and fed to the library.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rustfft::FftPlanner;
use sparsense::{Sensor, SensorConfig, State, Verdict};

const NOISE: f32 = 1e-7;
pub const ALWAYS: Range<f64> = 0.0..f64::INFINITY;

/// IQ at centre 0, watched in equal channels.
pub struct Air {
    pub config: SensorConfig,
    pub samples: Vec<Complex32>,
    pub rng: Xoshiro256PlusPlus,
}

impl Air {
    pub fn new(rate_hz: f64, channels: usize, seconds: f64) -> Self {
        let samples = vec![Complex32::ZERO; (rate_hz * seconds).round() as usize];
        Self {
            config: SensorConfig::new(0.0, rate_hz, channels),
            samples,
            rng: SeedableRng::seed_from_u64(channels as u64),
        }
    }

    pub fn noise(rate_hz: f64, channels: usize, seconds: f64) -> Self {
        Self::new(rate_hz, channels, seconds).spread(ALWAYS, |_| 1.0)
    }

    fn during(&self, time: Range<f64>) -> Range<usize> {
        let index = |seconds: f64| ((seconds * self.config.rate_hz).round() as usize).min(self.samples.len());
        index(time.start)..index(time.end)
    }

    /// Adds noise whose density, against the usual noise, is a function of the place from -1 to 1.
    pub fn spread(mut self, time: Range<f64>, density: impl Fn(f32) -> f32) -> Self {
        let during = self.during(time);
        let size = during.len().next_power_of_two();
        let mut drawn: Vec<Complex32> = (0..size)
            .map(|bin| {
                let place = (2.0 * bin as f32 / size as f32 + 1.0) % 2.0 - 1.0;
                let normal = Complex32::new(self.rng.sample(StandardNormal), self.rng.sample(StandardNormal));
                normal * (density(place) * NOISE / 2.0 / size as f32).sqrt()
            })
            .collect();
        FftPlanner::new().plan_fft_inverse(size).process(&mut drawn);
        self.samples[during].iter_mut().zip(drawn).for_each(|(sample, drawn)| *sample += drawn);
        self
    }

    /// Adds a hard-keyed tone. `place` counts channels, and `snr_db` is over one channel's noise.
    pub fn tone(mut self, place: f64, snr_db: f32, time: Range<f64>) -> Self {
        let channels = self.config.channels;
        let amplitude = (NOISE / channels as f32 * 10f32.powf(snr_db / 10.0)).sqrt();
        for n in self.during(time) {
            let turns = (place / channels as f64 - 0.5) * n as f64;
            self.samples[n] += Complex32::from_polar(amplitude, (TAU * turns.fract()) as f32);
        }
        self
    }

    pub fn gain(mut self, db: f32, time: Range<f64>) -> Self {
        let during = self.during(time);
        self.samples[during].iter_mut().for_each(|sample| *sample *= 10f32.powf(db / 20.0));
        self
    }

    pub fn seeded(mut self, seed: u64) -> Self {
        self.rng = SeedableRng::seed_from_u64(seed);
        self
    }

    pub fn verdicts(&self) -> Vec<Verdict> {
        let mut sensor = Sensor::new(&self.config).unwrap();
        let mut verdicts = sensor.push(bytemuck::cast_slice(&self.samples)).unwrap();
        verdicts.extend(sensor.finish().unwrap());
        verdicts
    }

    /// For IQ that leaves nothing in doubt.
    pub fn watch(&self) -> Vec<Verdict> {
        let verdicts = self.verdicts();
        assert!(
            !verdicts.is_empty() && verdicts.iter().all(|verdict| !verdict.states.contains(&State::Unknown))
        );
        verdicts
    }

    /// The busy channels of each frame.
    pub fn busy(&self) -> Vec<Vec<usize>> {
        self.watch().iter().map(busy).collect()
    }
}

pub fn busy(verdict: &Verdict) -> Vec<usize> {
    (0..verdict.states.len()).filter(|&channel| verdict.states[channel] == State::Busy).collect()
}

pub fn roll_off(place: f32) -> f32 {
    10f32.powf(-0.6 * place.powi(6))
}
