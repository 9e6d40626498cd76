//! Signals that arrive, and signals at the threshold.

use crate::air::{ALWAYS, Air, roll_off};

const ARRIVING: [usize; 10] = [3, 7, 11, 15, 18, 22, 25, 29, 33, 37];

/// The share found in their first frame, of signals that arrive after eight frames of noise.
fn found_on_arrival(rate_hz: f64, frame_s: f64, snr_db: f32, seeds: u64) -> f64 {
    let channels = (rate_hz / 25e3) as usize;
    let places: Vec<usize> = ARRIVING.into_iter().filter(|&channel| channel < channels).collect();
    let found = |seed: u64| {
        let mut air = Air::new(rate_hz, channels, 9.0 * frame_s).seeded(seed).spread(ALWAYS, |_| 1.0);
        air.config.frame_s = frame_s;
        let arrival = 8.0 * frame_s..f64::INFINITY;
        let frames =
            places.iter().fold(air, |air, &at| air.tone(at as f64 + 0.4, snr_db, arrival.clone())).busy();
        assert!(
            frames[..8].concat().is_empty() && frames[8].iter().all(|busy| places.contains(busy)),
            "{frames:?}"
        );
        frames[8].len()
    };
    (0..seeds).map(found).sum::<usize>() as f64 / (places.len() as u64 * seeds) as f64
}

#[test]
fn an_arrival_4_db_under_the_noise_is_found_in_50_ms() {
    for rate_hz in [1e6, 2.4e6] {
        let share = found_on_arrival(rate_hz, 0.05, -4.0, 4);
        assert!(share >= 0.9, "{rate_hz}: {share}");
    }
}

#[test]
fn an_arrival_8_db_under_the_noise_is_found_in_a_second() {
    let share = found_on_arrival(400e3, 1.0, -8.0, 3);
    assert!(share >= 0.9, "{share}");
}

#[test]
fn a_weak_arrival_stays_busy_for_as_long_as_it_is_there() {
    let frames = Air::noise(500e3, 20, 5.0).tone(6.5, -3.0, 0.5..4.5).busy();
    let expected = |frame: usize| if (10..90).contains(&frame) { vec![6] } else { vec![] };
    assert_eq!(frames, (0..100).map(expected).collect::<Vec<_>>());
}

#[test]
fn a_narrow_arrival_is_found_in_a_wide_channel() {
    let microphone = |place: f32| if (0.5..0.51).contains(&place) { 15.0 } else { 0.0 };
    let frames = Air::new(2e6, 5, 0.4).spread(ALWAYS, roll_off).spread(0.25..0.35, microphone).busy();
    assert_eq!(frames, [vec![], vec![], vec![], vec![], vec![], vec![3], vec![3], vec![]]);
}

#[test]
fn a_steady_signal_at_the_threshold_does_not_flicker() {
    let levels_db = (0..10).map(|step| -1.6 + 0.2 * step as f32);
    let air = (0..)
        .zip(levels_db)
        .fold(Air::noise(1e6, 40, 3.0), |air, (at, db)| air.tone(f64::from(4 * at) + 1.5, db, ALWAYS));
    let frames = air.busy();
    let is_busy = |frame: &Vec<usize>, channel: usize| frame.contains(&channel);
    let starts = |channel: usize| {
        frames.windows(2).filter(|pair| !is_busy(&pair[0], channel) && is_busy(&pair[1], channel)).count()
    };
    assert!((0..40).all(|channel| starts(channel) <= 1), "{frames:?}");
    assert!(
        frames[0].len() < 10 && frames[59].contains(&37),
        "the levels must straddle the threshold: {frames:?}"
    );
}
