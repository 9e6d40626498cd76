//! Crowded tunings and imperfect receivers, each drawn from several seeds.

use std::f32::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;
use rand::RngExt;
use rand::seq::SliceRandom;
use sparsense::State::{self, Busy, Free, Unknown};
use sparsense::Verdict;

use crate::air::{ALWAYS, Air, roll_off};

const CHANNELS: usize = 80;

fn draws(seconds: f64) -> impl Iterator<Item = Air> {
    (1..=4).map(move |seed| Air::new(2e6, CHANNELS, seconds).seeded(seed))
}

fn ratio(db: f32) -> f32 {
    10f32.powf(db / 10.0)
}

/// A place from -1 to 1, counted in channels.
fn channel_at(place: f32) -> f32 {
    (place + 1.0) / 2.0 * CHANNELS as f32
}

/// The density of a signal that fills the middle half of a channel.
fn carrier(channel: usize, db: f32) -> impl Fn(f32) -> f32 {
    move |place| if (channel_at(place) - channel as f32 - 0.5).abs() < 0.25 { ratio(db) } else { 0.0 }
}

#[track_caller]
fn assert_all(verdicts: &[Verdict], channels: Range<usize>, allowed: &[State]) {
    for verdict in verdicts {
        let states = &verdict.states[channels.clone()];
        assert!(states.iter().all(|state| allowed.contains(state)), "at {} s: {states:?}", verdict.offset_s);
    }
}

#[test]
fn carriers_on_85_percent_of_the_channels_leave_the_rest_free() {
    for mut air in draws(0.15) {
        let mut levels_db: Vec<f32> =
            (0..CHANNELS).map(|k| if k < 68 { air.rng.random_range(12.0..28.0) } else { -99.0 }).collect();
        levels_db.shuffle(&mut air.rng);
        let signal = |place: f32| {
            let channel = (channel_at(place) as usize).min(CHANNELS - 1);
            carrier(channel, levels_db[channel])(place)
        };
        let expected: Vec<State> = levels_db.iter().map(|&db| if db > 0.0 { Busy } else { Free }).collect();
        for verdict in air.spread(ALWAYS, |place| roll_off(place) * (1.0 + signal(place))).verdicts() {
            assert_eq!(verdict.states, expected);
        }
    }
}

#[test]
fn a_wide_carrier_is_busy_through_its_fades() {
    for mut air in draws(0.15) {
        let (db, notches, phase) =
            (air.rng.random_range(12.0..18.0), air.rng.random_range(1.0..4.0), air.rng.random::<f32>());
        let echo =
            |place: f32| (1.0 + Complex32::from_polar(0.45, TAU * (notches * place + phase))).norm_sqr();
        let signal = |place: f32| if place.abs() < 0.7 { ratio(db) * echo(place) } else { 0.0 };
        let verdicts = air.spread(ALWAYS, |place| roll_off(place) * (1.0 + signal(place))).verdicts();
        assert_all(&verdicts, 12..68, &[Busy]);
        [0..11, 69..80].into_iter().for_each(|beside| assert_all(&verdicts, beside, &[Free]));
    }
}

#[test]
fn a_carrier_that_could_be_a_filters_passband_is_not_free() {
    for mut air in draws(0.1) {
        let db = air.rng.random_range(6.0..35.0);
        let density = |place: f32| roll_off(place) * if place.abs() < 0.9 { ratio(db) } else { 1.0 };
        assert_all(&air.spread(ALWAYS, density).verdicts(), 4..76, &[Busy, Unknown]);
    }
}

#[test]
fn the_pilots_of_a_carrier_that_fills_the_tuning_are_not_noise() {
    for air in draws(0.1) {
        let pilots = |place: f32| 2.0 + (TAU * 22.0 * place).cos();
        assert_all(&air.spread(ALWAYS, pilots).verdicts(), 0..CHANNELS, &[Busy, Unknown]);
    }
}

#[test]
fn a_steep_filter_at_the_edges_is_followed() {
    for (air, depth_db) in draws(0.1).zip([10.0, 20.0, 35.0, 60.0]) {
        let filter = |place: f32| ratio(-depth_db * ((place.abs() - 0.8).max(0.0) / 0.2).powi(3));
        let verdicts = air.spread(ALWAYS, filter).tone(30.5, 10.0, ALWAYS).verdicts();
        assert_all(&verdicts, 30..31, &[Busy]);
        [8..30, 31..72].into_iter().for_each(|passband| assert_all(&verdicts, passband, &[Free]));
        [0..8, 72..80].into_iter().for_each(|skirt| assert_all(&verdicts, skirt, &[Free, Unknown]));
    }
}

#[test]
fn the_stop_band_of_filtered_iq_is_no_floor() {
    for air in draws(0.15) {
        let filter = |place: f32| ratio((-700.0 * (place.abs() - 0.5)).clamp(-70.0, 0.0));
        let verdicts = air.spread(ALWAYS, filter).spread(ALWAYS, carrier(45, 15.0)).verdicts();
        assert_all(&verdicts, 45..46, &[Busy]);
        [21..45, 46..59].into_iter().for_each(|passband| assert_all(&verdicts, passband, &[Free]));
        [0..16, 64..80].into_iter().for_each(|stop_band| assert_all(&verdicts, stop_band, &[Unknown]));
    }
}

#[test]
fn nothing_is_free_under_a_jammer_and_all_is_free_again_after_it() {
    for (air, db) in draws(0.6).zip([4.0, 10.0, 20.0, 30.0]) {
        let verdicts =
            air.spread(ALWAYS, roll_off).spread(0.2..0.45, |place| roll_off(place) * ratio(db)).verdicts();
        assert_all(&verdicts[4..9], 0..CHANNELS, &[Busy, Unknown]);
        [0..4, 10..12].into_iter().for_each(|frames| assert_all(&verdicts[frames], 0..CHANNELS, &[Free]));
    }
}

#[test]
fn a_muted_start_is_not_the_floor() {
    for air in draws(0.4) {
        let verdicts = air.spread(ALWAYS, roll_off).gain(-80.0, 0.0..0.2).verdicts();
        assert_all(&verdicts[4..], 0..CHANNELS, &[Free]);
    }
}

#[test]
fn a_floor_that_dips_for_a_burst_comes_back_with_no_doubt() {
    for (air, start_s) in draws(0.5).zip([0.0, 0.05, 0.1, 0.2]) {
        let keyed = start_s..0.35;
        let air = air.spread(ALWAYS, roll_off).spread(keyed.clone(), carrier(20, 45.0)).gain(-10.0, keyed);
        let verdicts = air.verdicts();
        assert_all(&verdicts[4..7], 20..21, &[Busy]);
        assert_all(&verdicts, 24..CHANNELS, &[Free]);
    }
}

#[test]
fn a_mirror_image_is_not_busy_but_a_transmitter_on_it_is() {
    for mut air in draws(0.15) {
        let leak = Complex32::from_polar(
            ratio(-air.rng.random_range(30.0..38.0)).sqrt(),
            air.rng.random_range(0.0..TAU),
        );
        let signals = [(50, 50.0), (66, 48.0), (13, 22.0)];
        let mut air = signals
            .into_iter()
            .fold(air.spread(ALWAYS, |_| 1.0), |air, (at, db)| air.spread(ALWAYS, carrier(at, db)));
        air.samples.iter_mut().for_each(|sample| *sample += leak * sample.conj());
        let verdicts = air.verdicts();
        assert_all(&verdicts, 29..30, &[Unknown]);
        signals.into_iter().for_each(|(at, _)| assert_all(&verdicts, at..at + 1, &[Busy]));
    }
}
