//! Places in scenes whose traffic is known.

use crate::model::frame::Frame;
use crate::survey::synthetic::{Sender, frame_on, frames, on_air, plan, survey};
use crate::survey::{Place, SurveyOptions};

fn places(frames: impl IntoIterator<Item = Frame>, need_hz: Option<f64>) -> Vec<Place> {
    survey(frames, SurveyOptions { need_hz, ..SurveyOptions::default() }).1.bands.remove(0).places
}

fn firsts(places: &[Place]) -> Vec<usize> {
    places.iter().map(|place| place.channels.start).collect()
}

#[test]
fn each_gap_that_is_wide_enough_offers_its_middle_and_the_widest_comes_first() {
    let band = || frames(&["#.....#..#.........#"]);
    let found = places(band(), Some(75e3));
    assert_eq!(firsts(&found), [13, 2]);
    assert_eq!((found[0].span_hz.clone(), found[0].room_hz), (433_325e3..433_400e3, 225e3));
    assert_eq!(firsts(&places(band(), None)), [14, 3, 7]);
    assert!(places(band(), Some(1e6)).is_empty());
}

#[test]
fn a_place_is_busy_whenever_any_of_its_channels_is() {
    let found = places(frames(&["#..", "..#", "#.#", "...", "..."]), Some(75e3));
    assert_eq!(found.iter().map(|place| place.duty).collect::<Vec<_>>(), [0.6]);
}

#[test]
fn a_rare_sensor_is_kept_clear_of() {
    let found = places(on_air(&[Sender::once(4..5, 20, 100.0, 1.0)], 9, 1.0, 20_000.0), None);
    assert_eq!(firsts(&found), [1, 6]);
}

#[test]
fn every_channel_of_a_plan_is_a_choice_the_least_busy_first() {
    let pictures = ["#..#", "#...", "#...", "...."];
    let frames =
        (0..).zip(pictures).map(|(second, picture)| frame_on(&plan(), f64::from(second), 1.0, picture));
    assert_eq!(firsts(&places(frames, None)), [1, 2, 3, 0]);
}

#[test]
fn the_worst_hour_is_that_of_the_clock() {
    let senders = [Sender::once(0..1, 20, 600.0, 360.0), Sender::once(1..2, 20, 4000.0, 1800.0)];
    let found = places(on_air(&senders, 2, 10.0, 3.0 * 3600.0), Some(50e3));
    assert_eq!(found[0].worst_hour, Some(("2026-03-01T13:00:00Z".parse().unwrap(), 0.5)));
    assert!(found[0].duty == 0.2 && found[0].at_most > 0.5, "{found:?}");
}

#[test]
fn what_was_mostly_unknown_is_neither_a_place_nor_a_hole() {
    let (_, summary) = survey(frames(&["???#.", "???#.", "...#."]), SurveyOptions::default());
    assert_eq!(firsts(&summary.bands[0].places), [4]);
    assert_eq!(summary.bands[0].widest_hole.clone().map(|hole| hole.channels), Some(4..5));
}
