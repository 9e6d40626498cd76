//! A capture whose truth is known: one second of noise, with a steady tone in channel 10 of 32 and, for the
//! second half, one in channel 25.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::desk::Desk;
use crate::run::json_lines;

pub const RATE: usize = 256_000;
pub const CS8: &str = "a_100M_256k.cs8";

/// A desk that holds the capture as [`CS8`], and the capture's bytes.
pub fn with_tones() -> (Desk, Vec<u8>) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let value = |index: usize| {
        let (sample, quarter) = (index / 2, (index % 2) as f64 / 4.0);
        let tone = |channel: f64| 6.0 * (TAU * (sample as f64 * (channel - 15.5) / 32.0 - quarter)).cos();
        let noise: f64 = random.sample(rand_distr::StandardNormal);
        (8.0 * noise + tone(10.0) + if sample >= RATE / 2 { tone(25.0) } else { 0.0 }).round() as i8 as u8
    };
    let cs8: Vec<u8> = (0..2 * RATE).map(value).collect();
    (Desk::new().with(CS8, &cs8), cs8)
}

pub fn busy(desk: &Desk, arguments: &str) -> Vec<Vec<u64>> {
    busy_in(&desk.run(&format!("replay --channels 32 --frame 100ms --format json {arguments}")))
}

/// The centre of each busy channel of each frame.
pub fn busy_in(output: &[u8]) -> Vec<Vec<u64>> {
    let centers = |frame: Value| {
        frame["busy"].as_array().unwrap().iter().map(|busy| busy["center_hz"].as_u64().unwrap()).collect()
    };
    json_lines(output).into_iter().filter(|line| line["type"] == "frame").map(centers).collect()
}
