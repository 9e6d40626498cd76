//! Plans a sweep that a HackRF's firmware makes by itself, with no round trip to us for each hop.
//!
//! The firmware takes ranges in whole megahertz. In each step it tunes twice, a quarter of a step apart,
//! so that each tuning sees the other's DC. It sends blocks that are headed by their frequency.

use std::ops::Range;

pub const RATE_HZ: f64 = 20e6;
pub const FILTER_HZ: f64 = 15e6;
pub const STEP_HZ: u64 = STEP_MHZ * MHZ;
/// A tuning lies this far above the frequency in its header, so that its flat part starts there.
pub const OFFSET_HZ: f64 = FILTER_HZ / 2.0;
/// The tunings overlap so much that DC can be given a wide berth.
pub const GUARD_HZ: f64 = 1e6;

pub const BLOCK_BYTES: usize = 16_384;
pub const HEADER_BYTES: usize = 10;
pub const BLOCK_SAMPLES: usize = (BLOCK_BYTES - HEADER_BYTES) / 2;
/// After each block the firmware discards two, which hides the retuning.
pub const BLOCK_PERIOD_S: f64 = 3.0 * (BLOCK_BYTES / 2) as f64 / RATE_HZ;

/// Narrower channels need an FFT that is longer than a block.
pub const NARROWEST_CHANNEL_HZ: f64 = 20e3;
/// A few hops listen for longer, rather than make hundreds of frames a second.
const SHORTEST_PASS_S: f64 = 0.01;

const MHZ: u64 = 1_000_000;
const STEP_MHZ: u64 = 20;
const HIGHEST_MHZ: u64 = 7250;
const MOST_RANGES: usize = 10;

#[derive(Clone, Debug, PartialEq)]
pub struct FirmwarePlan {
    /// Each is a whole number of steps. They rise, and do not overlap.
    pub ranges_mhz: Vec<[u16; 2]>,
    /// At each tuning.
    pub blocks: usize,
}

impl FirmwarePlan {
    /// `channels` are as on the radio's dial, in order of lower edge. `None` if some are out of its reach.
    pub fn covering(channels: &[Range<f64>], blocks: usize) -> Option<Self> {
        let mut ranges = Vec::<Range<u64>>::new();
        for channel in channels {
            if channel.start < 0.0 {
                return None;
            }
            let in_mhz = (channel.start / 1e6).floor() as u64..(channel.end / 1e6).ceil() as u64;
            ranges.push(whole_steps(in_mhz.start, in_mhz.end));
            if let [.., last, new] = &mut ranges[..]
                && new.start <= last.end
            {
                *last = whole_steps(last.start, last.end.max(in_mhz.end));
                ranges.pop();
            }
        }
        // Ranges that are close are joined, until the firmware can hold them all.
        while let Some(at) =
            (1..ranges.len()).min_by_key(|at| ranges[*at].start.saturating_sub(ranges[at - 1].end))
            && (ranges.len() > MOST_RANGES || ranges[at].start < ranges[at - 1].end)
        {
            let upper = ranges.remove(at);
            ranges[at - 1] = whole_steps(ranges[at - 1].start, upper.end);
        }
        if ranges.last()?.end > HIGHEST_MHZ {
            return None;
        }
        let ranges_mhz = ranges.iter().map(|range| [range.start as u16, range.end as u16]).collect();
        let mut plan = Self { ranges_mhz, blocks: 1 };
        plan.blocks = blocks.max((SHORTEST_PASS_S / plan.pass_s()).ceil() as usize);
        Some(plan)
    }

    /// The frequency in each hop's headers, in the order of the sweep, which is rising.
    pub fn headers_hz(&self) -> Vec<u64> {
        let steps = |[low, high]: &[u16; 2]| (u64::from(*low)..u64::from(*high)).step_by(STEP_MHZ as usize);
        self.ranges_mhz.iter().flat_map(steps).flat_map(|mhz| [mhz * MHZ, mhz * MHZ + STEP_HZ / 4]).collect()
    }

    pub fn pass_s(&self) -> f64 {
        (self.headers_hz().len() * self.blocks) as f64 * BLOCK_PERIOD_S
    }
}

fn whole_steps(low_mhz: u64, high_mhz: u64) -> Range<u64> {
    low_mhz..low_mhz + (high_mhz - low_mhz).max(1).next_multiple_of(STEP_MHZ)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_widest_sweep_has_the_steps_of_hackrf_sweep() {
        let channels: Vec<_> = (1..6000).map(|mhz| f64::from(mhz) * 1e6..f64::from(mhz + 1) * 1e6).collect();
        let plan = FirmwarePlan::covering(&channels, 1).unwrap();
        assert_eq!(plan, FirmwarePlan { ranges_mhz: vec![[1, 6001]], blocks: 1 });
        assert_eq!(plan.headers_hz()[..3], [1_000_000, 6_000_000, 21_000_000]);
        assert_eq!(FirmwarePlan::covering(&[1e9..2e9, 7240e6..7250e6], 1), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 256, ..crate::model::seeded() })]

        #[test]
        fn any_channels_fit_in_ten_rising_ranges(layout in prop::collection::vec((0.0..90e6, 20e3..30e6), 1..40)) {
            let mut start = 0.0;
            let place = |(step, width): (f64, f64)| {
                start += step;
                start..start + width
            };
            let channels: Vec<_> = layout.into_iter().map(place).collect();
            let plan = FirmwarePlan::covering(&channels, 1).unwrap();
            prop_assert!(plan.ranges_mhz.len() <= MOST_RANGES && plan.headers_hz().is_sorted_by(|a, b| a < b));
            for channel in channels {
                let holds = |[low, high]: &[u16; 2]| {
                    f64::from(*low) * 1e6 <= channel.start && channel.end <= f64::from(*high) * 1e6
                };
                prop_assert!(plan.ranges_mhz.iter().any(holds));
            }
        }
    }
}
