//! What a fixed tuning and a live sweep share: the bins of our own FFT, added up into channels.

use crate::model::doubt::Doubt;
use crate::node::detection::coverage::Part;
use crate::node::detection::images;
use crate::node::detection::sharpen::{Continuum, partial_sum};
use crate::node::detection::tally::{HopSpectrum, Tally};
use crate::node::floor::layout::Hop;
use crate::node::spectrum::MirrorProducts;
use crate::node::spectrum::geometry::Geometry;
use crate::node::statistics::noise_reach;

/// Bins to each side of the centre that DC removal dents, or that a kept spike lifts.
const DC_BINS: usize = 1;

/// A channel that held an image of this ratio to its floor could hide a signal beneath it.
const HIDING_IMAGE: f32 = 0.5;

/// The `index`th FFT in a row of them.
pub fn hop(index: usize, center_hz: f64, geometry: &Geometry) -> Hop {
    let bins = index * geometry.size..(index + 1) * geometry.size;
    Hop { bins, first_hz: center_hz - geometry.rate_hz / 2.0, bin_hz: geometry.bin_hz() }
}

/// Keeps the centre out of the floor.
pub fn mask_dc(power: &mut [f32]) {
    let middle = power.len() / 2;
    power[middle - DC_BINS..=middle + DC_BINS].fill(f32::NAN);
}

/// A tally for each part.
pub fn tallies(spectrum: &HopSpectrum, parts: &[Part], products: &MirrorProducts) -> Vec<Tally> {
    let mut own = spectrum.bins.to_vec();
    let images = images::remove(&mut own, spectrum.high, products);
    let stands_out = noise_reach(spectrum.averaging.per_bin, 4.0).max(1.5);
    let sharpened = Continuum::sharpened(&own, &Continuum::plain(spectrum.high), stands_out);
    let (spectrum, size) = (HopSpectrum { bins: &own, ..*spectrum }, own.len() as f32);
    let tally = |part: &Part| {
        let span = part.fft_span(own.len());
        let mut tally = spectrum.tally(part, span.clone(), sharpened.sum(&part.places));
        // Bin 0 is its own mirror, so the others mirror about the size plus one.
        tally.mirror = partial_sum(&own, size + 1.0 - span.end, (size + 1.0 - span.start).min(size));
        if images
            .as_ref()
            .is_some_and(|images| partial_sum(images, span.start, span.end) > HIDING_IMAGE * tally.high)
        {
            (tally.low, tally.doubt) = (0.0, tally.doubt.max(Some(Doubt::MirrorImage)));
        }
        tally
    };
    parts.iter().map(tally).collect()
}
