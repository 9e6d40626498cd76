//! A simulated scene as IQ, one source a node.
//!
//! Noise and modulated signals are drawn as a spectrum and overlap-added, so the cost does not grow with
//! the transmitters. Keying is therefore smooth over about a millisecond.

mod emitter;
mod spec;

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

use anyhow::Result;
use num_complex::{Complex32, Complex64};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rustfft::{Fft, FftPlanner};

use self::emitter::{Emitter, generator};
pub use self::spec::Scene;
use super::Source;
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::{Block, IqInfo, Item, SourceInfo, SourceKind};

const BLOCK_SAMPLES: usize = 32 << 10;

/// One source for each of the scene's nodes.
pub fn open(scene: &Scene) -> Vec<Box<dyn Source>> {
    let scene = Arc::new(scene.clone());
    (0..scene.nodes.len()).map(|node| Box::new(Receiver::new(&scene, node)) as _).collect()
}

struct Receiver {
    scene: Arc<Scene>,
    info: SourceInfo,
    /// With each carrier's last amplitude.
    emitters: Vec<(Emitter, f64)>,
    rng: Xoshiro256PlusPlus,
    inverse: Arc<dyn Fft<f32>>,
    /// Its square and that of its other half add up to one.
    window: Vec<f32>,
    /// The receiver's filter, as a power gain in each bin, lowest first.
    response: Vec<f32>,
    /// The second half of the last stretch, still to be added to the next.
    tail: Vec<Complex32>,
    position: u64,
}

impl Receiver {
    fn new(scene: &Arc<Scene>, node: usize) -> Self {
        let size = ((scene.rate.0 * 0.001) as usize).next_power_of_two().clamp(256, 2 * BLOCK_SAMPLES);
        let place = |n: usize| (n as f64 + 0.5) / size as f64;
        let signal = SourceKind::Iq(IqInfo::fixed(scene.sample_format, scene.rate.0, scene.center.0));
        let (name, length_s) = (scene.nodes[node].name.clone(), scene.duration.map(|duration| duration.0));
        Self {
            info: SourceInfo { name, start: None, live: false, length_s, signal },
            emitters: (0..scene.transmitters.len()).map(|tx| (Emitter::new(scene, tx, node), 0.0)).collect(),
            rng: Xoshiro256PlusPlus::from_rng(&mut generator(scene.seed, [u64::MAX, u64::MAX, node as u64])),
            inverse: FftPlanner::new().plan_fft_inverse(size),
            window: (0..size).map(|n| (FRAC_PI_2 * (PI * place(n)).sin().powi(2)).sin() as f32).collect(),
            response: (0..size).map(|bin| roll_off(scene, bin as f64 / size as f64 - 0.5) as f32).collect(),
            tail: Vec::new(),
            position: 0,
            scene: scene.clone(),
        }
    }

    /// The next half window of samples, from `position` on. The window's peak is at their end.
    fn stretch(&mut self, position: i64) -> Vec<Complex32> {
        let (scene, size, half) = (&*self.scene, self.window.len(), self.window.len() / 2);
        let (rate_hz, noise) = (scene.rate.0, 10f64.powf(scene.noise_dbfs / 10.0));
        let peak_s = (position + half as i64) as f64 / rate_hz;
        let during = peak_s - 0.5 * half as f64 / rate_hz..peak_s + 0.5 * half as f64 / rate_hz;
        let mut density = vec![1.0f32; size];
        let mut samples = std::mem::take(&mut self.tail);
        samples.resize(half, Complex32::ZERO);
        for (emitter, amplitude) in &mut self.emitters {
            let snr = emitter.snr(scene, during.clone());
            let (offset, width) =
                ((emitter.spec.frequency.0 - scene.center.0) / rate_hz, emitter.spec.width.0 / rate_hz);
            if !emitter.spec.carrier {
                add_band(&mut density, (offset + 0.5) * size as f64 + 0.5, width * size as f64, snr);
            } else if offset.abs() < 0.5 {
                let next = (snr * noise * width * roll_off(scene, offset)).sqrt();
                add_carrier(&mut samples, offset, position, [std::mem::replace(amplitude, next), next]);
            }
        }
        let scale = (noise / size as f64 / 2.0) as f32;
        let draw = |(density, response): (&f32, &f32)| {
            Complex32::new(self.rng.sample(StandardNormal), self.rng.sample(StandardNormal))
                * (density * response * scale).sqrt()
        };
        let mut drawn: Vec<Complex32> = density.iter().zip(&self.response).map(draw).collect();
        drawn.rotate_left(half);
        self.inverse.process(&mut drawn);
        drawn.iter_mut().zip(&self.window).for_each(|(sample, weight)| *sample *= weight);
        self.tail = drawn.split_off(half);
        let dc = Complex32::from_polar(10f32.powf(scene.dc_dbfs as f32 / 20.0), 1.0);
        samples.iter_mut().zip(drawn).for_each(|(sample, drawn)| *sample += drawn + dc);
        samples
    }
}

