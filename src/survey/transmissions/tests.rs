//! Transmissions drawn as text.

use std::ops::Range;

use proptest::prelude::*;

use crate::model::frame::{Frame, State};
use crate::survey::synthetic::{frame, frames, levels, survey};

/// Each transmission's channels, start, length and whether it was cut short.
fn track(frames: impl IntoIterator<Item = Frame>) -> Vec<(Range<usize>, f64, f64, bool)> {
    let (events, _) = survey(frames, Default::default());
    let round = |seconds: f64| (seconds * 1e3).round() / 1e3;
    events
        .into_iter()
        .map(|e| (e.channels, round(e.interval.offset_s), round(e.interval.duration_s), e.cut_short))
        .collect()
}

/// Frames of 50 ms: each row of levels so many times, with a silent frame before and a silent second after.
fn played(rows: &[(usize, &[u8])]) -> Vec<Frame> {
    let silence = vec![0; rows[0].1.len()];
    let all = [(1, &silence[..])].into_iter().chain(rows.iter().copied()).chain([(20, &silence[..])]);
    let rows = all.flat_map(|(count, row)| std::iter::repeat_n(row, count));
    (0..).zip(rows).map(|(index, row)| levels(0.05 * f64::from(index), 0.05, row)).collect()
}

#[test]
fn adjacent_channels_are_one_transmission_with_its_whole_extent() {
    let found = track(frames(&["......", ".+#..#", "..#+..", "..#...", "......"]));
    assert_eq!(found, [(5..6, 1.0, 1.0, false), (1..4, 1.0, 3.0, false)]);
}

#[test]
fn a_carrier_keeps_its_skirts_but_not_a_neighbour_that_comes_later() {
    let found = track(frames(&[".#.", ".#.", ".#.", "+#.", ".#.", ".##", ".#."]));
    assert_eq!(found, [(2..3, 5.0, 1.0, false), (0..2, 0.0, 7.0, true)]);
}

#[test]
fn a_weaker_neighbour_in_the_next_channel_is_its_own_transmission() {
    let found = track(played(&[(10, &[0, 40, 0]), (10, &[0, 40, 22]), (10, &[0, 40, 0])]));
    assert_eq!(found, [(2..3, 0.55, 0.5, false), (1..2, 0.05, 1.5, false)]);
}

#[test]
fn a_strong_burst_is_not_lost_in_a_weak_spur_beside_it_or_beneath_it() {
    let found = track(frames(&["+.", "+.", "+#", "+."]));
    assert_eq!(found, [(1..2, 2.0, 1.0, false), (0..1, 0.0, 4.0, true)]);
    let found = track(played(&[(10, &[5]), (40, &[20]), (10, &[5])]));
    assert_eq!(found, [(0..1, 0.55, 2.0, false), (0..1, 0.05, 3.0, false)]);
}

#[test]
fn a_wide_burst_does_not_weld_two_carriers_together() {
    let found = track(frames(&["#...#", "#...#", "#...#", "#####", "#...#"]));
    assert_eq!(found, [(1..4, 3.0, 1.0, false), (0..1, 0.0, 5.0, true), (4..5, 0.0, 5.0, true)]);
}

#[test]
fn a_wide_burst_across_a_carrier_is_one_transmission() {
    let found = track(played(&[(5, &[0, 0, 30, 0, 0]), (5, &[30, 30, 33, 30, 30]), (5, &[0, 0, 30, 0, 0])]));
    assert_eq!(found, [(0..5, 0.3, 0.25, false), (2..3, 0.05, 0.75, false)]);
}

#[test]
fn two_senders_whose_skirts_overlap_keep_their_own_times() {
    let (first, second) = ([20, 45, 20, 14, 10, 8, 6], [6, 8, 10, 14, 20, 45, 20]);
    let found = track(played(&[(6, &first), (4, &[20, 45, 20, 17, 20, 45, 20]), (8, &second)]));
    let times: Vec<_> = found.iter().map(|found| (found.1, found.2)).collect();
    assert_eq!(times, [(0.05, 0.5), (0.35, 0.6)]);
}

#[test]
fn sidebands_clicks_and_flickering_lines_belong_to_their_carrier() {
    let steady = [0, 0, 0, 0, 15, 0, 0, 0, 30, 0, 0, 0, 15, 0, 0, 0, 0];
    let click = [0, 12, 0, 0, 15, 0, 0, 0, 30, 0, 0, 0, 15, 0, 0, 12, 0];
    let flicker = [0, 0, 4, 0, 15, 0, 0, 0, 30, 0, 0, 0, 15, 0, 0, 0, 0];
    let found = track(played(&[(1, &click), (30, &steady), (1, &flicker), (30, &steady), (1, &click)]));
    assert_eq!(found, [(1..16, 0.05, 3.15, false)]);
}

