//! Levels, edges, bursts and false alarms at one tuning.

use sparsense::{Sensor, SensorConfig};

use crate::air::{ALWAYS, Air, busy, roll_off};

#[test]
fn tones_read_true_and_stay_in_their_channel_wherever_they_fall() {
    for (rate_hz, channels) in [(16e6, 256), (2.4e6, 96), (1e6, 500), (48e3, 30)] {
        for within in [0.08, 0.25, 0.37, 0.5, 0.81, 0.92] {
            let air = Air::noise(rate_hz, channels, 0.05).tone(7.0 + within, 25.0, ALWAYS);
            let verdict = &air.watch()[0];
            assert_eq!(busy(verdict), [7], "{rate_hz} {within}");
            assert!((verdict.snr_db[7] - 25.0).abs() < 0.5, "{rate_hz} {within}: {}", verdict.snr_db[7]);
        }
    }
}

#[test]
fn noise_that_fills_a_channel_reads_true_and_spares_its_neighbours() {
    for (rate_hz, channels) in [(16e6, 256), (2.4e6, 96)] {
        let inside = |place: f32| (20.0..23.0).contains(&((place + 1.0) / 2.0 * channels as f32));
        let verdict = &Air::noise(rate_hz, channels, 0.05)
            .spread(ALWAYS, |place| if inside(place) { 999.0 } else { 0.0 })
            .watch()[0];
        assert_eq!(busy(verdict), [20, 21, 22], "{rate_hz}");
        assert!(
            verdict.snr_db[20..23].iter().all(|db| (db - 30.0).abs() < 0.5),
            "{:?}",
            &verdict.snr_db[20..23]
        );
    }
}

#[test]
fn a_carrier_60_db_up_leaves_the_channels_two_away_free() {
    for (rate_hz, channels) in [(16e6, 256), (2.048e6, 512), (2.4e6, 70), (2.4e6, 192)] {
        for within in [0.0, 0.01, 0.125, 0.5, 0.99] {
            let busy = &Air::noise(rate_hz, channels, 0.05).tone(50.0 + within, 60.0, ALWAYS).busy()[0];
            assert!(
                busy.contains(&50) && busy.iter().all(|channel| (49..=51).contains(channel)),
                "{rate_hz} {within}: {busy:?}"
            );
        }
    }
}

#[test]
fn a_millisecond_burst_is_seen_wherever_it_falls() {
    for (rate_hz, channels, snr_db) in [(2.4e6, 96, 10.0), (2.048e6, 160, 13.0), (250e3, 100, 22.0)] {
        for step in 0..16 {
            let start = 0.0485 + 0.000_13 * f64::from(step);
            let frames = Air::noise(rate_hz, channels, 0.1).tone(30.5, snr_db, start..start + 0.001).busy();
            assert!(frames.concat().contains(&30), "{rate_hz} at {start}");
            assert!(
                frames.concat().iter().all(|channel| (29..=31).contains(channel)),
                "{rate_hz} at {start}: {frames:?}"
            );
        }
    }
}

#[test]
fn keying_on_a_frame_boundary_does_not_spill_into_the_next_frame_or_channel() {
    let frames = Air::noise(2.4e6, 96, 0.25).tone(60.5, 35.0, 0.05..0.15).tone(20.5, 35.0, 0.11..0.17).busy();
    assert_eq!(frames, [vec![], vec![60], vec![20, 60], vec![20], vec![]]);
}

#[test]
fn false_alarms_keep_to_the_stated_odds_from_the_first_frame() {
    for (rate_hz, channels, seconds) in [(250e3, 500, 5.0), (2.4e6, 200, 1.0), (12e3, 24, 60.0)] {
        let mut air = Air::new(rate_hz, channels, seconds).spread(ALWAYS, roll_off);
        assert!(air.busy().concat().len() <= 2, "{rate_hz}");
        air.config.false_alarm = 0.01;
        let frames = air.busy();
        let share = frames.concat().len() as f64 / (frames.len() * channels) as f64;
        assert!(share < 0.012, "{rate_hz}: {share}");
        // The allowance for a real floor's ripple costs some of the odds, and nearly all with much averaging.
        assert!(rate_hz > 1e6 || share > 0.0002, "{rate_hz}: {share} is needlessly deaf");
    }
}