/// The filter's power gain at an offset from -0.5 to 0.5 of the sample rate.
fn roll_off(scene: &Scene, offset: f64) -> f64 {
    10f64.powf(-scene.roll_off_db * (2.0 * offset).powi(8) / 10.0)
}

fn add_band(density: &mut [f32], center_bin: f64, width_bins: f64, snr: f64) {
    let (from, to) = (center_bin - width_bins / 2.0, center_bin + width_bins / 2.0);
    for (bin, density) in density.iter_mut().enumerate().take(to.ceil() as usize).skip(from as usize) {
        *density += (snr * (to.min(bin as f64 + 1.0) - from.max(bin as f64))) as f32;
    }
}

/// Adds a tone whose amplitude moves smoothly from the first of `amplitudes` to the second.
fn add_carrier(samples: &mut [Complex32], offset: f64, position: i64, amplitudes: [f64; 2]) {
    if amplitudes == [0.0; 2] {
        return;
    }
    let (mut phasor, turn) =
        (Complex64::cis(TAU * (offset * position as f64).fract()), Complex64::cis(TAU * offset));
    let length = samples.len() as f64;
    for (n, sample) in samples.iter_mut().enumerate() {
        let x = n as f64 / length;
        let tone = phasor * (amplitudes[0] + (amplitudes[1] - amplitudes[0]) * x * x * (3.0 - 2.0 * x));
        *sample += Complex32::new(tone.re as f32, tone.im as f32);
        phasor *= turn;
    }
}

fn quantise(samples: &[Complex32], format: SampleFormat) -> Samples {
    let values = bytemuck::cast_slice::<_, f32>(samples).iter();
    match format {
        SampleFormat::Cu8 => Samples::Cu8(values.map(|value| (value * 128.0 + 128.0) as u8).collect()),
        SampleFormat::Cs8 => {
            Samples::Cs8(values.map(|value| ((value * 128.0 + 128.5) as u8 ^ 0x80) as i8).collect())
        }
        SampleFormat::Cs16 => Samples::Cs16(
            values.map(|value| ((value * 32_768.0 + 32_768.5) as u16 ^ 0x8000) as i16).collect(),
        ),
        SampleFormat::Cf32 => Samples::Cf32(values.copied().collect()),
    }
}

impl Source for Receiver {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        let rate_hz = self.scene.rate.0;
        let end = self.info.length_s.map_or(u64::MAX, |length_s| (length_s * rate_hz).round() as u64);
        if self.position >= end {
            return Ok(None);
        }
        if self.tail.is_empty() {
            self.stretch(self.position as i64 - self.window.len() as i64 / 2);
        }
        let mut samples = Vec::with_capacity(2 * BLOCK_SAMPLES);
        while samples.len() < BLOCK_SAMPLES.min((rate_hz * 0.02) as usize) {
            samples.extend(self.stretch((self.position + samples.len() as u64) as i64));
        }
        samples.truncate(usize::try_from(end - self.position).unwrap_or(usize::MAX));
        let samples = quantise(&samples, self.scene.sample_format);
        let block = Block { position: self.position, center_hz: self.scene.center.0, hop: None, samples };
        self.position = block.end();
        Ok(Some(Item::Samples(Arc::new(block))))
    }

    fn skip_toward(&mut self, offset_s: f64) -> Result<()> {
        self.position = (offset_s * self.scene.rate.0) as u64;
        Ok(())
    }
}
