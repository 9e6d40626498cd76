//! Rows of channels that lie side by side.

use std::ops::Range;

use crate::model::band::Band;

/// Whether `upper` is the channel after `lower`, with no gap between them to speak of.
pub fn adjacent(band: &Band, lower: usize, upper: usize) -> bool {
    lower + 1 == upper && band.edges_hz(upper).start - band.edges_hz(lower).end < 0.25 * band.width_hz(lower)
}

/// The longest rows of adjacent channels that are `wanted`, in order.
pub fn stretches(band: &Band, wanted: impl Fn(usize) -> bool) -> impl Iterator<Item = Range<usize>> {
    rows_where(0..band.count(), wanted, |channel| adjacent(band, channel - 1, channel))
}

/// The longest rows within `all` that are `wanted`, and in which each is `joined` to the one before it.
pub fn rows_where(
    mut all: Range<usize>,
    wanted: impl Fn(usize) -> bool,
    joined: impl Fn(usize) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = all.find(|&index| wanted(index))?;
        all.start = all.clone().find(|&index| !wanted(index) || !joined(index)).unwrap_or(all.end);
        Some(start..all.start)
    })
}

/// From the lower edge of the first of these channels to the upper edge of the last.
pub fn span_hz(band: &Band, channels: &Range<usize>) -> Range<f64> {
    band.edges_hz(channels.start).start..band.edges_hz(channels.end - 1).end
}

/// The channel whose centre is nearest to `hz`.
pub fn nearest_channel(band: &Band, hz: f64) -> usize {
    let (mut low, mut high) = (0, band.count() - 1);
    while low < high {
        let middle = low.midpoint(high);
        if hz <= band.center_hz(middle).midpoint(band.center_hz(middle + 1)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}
