//! The geometry of tunings: where to put the centre, or the centres, to see given channels.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use crate::source::radio::ranges::nearest;

/// Hops overlap by this much, so that rounding to whole hertz leaves no sliver between them.
const OVERLAP_HZ: f64 = 2.0;

/// Where DC is used, it is put this far above a multiple of the raster. Removing the offset also removes a
/// carrier within a few hundred hertz, and no raster of 5, 6.25, 8.33, 12.5 or 25 kHz has one there.
const OFF_RASTER_HZ: f64 = 2e3;
const RASTER_HZ: f64 = 25e3;

/// The spectrum that one tuning sees well: from `guard_hz` to `reach_hz` on each side of its centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub reach_hz: f64,
    pub guard_hz: f64,
}

/// Joins channels, in order of lower edge, that touch or overlap.
fn merged(channels: &[Range<f64>]) -> VecDeque<Range<f64>> {
    let mut stretches = VecDeque::<Range<f64>>::new();
    for channel in channels {
        match stretches.back_mut() {
            Some(last) if channel.start <= last.end + OVERLAP_HZ => last.end = last.end.max(channel.end),
            _ => stretches.push_back(channel.clone()),
        }
    }
    stretches
}

/// From the lowest edge to the highest. There is at least one channel, and they are in order of lower edge.
pub fn span(channels: &[Range<f64>]) -> Range<f64> {
    channels[0].start..channels.iter().map(|channel| channel.end).fold(f64::MIN, f64::max)
}

/// One centre that has all the channels within reach: clear of them by the guard if there is room, and
/// failing that between two of them.
pub fn single_center(channels: &[Range<f64>], view: View, tunable: &[RangeInclusive<f64>]) -> Option<f64> {
    let Range { start: low, end: high } = span(channels);
    let (middle, stretches) = ((low + high) / 2.0, merged(channels));
    let reaches_all = |center: &f64| high - view.reach_hz <= *center && *center <= low + view.reach_hz;
    let clearance = |center: f64| {
        let next = stretches.partition_point(|stretch| stretch.end < center);
        let below = next.checked_sub(1).map_or(f64::INFINITY, |last| center - stretches[last].end);
        let above = stretches.get(next).map_or(f64::INFINITY, |stretch| (stretch.start - center).max(0.0));
        below.min(above).min(view.guard_hz).round()
    };
    let beside =
        stretches.iter().flat_map(|stretch| [stretch.start - view.guard_hz, stretch.end + view.guard_hz]);
    let between = stretches.iter().zip(stretches.iter().skip(1)).map(|(a, b)| (a.end + b.start) / 2.0);
    let edges = channels.iter().map(|channel| channel.start);
    let best = (beside.chain(between).chain(edges).map(f64::round))
        .filter(|center| reaches_all(center) && nearest(tunable, *center) == Some(*center))
        .map(|center| (clearance(center), -(center - middle).abs(), center))
        .max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    best.map(|(_, _, center)| center).or_else(|| nearest(tunable, middle).filter(reaches_all))
}

/// Centres whose views together cover every part of every channel, or the first frequency out of reach.
///
/// Each hop is put as high as it can be while still seeing the lowest frequency not yet covered. On an
/// unbroken band that gives pairs of hops that fill each other's hole at DC, unless there is no guard.
pub fn cover(channels: &[Range<f64>], view: View, tunable: &[RangeInclusive<f64>]) -> Result<Vec<f64>, f64> {
    let (reach, guard) = (view.reach_hz - OVERLAP_HZ, view.guard_hz + OVERLAP_HZ);
    let mut uncovered = merged(channels);
    let mut centers = Vec::new();
    while let Some(lowest) = uncovered.front().map(|stretch| stretch.start) {
        let highest_within = |low: f64, high: f64| {
            let overlapping = tunable.iter().filter(|range| *range.start() <= high && *range.end() >= low);
            overlapping.map(|range| range.end().min(high).floor()).max_by(f64::total_cmp)
        };
        let center = highest_within(lowest + guard + OVERLAP_HZ, lowest + reach)
            .or_else(|| highest_within(lowest - reach + OVERLAP_HZ, lowest - guard))
            .ok_or(lowest)?;
        // A lone narrow stretch is better in the middle of the lower side than at its outer edge.
        let seen = uncovered.iter().take_while(|stretch| stretch.start < center + reach);
        let slack = center - guard - seen.last().map_or(lowest, |stretch| stretch.end);
        let centered = (center - slack / 2.0).ceil();
        let center =
            if slack > 0.0 && nearest(tunable, centered) == Some(centered) { centered } else { center };
        let off_raster = center - (center - OFF_RASTER_HZ).rem_euclid(RASTER_HZ);
        let is_usable =
            lowest + OVERLAP_HZ < off_raster + reach && nearest(tunable, off_raster) == Some(off_raster);
        let (center, guard) =
            if view.guard_hz == 0.0 && is_usable { (off_raster, 0.0) } else { (center, guard) };
        remove(&mut uncovered, center - reach..center - guard);
        remove(&mut uncovered, center + guard..center + reach);
        centers.push(center);
    }
    Ok(centers)
}

