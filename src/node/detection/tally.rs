//! What a frame's spectra add up to in each channel.

use std::ops::Range;

use super::columns::columns;
use super::coverage::Part;
use super::sharpen::partial_sum;
use crate::model::doubt::Doubt;
use crate::model::vectors::{each_to_db, places_where, row_of};
use crate::node::floor::tracker::FloorTracker;
use crate::node::spectrum::window::LOBE_BINS;
use crate::node::statistics::Averaging;

/// A channel is observed when about all of it was.
const WHOLE: f32 = 0.98;

/// A channel of at least so many bins is also searched for a narrow signal, in slices as wide as a tone is.
const SLICED_BINS: f32 = 20.0;
pub const SLICE_BINS: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub power: f32,
    /// The same with the receiver's gain taken out, so that it compares with other frames.
    pub at_unit_gain: f32,
    /// The lowest and the highest floor. The lowest is zero where the channel cannot be free.
    pub low: f32,
    pub high: f32,
    /// Why they differ, if they do.
    pub doubt: Option<Doubt>,
    /// The power at the mirror frequency, of which a trace may have leaked in.
    pub mirror: f32,
    /// The independent values of noise behind `power`.
    pub values: f32,
    /// The shares of the channel that were summed.
    pub share: f32,
    /// The same, counting only those watched for long enough to vouch for the frame.
    pub vouched: f32,
    /// The ratio to the floor at the peak of a burst, or zero.
    pub burst: f32,
    /// The ratio to the floor in the strongest slice, or zero, and the values of noise behind a slice.
    pub slice: f32,
    pub slice_values: f32,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            power: self.power + other.power,
            at_unit_gain: self.at_unit_gain + other.at_unit_gain,
            low: self.low + other.low,
            high: self.high + other.high,
            doubt: self.doubt.max(other.doubt),
            mirror: self.mirror + other.mirror,
            values: self.values + other.values,
            share: self.share + other.share,
            vouched: self.vouched + other.vouched,
            burst: self.burst.max(other.burst),
            slice: self.slice.max(other.slice),
            slice_values: self.slice_values.max(other.slice_values),
        }
    }
}

fn is_floor(power: f32) -> bool {
    power > 0.0 && power < f32::INFINITY
}

/// Whether a channel of which so much was vouched for counts as observed.
pub fn is_observed(vouched: f32) -> bool {
    vouched >= WHOLE
}

columns! {
    /// A [`Tally`] for each channel, counted through all bands.
    Tallies of Tally {
        power: f32, at_unit_gain: f32, low: f32, high: f32, doubt: Option<Doubt>, mirror: f32, values: f32,
        share: f32, vouched: f32, burst: f32, slice: f32, slice_values: f32
    }
}

impl Tallies {
    pub fn channels(&self) -> usize {
        self.share.len()
    }

    pub fn add(&mut self, channel: usize, tally: Tally) {
        if tally.power.is_finite() && is_floor(tally.high) {
            self.set(channel, if self.share[channel] == 0.0 { tally } else { self.get(channel).plus(tally) });
        }
    }

    /// Takes a hop each of whose bins is a whole channel. It gives what adding them one by one would.
    pub fn take_bins(&mut self, channels: Range<usize>, spectrum: &HopSpectrum) {
        let HopSpectrum { tracker, hop, bins, low, high, averaging } = *spectrum;
        for (column, values) in [(&mut self.power, bins), (&mut self.low, low), (&mut self.high, high)] {
            column[channels.clone()].copy_from_slice(values);
        }
        let gain = tracker.gains[hop].measured;
        self.at_unit_gain[channels.clone()]
            .iter_mut()
            .zip(bins)
            .for_each(|(at_unit_gain, power)| *at_unit_gain = power / gain);
        for (column, value) in
            [(&mut self.values, averaging.over(1.0)), (&mut self.share, 1.0), (&mut self.vouched, 1.0)]
        {
            column[channels.clone()].fill(value);
        }
        let is_range = row_of(low.iter().zip(high).map(|(low, high)| low < high));
        places_where(&is_range, |is_range| is_range)
            .for_each(|bin| self.doubt[channels.start + bin] = Some(tracker.doubt(hop, bin)));
        let missing =
            places_where(bins, |power| !power.is_finite()).chain(places_where(high, |high| !is_floor(high)));
        missing.for_each(|bin| self.set(channels.start + bin, Tally::default()));
    }

    /// A column's mean over the part of each channel that was summed, in dB.
    pub fn mean_db(&self, column: &[f32], channels: Range<usize>) -> Vec<f32> {
        let sums = column[channels.clone()].iter().zip(&self.share[channels]);
        let mut db = row_of(sums.map(|(sum, share)| sum / share));
        each_to_db(&mut db);
        db
    }
}

/// One hop's bins with their floors, ready to be added up.
pub struct HopSpectrum<'a> {
    pub tracker: &'a FloorTracker,
    pub hop: usize,
    pub bins: &'a [f32],
    pub low: &'a [f32],
    pub high: &'a [f32],
    pub averaging: Averaging,
}

impl HopSpectrum<'_> {
    /// `span` is the part's stretch of the bins, where bin 0 covers 0 to 1. `power` is what lies in it.
    #[inline]
    pub fn tally(&self, part: &Part, span: Range<f32>, power: f32) -> Tally {
        let width = part.places.end - part.places.start;
        // A stretch that wraps round the end of an FFT has the floor of the rest.
        let scale = width / (span.end - span.start);
        let [low, high] = [self.low, self.high].map(|floor| scale * partial_sum(floor, span.start, span.end));
        let is_sliced = width >= SLICED_BINS;
        Tally {
            power,
            at_unit_gain: power / self.tracker.gains[self.hop].measured,
            low,
            high,
            doubt: (low < high).then(|| self.tracker.doubt(self.hop, span.start.midpoint(span.end) as usize)),
            values: self.averaging.over(width),
            share: part.share,
            vouched: part.share,
            slice: if is_sliced { self.strongest_slice(span) } else { 0.0 },
            slice_values: if is_sliced { self.averaging.over(SLICE_BINS as f32) } else { 0.0 },
            ..Tally::default()
        }
    }

    /// Leaves out the ends, into which the window smears a neighbour.
    fn strongest_slice(&self, span: Range<f32>) -> f32 {
        let inside = span.start.ceil() as usize + LOBE_BINS..span.end as usize - LOBE_BINS;
        let slices = self.bins[inside.clone()].windows(SLICE_BINS).zip(self.high[inside].windows(SLICE_BINS));
        let ratio = |(bins, floor): (&[f32], &[f32])| bins.iter().sum::<f32>() / floor.iter().sum::<f32>();
        slices.step_by(SLICE_BINS / 2).map(ratio).fold(0.0, f32::max)
    }
}
