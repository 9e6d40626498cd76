//! Signals of scenes whose transmitters are known.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Change, Known, News, Pattern, Signal};
use crate::survey::SurveyOptions;
use crate::survey::synthetic::{Sender, frame_on, frames, on_air, plan, survey};

fn signals(senders: &[Sender], seconds: f64, known: Option<Known>) -> Vec<Signal> {
    survey(on_air(senders, 40, 0.1, seconds), SurveyOptions { known, ..SurveyOptions::default() }).1.signals
}

#[test]
fn each_transmitter_is_one_signal_with_its_figures() {
    let senders = [
        Sender::steady(2..10, 20),
        Sender::periodic(14..16, 27, 0.2, 48.0),
        Sender::once(30..31, 12, 100.0, 3.0),
    ];
    let (events, summary) = survey(on_air(&senders, 40, 0.1, 480.0), SurveyOptions::default());
    let [carrier, sensor, call] = &summary.signals[..] else { panic!("{:?}", summary.signals) };
    assert_eq!(
        (carrier.center_hz, carrier.width_hz, carrier.pattern),
        (433_150e3, 200e3, Pattern::Continuous)
    );
    assert_eq!(
        (sensor.center_hz, sensor.width_hz, sensor.snr_db, sensor.transmissions),
        (433_375e3, 50e3, 27.0, 10)
    );
    let close = |value: f64, truth: f64| (value / truth - 1.0).abs() < 1e-3;
    assert!(close(sensor.pattern.period_s().unwrap(), 48.0) && close(sensor.typical_s, 0.2), "{sensor:?}");
    assert!(close(sensor.duty, 2.0 / 480.0) && close(carrier.duty, 1.0) && close(call.duty, 3.0 / 480.0));
    assert_eq!((call.pattern, &call.heard_by[..]), (Pattern::Occasional, &["roof".to_owned()][..]));
    assert_eq!(
        [call.first, call.last].map(|time| time.to_string()),
        ["2026-03-01T12:01:40Z", "2026-03-01T12:01:43Z"]
    );
    for signal in &summary.signals {
        let own = events.iter().filter(|event| event.signal == Some(signal.id));
        assert_eq!(own.count() as u64, signal.transmissions);
    }
}

#[test]
fn neighbours_in_a_plan_are_named_and_stay_two_when_they_once_start_together() {
    let pictures = ["#...", "....", ".#..", "....", "##..", "....", "#...", "...."];
    let frames =
        (0..).zip(pictures).map(|(second, picture)| frame_on(&plan(), f64::from(second), 1.0, picture));
    let signals = survey(frames, SurveyOptions::default()).1.signals;
    assert_eq!(signals.iter().map(|signal| signal.channel).collect::<Vec<_>>(), [0, 1]);
    assert_eq!(signals[0].name(), Some("Gate"));
}

#[test]
fn false_alarms_make_no_signal_but_a_faint_sensor_does() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut blip = || {
        let channel = random.random_range(0..30);
        Sender::once(channel..channel + 1, 3, random.random_range(10.0..3600.0), 0.1)
    };
    let senders: Vec<_> = (0..40).map(|_| blip()).chain([Sender::periodic(35..36, 3, 0.1, 60.0)]).collect();
    let found = signals(&senders, 3600.0, None);
    assert_eq!(
        found.iter().map(|signal| (signal.channel, signal.transmissions)).collect::<Vec<_>>(),
        [(35, 60)]
    );
}

#[test]
fn unknown_time_does_not_make_a_carrier_occasional() {
    let pictures: Vec<_> = (0..60).map(|second| if second % 20 < 12 { "#" } else { "?" }).collect();
    let signals = survey(frames(&pictures), SurveyOptions::default()).1.signals;
    assert_eq!((signals.len(), signals[0].pattern, signals[0].duty), (1, Pattern::Continuous, 1.0));
}

#[test]
fn a_known_log_shows_what_is_new_gone_or_changed() {
    let same = Sender::periodic(1..3, 20, 0.3, 10.0);
    let before = [
        same.clone(),
        Sender::steady(6..9, 15),
        Sender::steady(12..13, 15),
        Sender::periodic(16..17, 20, 0.3, 10.0),
        Sender::periodic(20..21, 20, 0.3, 10.0),
        // Too rare to be missed.
        Sender::once(24..25, 20, 50.0, 1.0),
    ];
    let now = [
        same,
        Sender::steady(12..13, 30),
        Sender::periodic(16..17, 20, 0.3, 7.0),
        Sender::steady(20..21, 20),
        Sender::once(30..32, 20, 50.0, 1.0),
    ];
    let found = signals(&now, 200.0, Some(Known::new(signals(&before, 200.0, None))));
    let news: Vec<_> = found.iter().map(|signal| signal.news).collect();
    assert!(
        matches!(
            news[..],
            [
                None,
                Some(News::Gone),
                Some(News::Changed(Change::Level { was_db: 15.0 })),
                Some(News::Changed(Change::Period { .. })),
                Some(News::Changed(Change::Duty { .. })),
                Some(News::New)
            ]
        ),
        "{news:?}"
    );
}

#[test]
fn half_of_a_short_watch_is_continuous_only_if_it_goes_on() {
    let pattern = |pictures| survey(frames(pictures), SurveyOptions::default()).1.signals[0].pattern;
    assert_eq!(pattern(&[".", "#", "#", "."]), Pattern::Occasional);
    assert_eq!(pattern(&[".", ".", "#", "#"]), Pattern::Continuous);
}