/// The channels for radio number `index` of `count`: whole ones, because one radio has to see all of a
/// channel to measure it. The cuts depend on no radio, so that unlike radios leave nothing out between them.
pub fn share(channels: &[Range<f64>], index: usize, count: usize) -> Vec<Range<f64>> {
    const YARDSTICK: View = View { reach_hz: 1.12e6, guard_hz: 25e3 };
    let hops = cover(channels, YARDSTICK, &[f64::MIN..=f64::MAX]).unwrap_or_default();
    let cut = |index: usize| {
        if index == 0 || index == count {
            return if index == 0 { f64::NEG_INFINITY } else { f64::INFINITY };
        }
        // A gap between bands is the best place to cut, if there is one near the even share.
        let (even, leeway) = (index * hops.len() / count, (hops.len() / count / 4).max(1));
        let is_gap = |hop: usize| hops[hop] - hops[hop - 1] > 3.0 * YARDSTICK.reach_hz;
        let near = (1..hops.len()).filter(|hop| hop.abs_diff(even) <= leeway);
        let best = near.min_by_key(|hop| (!is_gap(*hop), hop.abs_diff(even)));
        best.map_or(f64::INFINITY, |hop| (hops[hop - 1] + hops[hop]) / 2.0)
    };
    let share = cut(index)..cut(index + 1);
    channels.iter().filter(|channel| share.contains(&channel.start.midpoint(channel.end))).cloned().collect()
}

fn remove(stretches: &mut VecDeque<Range<f64>>, seen: Range<f64>) {
    let touched = stretches.partition_point(|stretch| stretch.start < seen.end);
    let remains: Vec<_> = stretches
        .drain(..touched)
        .flat_map(|stretch| {
            [stretch.start..stretch.end.min(seen.start), stretch.start.max(seen.end)..stretch.end]
        })
        .filter(|part| !part.is_empty())
        .collect();
    remains.into_iter().rev().for_each(|part| stretches.push_front(part));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const VIEW: View = View { reach_hz: 1.12e6, guard_hz: 25e3 };
    const TUNABLE: [RangeInclusive<f64>; 1] = [24e6..=1764e6];

    fn row(low: f64, width: f64, count: u32) -> Vec<Range<f64>> {
        (0..count).map(|k| low + f64::from(k) * width..low + f64::from(k + 1) * width).collect()
    }

    /// Walks up a channel from one hop's view to the next.
    fn is_covered(channel: &Range<f64>, centers: &[f64]) -> bool {
        let View { reach_hz, guard_hz } = VIEW;
        let sides = || centers.iter().flat_map(|c| [c - reach_hz..c - guard_hz, c + guard_hz..c + reach_hz]);
        let step = |hz: &f64| sides().find(|side| side.contains(hz)).map(|side| side.end);
        std::iter::successors(Some(channel.start), step).any(|hz| hz >= channel.end)
    }

    #[test]
    fn an_unbroken_band_takes_two_hops_for_three_reaches() {
        assert_eq!(cover(&row(430e6, 25e3, 400), VIEW, &TUNABLE).unwrap().len(), 6);
        assert_eq!(cover(&row(24e6, 25e3, 67_040), VIEW, &TUNABLE).unwrap().len(), 1006);
    }

    #[test]
    fn with_no_guard_hops_lie_side_by_side_and_keep_dc_off_the_rasters() {
        let centers = cover(&row(400e6, 25e3, 2000), View { guard_hz: 0.0, ..VIEW }, &TUNABLE).unwrap();
        assert_eq!(centers.len(), 23);
        assert!(centers[0] - VIEW.reach_hz <= 400e6 && centers[22] + VIEW.reach_hz >= 450e6);
        assert!(centers.windows(2).all(|two| two[1] - two[0] <= 2.0 * VIEW.reach_hz));
        assert!(centers.iter().all(|center| center % 25e3 == 2e3));
    }

    #[test]
    fn the_ends_of_the_tuning_range_are_covered_and_beyond_is_refused() {
        for channels in [row(23e6, 25e3, 200), row(1760e6, 25e3, 200)] {
            let centers = cover(&channels, VIEW, &TUNABLE).unwrap();
            assert!(centers.iter().all(|center| TUNABLE[0].contains(center)));
            assert!(channels.iter().all(|channel| is_covered(channel, &centers)));
        }
        assert_eq!(cover(&row(10e6, 1e6, 30), VIEW, &TUNABLE), Err(10e6));
        assert!(cover(&row(1760e6, 1e6, 30), VIEW, &TUNABLE).is_err_and(|hz| (1765e6..1766e6).contains(&hz)));
    }

    #[test]
    fn dc_is_kept_off_the_channels_when_there_is_room() {
        let center = |channels: &[Range<f64>]| single_center(channels, VIEW, &TUNABLE);
        assert_eq!(center(&row(446e6, 12.5e3, 16)), Some(446.225e6));
        assert_eq!(center(&[row(433e6, 25e3, 30), row(434e6, 25e3, 30)].concat()), Some(433.875e6));
        assert_eq!(center(&row(433.05e6, 25e3, 70)), Some(433.925e6));
        assert_eq!(center(&row(433e6, 2e6, 1)), Some(434e6));
        assert_eq!(center(&row(433e6, 25e3, 100)), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 256, ..crate::model::seeded() })]

        #[test]
        fn every_part_of_every_channel_is_seen(
            layout in prop::collection::vec((0.0..3e6, prop_oneof![1e3..50e3, 1e5..9e6]), 1..30)
        ) {
            let mut start = 400e6;
            let place = |(step, width): (f64, f64)| {
                start += step;
                start..start + width
            };
            let channels: Vec<_> = layout.into_iter().map(place).collect();
            let centers = cover(&channels, VIEW, &TUNABLE).unwrap();
            prop_assert!(channels.iter().all(|channel| is_covered(channel, &centers)));
            let shared_out: Vec<_> = (0..3).flat_map(|radio| share(&channels, radio, 3)).collect();
            prop_assert!(channels.iter().all(|channel| shared_out.contains(channel)));
        }
    }
}
