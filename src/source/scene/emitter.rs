//! One transmitter as one node hears it over time: keying, path loss and fading.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::spec::{Fading, Scene, Transmitter};
use crate::model::typed::Seconds;

const REFERENCE_M: f64 = 100.0;

/// A generator that depends only on the scene's seed and on these numbers.
pub fn generator(seed: u64, purpose: [u64; 3]) -> ChaCha8Rng {
    ChaCha8Rng::from_seed(bytemuck::cast([seed, purpose[0], purpose[1], purpose[2]]))
}

pub struct Emitter {
    pub spec: Transmitter,
    /// The transmitter's and the node's number.
    pair: [u64; 2],
    path_gain: f64,
    /// The same at every node.
    keying: ChaCha8Rng,
    /// The present or next transmission.
    on_air: Range<f64>,
    /// The coherence interval's number, and its gain.
    fade: Option<(u64, f64)>,
}

impl Emitter {
    pub fn new(scene: &Scene, transmitter: usize, node: usize) -> Self {
        let (spec, [x, y]) = (scene.transmitters[transmitter].clone(), scene.nodes[node].position);
        let distance_m = spec.position.map_or(REFERENCE_M, |at| (at[0] - x).hypot(at[1] - y).max(1.0));
        let mut emitter = Self {
            pair: [transmitter as u64, node as u64],
            path_gain: 10f64.powf(spec.snr_db / 10.0)
                * (distance_m / REFERENCE_M).powf(-scene.path_loss_exponent),
            keying: generator(scene.seed, [u64::MAX, transmitter as u64, 0]),
            on_air: 0.0..0.0,
            fade: None,
            spec,
        };
        emitter.key_up(emitter.spec.start.0);
        emitter
    }

    fn length_s(&mut self, mean: Option<Seconds>) -> f64 {
        let spread = if self.spec.random { 0.25 + 0.75 * self.keying.sample::<f64, _>(Exp1) } else { 1.0 };
        mean.map_or(f64::INFINITY, |mean| mean.0 * spread)
    }

    fn key_up(&mut self, at_s: f64) {
        self.on_air = at_s..at_s + self.length_s(self.spec.on);
    }

    /// Its mean signal-to-noise ratio over a stretch of time. Stretches must come in order.
    pub fn snr(&mut self, scene: &Scene, during: Range<f64>) -> f64 {
        let mut on_s = 0.0;
        loop {
            on_s += (self.on_air.end.min(during.end) - self.on_air.start.max(during.start)).max(0.0);
            if self.on_air.end >= during.end {
                break;
            }
            let next_s = self.on_air.end + self.length_s(self.spec.off);
            self.key_up(next_s);
        }
        if on_s == 0.0 {
            0.0
        } else {
            on_s / (during.end - during.start) * self.path_gain * self.fading(scene, during.start)
        }
    }

    fn fading(&mut self, scene: &Scene, at_s: f64) -> f64 {
        let number = scene.coherence.map_or(0, |coherence| (at_s / coherence.0) as u64);
        if let Some((_, gain)) = self.fade.filter(|fade| fade.0 == number) {
            return gain;
        }
        let mut rng = generator(scene.seed, [self.pair[0], self.pair[1], number]);
        let gain = match scene.fading {
            Fading::None => 1.0,
            Fading::Rayleigh => rng.sample(Exp1),
            Fading::Shadowing => 10f64.powf(scene.shadowing_db * rng.sample::<f64, _>(StandardNormal) / 10.0),
        };
        self.fade = Some((number, gain));
        gain
    }
}