#[test]
fn neighbours_that_are_keyed_together_stay_two() {
    for row in [[0, 0, 30, 0, 30, 0], [0, 0, 30, 0, 15, 0]] {
        assert_eq!(track(played(&[(10, &row)])), [2..3, 4..5].map(|channels| (channels, 0.05, 0.5, false)));
    }
}

#[test]
fn modulation_and_fades_do_not_split_a_transmission() {
    let (carrier, spread) = ([0, 0, 40, 0, 0], [30, 33, 33, 33, 30]);
    assert_eq!(
        track(played(&[(9, &carrier), (9, &spread), (9, &carrier), (9, &spread)])),
        [(0..5, 0.05, 1.8, false)]
    );
    assert_eq!(track(played(&[(9, &[35]), (6, &[8]), (9, &[33])])), [(0..1, 0.05, 1.2, false)]);
    assert_eq!(
        track(played(&[(2, &[3]), (6, &[0]), (1, &[3]), (3, &[0]), (2, &[4])])),
        [(0..1, 0.05, 0.7, false)]
    );
}

#[test]
fn a_transmission_outlasts_a_short_unknown_stretch_but_not_a_long_one() {
    let pictures = [&["#"; 2][..], &["?"; 10], &["#"; 2], &["?"; 30], &["#"; 2]].concat();
    let frames = (0..).zip(pictures).map(|(index, picture)| frame(0.05 * f64::from(index), 0.05, picture));
    let found = track(frames.chain([frame(2.5, 0.05, "#"), frame(9.0, 0.05, "#")]));
    assert_eq!(found, [(0..1, 0.0, 0.7, true), (0..1, 2.2, 0.35, true), (0..1, 9.0, 0.05, true)]);
}

#[test]
fn bursts_in_quick_succession_are_each_a_transmission() {
    for [first, second] in [[30, 29], [9, 8]] {
        let found = track(played(&[(3, &[first]), (1, &[0]), (3, &[second])]));
        assert_eq!(found, [0.05, 0.25].map(|start_s| (0..1, start_s, 0.15, false)));
    }
}

proptest! {
    #![proptest_config(crate::model::seeded())]

    #[test]
    fn any_levels_give_sound_figures_and_the_strongest_moment_is_in_a_transmission(
        rows in prop::collection::vec((1..6usize, prop::collection::vec(0..60u8, 12)), 1..20),
    ) {
        // Two in three channels are free or unknown.
        let drawn = rows.iter().flat_map(|(count, row)| std::iter::repeat_n(row, *count));
        let frames: Vec<Frame> = (0..).zip(drawn).map(|(index, row)| {
            let levels_db: Vec<u8> = row.iter().map(|&db| if db % 3 == 0 { db } else { 0 }).collect();
            let mut frame = Frame { continuous: true, ..levels(0.05 * f64::from(index), 0.05, &levels_db) };
            (0..12).filter(|&at| row[at] % 12 == 1).for_each(|at| frame.bands[0].states[at] = State::Unknown);
            frame
        }).collect();
        let highest_db = frames.iter().flat_map(|frame| &frame.bands[0].snr_db).copied().fold(0.0, f32::max);
        let (events, summary) = survey(frames, Default::default());
        prop_assert_eq!(events.iter().map(|event| event.peak_db).fold(0.0, f32::max), highest_db);
        for event in &events {
            prop_assert!(event.channels.contains(&event.peak_channel) && event.interval.duration_s > 0.0);
            prop_assert!(event.signal.is_none_or(|id| summary.signals.iter().any(|signal| signal.id == id)));
        }
        for signal in &summary.signals {
            prop_assert!(signal.band.span_hz().contains(&signal.center_hz) && signal.typical_s > 0.0);
            prop_assert!(signal.duty > 0.0 && signal.duty <= 1.0 && signal.snr_db > 0.0);
        }
    }
}

#[test]
fn a_line_that_stands_out_only_later_is_still_part_of_its_key_press() {
    let found =
        track(played(&[(4, &[0, 15, 15, 15, 15, 20, 35, 20, 0]), (8, &[0, 16, 15, 6, 6, 20, 35, 20, 0])]));
    assert_eq!(found.len(), 1, "{found:?}");
}