#[test]
fn a_signal_as_strong_as_the_noise_is_found_even_on_the_roll_off() {
    let air =
        Air::new(2.4e6, 96, 0.2).spread(ALWAYS, roll_off).tone(40.5, 0.0, ALWAYS).tone(93.5, -4.0, ALWAYS);
    assert_eq!(air.busy(), [[40, 93]; 4]);
}

#[test]
fn the_dc_spike_is_no_carrier_but_a_signal_3_khz_from_it_is() {
    for (rate_hz, channels) in [(16e6, 256), (2.4e6, 96), (1.536e6, 64), (250e3, 100)] {
        let middle = channels as f64 / 2.0;
        let spike = || Air::noise(rate_hz, channels, 0.05).tone(middle, 45.0, ALWAYS);
        assert_eq!(spike().busy(), [[0; 0]], "{rate_hz}");
        let place = middle + 3e3 * channels as f64 / rate_hz;
        for snr_db in [8.0, 30.0] {
            assert_eq!(spike().tone(place, snr_db, ALWAYS).busy(), [[place as usize]], "{rate_hz} {snr_db}");
        }
        let mut kept = spike();
        kept.config.remove_dc = false;
        assert_eq!(kept.busy(), [[channels / 2 - 1, channels / 2]]);
    }
}

#[test]
fn the_floor_follows_automatic_gain_at_once() {
    for db in [-15.0, 4.0, 15.0] {
        let air = Air::new(2.4e6, 96, 0.3).spread(ALWAYS, roll_off).tone(30.5, 10.0, ALWAYS);
        assert_eq!(air.gain(db, 0.1..0.217).busy(), [[30]; 6], "{db}");
    }
    let dipped = Air::noise(2.4e6, 96, 0.15).tone(70.5, 32.0, 0.06..0.08).gain(-12.0, 0.06..0.08);
    assert_eq!(dipped.busy(), [vec![], vec![70], vec![]]);
}

#[test]
fn a_band_that_is_60_percent_busy_reads_right() {
    let patterns: [fn(usize) -> bool; 4] =
        [|k| (20..80).contains(&k), |k| k < 60, |k| k % 5 < 3, |k| (k * 37 + 11) % 100 < 60];
    for (number, pattern) in patterns.into_iter().enumerate() {
        let density =
            |place: f32| roll_off(place) * if pattern(((place + 1.0) * 50.0) as usize) { 15.0 } else { 1.0 };
        let expected: Vec<usize> = (0..100).filter(|&channel| pattern(channel)).collect();
        assert_eq!(
            Air::new(2e6, 100, 0.1).spread(ALWAYS, density).busy(),
            [expected.clone(), expected],
            "pattern {number}"
        );
    }
}

#[test]
fn a_signal_nearly_as_wide_as_the_tuning_is_not_taken_for_gain() {
    let wide = |place: f32| if place.abs() < 0.9 { 30.0 } else { 0.0 };
    let air = Air::noise(2e6, 100, 0.3).spread(0.02..0.021, |_| 30.0).spread(0.12..0.23, wide);
    let counts: Vec<usize> = air.busy().iter().map(Vec::len).collect();
    assert!(counts[0] == 100 && counts[1] == 0 && counts[5] == 0, "{counts:?}");
    assert!(counts[2..5].iter().all(|count| (90..=94).contains(count)), "{counts:?}");
}

#[test]
fn senseless_settings_are_errors() {
    let wrong: [fn(&mut SensorConfig); 4] =
        [|c| c.rate_hz = f64::NAN, |c| c.channels = 0, |c| c.frame_s = 0.0, |c| c.width_hz = 1.0];
    for spoil in wrong {
        let mut config = SensorConfig::new(1e8, 1e6, 10);
        spoil(&mut config);
        assert!(Sensor::new(&config).is_err(), "{config:?}");
    }
}
