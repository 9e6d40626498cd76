//! What a frame's spectra add up to in each channel.

use std::ops::Range;

use super::coverage::Part;
use super::sharpen::partial_sum;
use crate::model::doubt::Doubt;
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
    pub fn add(&mut self, other: Self) {
        if !(other.power.is_finite() && other.high.is_finite() && other.high > 0.0) {
            return;
        }
        if self.share == 0.0 {
            return *self = other;
        }
        self.power += other.power;
        self.at_unit_gain += other.at_unit_gain;
        self.low += other.low;
        self.high += other.high;
        self.doubt = self.doubt.max(other.doubt);
        self.mirror += other.mirror;
        self.values += other.values;
        self.share += other.share;
        self.vouched += other.vouched;
        self.burst = self.burst.max(other.burst);
        self.slice = self.slice.max(other.slice);
        self.slice_values = self.slice_values.max(other.slice_values);
    }

    pub fn observed(&self) -> bool {
        self.vouched >= WHOLE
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
            doubt: (low < high).then(|| self.tracker.doubt(self.hop, span.start.midpoint(span.end))),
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
