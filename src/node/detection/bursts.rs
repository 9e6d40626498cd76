//! Finds transmissions so short that a frame's mean would dilute them.

use std::f32::consts::TAU;

use super::coverage::Part;
use super::sharpen::partial_sum;
use crate::model::vectors::raise_to;
use crate::node::spectrum::Periodogram;
use crate::node::spectrum::geometry::{Geometry, WindowAveraging};
use crate::node::statistics::noise_reach;

/// Clicks reach no further than this many channels in any strength.
const CLICK_CHANNELS: usize = 48;

/// The most that a click or the window puts into the next channel.
const NEXT_DOOR: f32 = 0.3;

/// A periodogram may hold several edges, and a carrier that is on for only a part of it understates their height.
const CLICK_MARGIN: f32 = 12.0;

/// The share of a window's length that it really weighs.
const WINDOW_LENGTH: f32 = 0.4;

pub struct Search<'a> {
    pub geometry: &'a Geometry,
    pub window: &'a WindowAveraging,
    pub parts: &'a [Part],
    /// The frame's mean and its floor, in each bin.
    pub power: &'a [f32],
    pub floor: &'a [f32],
    /// How rarely one periodogram may pass for a burst, in normal deviations.
    pub deviations: f32,
}

fn part_sum(bins: &[f32], part: &Part) -> f32 {
    let span = part.fft_span(bins.len());
    partial_sum(bins, span.start, span.end)
}

impl Search<'_> {
    /// For each part, the ratio to the floor at the peak of its burst, or zero.
    /// `gains` scales each periodogram's floor, where the receiver's gain moved within the frame.
    pub fn among(&self, periodograms: &[Periodogram], gains: &[f32]) -> Vec<f32> {
        let scales = || {
            periodograms
                .iter()
                .zip(gains)
                .map(|(periodogram, gain)| (periodogram, 1.0 / (periodogram.ffts as f32 * gain.max(1.0))))
        };
        let mut highest = vec![0.0; self.power.len()];
        for (periodogram, scale) in scales() {
            raise_to(&mut highest, &periodogram.power, scale);
        }
        let ffts = periodograms.iter().map(|periodogram| periodogram.ffts).min().unwrap_or(1);
        let averaging = self.window.of(ffts);
        let floors: Vec<f32> = self.parts.iter().map(|part| part_sum(self.floor, part)).collect();
        let (mut peaks, mut stands_out) =
            (Vec::with_capacity(floors.len()), Vec::with_capacity(floors.len()));
        for (part, floor) in self.parts.iter().zip(&floors) {
            let reach = noise_reach(averaging.over(part.places.end - part.places.start), self.deviations);
            let usual = reach * floor.max(part_sum(self.power, part));
            // No periodogram exceeds the sum of its bins' highest values, which spares searching most parts.
            let mut peak = part_sum(&highest, part);
            if peak > usual {
                peak = scales()
                    .map(|(periodogram, scale)| part_sum(&periodogram.power, part) * scale)
                    .fold(0.0, f32::max);
            }
            peaks.push(peak);
            stands_out.push(peak > usual);
        }

        let is_click = |at: usize| {
            let near = at.saturating_sub(CLICK_CHANNELS)..(at + CLICK_CHANNELS + 1).min(peaks.len());
            let click = |other: usize| {
                (peaks[other] - floors[other]) * self.click_share(&self.parts[other], &self.parts[at], ffts)
            };
            near.filter(|&other| other != at).any(|other| click(other) > peaks[at] - floors[at])
        };
        (0..peaks.len())
            .map(|at| if stands_out[at] && !is_click(at) { peaks[at] / floors[at] } else { 0.0 })
            .collect()
    }

    /// The most that keying a carrier in one part puts into another, as a share of its power in a periodogram of `ffts`.
    fn click_share(&self, keyed: &Part, hearing: &Part, ffts: usize) -> f32 {
        let width = hearing.places.end - hearing.places.start;
        let gap =
            (keyed.places.start - hearing.places.end).max(hearing.places.start - keyed.places.end).max(0.0);
        let (nearest, farthest) = (gap + 0.5 * width, gap + 1.5 * width);
        // A step has the energy density 1 / (2 pi f)^2. This is its integral over the part, with f in bins.
        let energy = (1.0 / nearest - 1.0 / farthest) / (TAU * TAU);
        let Geometry { size, length, step, .. } = *self.geometry;
        let length_in_ffts = (((ffts - 1) * step) as f32 + WINDOW_LENGTH * length as f32) / size as f32;
        if nearest < width { NEXT_DOOR } else { (CLICK_MARGIN * energy / length_in_ffts).min(NEXT_DOOR) }
    }
}
