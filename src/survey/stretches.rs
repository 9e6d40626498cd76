//! Rows of channels that lie side by side.

use std::ops::Range;

use crate::model::band::Band;

/// Whether `upper` is the channel after `lower`, with no gap between them to speak of.
pub fn adjacent(band: &Band, lower: usize, upper: usize) -> bool {
    lower + 1 == upper && band.edges_hz(upper).start - band.edges_hz(lower).end < 0.25 * band.width_hz(lower)
}

/// The longest rows of adjacent channels that are `wanted`, in order.
pub fn stretches(band: &Band, wanted: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = (next..band.count()).find(|&channel| wanted(channel))?;
        let breaks = |&channel: &usize| !wanted(channel) || !adjacent(band, channel - 1, channel);
        next = (start + 1..band.count()).find(breaks).unwrap_or(band.count());
        Some(start..next)
    })
}
