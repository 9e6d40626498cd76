//! Which stretch of which tuning measures each channel.

use std::ops::Range;
use std::sync::Arc;

use crate::model::band::Band;
use crate::model::source::Sweep;
use crate::node::spectrum::geometry::Geometry;

/// A channel's share in one tuning.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// Counted through all bands.
    pub channel: usize,
    /// In bins from the tuning's lower edge.
    pub places: Range<f32>,
    /// How much of the channel this is.
    pub share: f32,
}

impl Part {
    /// Its stretch of an FFT's bins, counted so that bin 0 covers 0 to 1. That bin is centred on the lower edge.
    pub fn fft_span(&self, size: usize) -> Range<f32> {
        (self.places.start + 0.5).min(size as f32 - 0.5)..(self.places.end + 0.5).min(size as f32)
    }

    /// The same stretch, cut at every whole place.
    pub fn by_bin(&self) -> impl Iterator<Item = Self> {
        let Range { start, end } = self.places;
        (start as usize..end.ceil() as usize).map(move |bin| {
            let places = start.max(bin as f32)..end.min(bin as f32 + 1.0);
            Self {
                channel: self.channel,
                share: self.share * (places.end - places.start) / (end - start),
                places,
            }
        })
    }
}

/// Every channel's edges, counted through all bands.
pub fn all_edges(bands: &[Arc<Band>]) -> impl Iterator<Item = Range<f64>> {
    bands.iter().flat_map(|band| (0..band.count()).map(|channel| band.edges_hz(channel)))
}

/// The parts that each tuning measures, in order of channel.
///
/// Every stretch that holds a whole channel measures it. Other channels are pieced together from
/// stretches without overlap, so that no frequency in them counts twice.
pub fn parts(
    bands: &[Arc<Band>],
    centers_hz: &[f64],
    sweep: Option<&Sweep>,
    geometry: &Geometry,
) -> Vec<Vec<Part>> {
    let half = geometry.rate_hz / 2.0;
    let offsets = match sweep {
        Some(sweep) => {
            vec![(-sweep.reach_hz.min(half), -sweep.guard_hz), (sweep.guard_hz, sweep.reach_hz.min(half))]
        }
        None => vec![(-half, half)],
    };
    let length = offsets[0].1 - offsets[0].0;
    let mut stretches: Vec<(f64, usize)> = (centers_hz.iter().enumerate())
        .flat_map(|(tuning, center)| offsets.iter().map(move |offset| (center + offset.0, tuning)))
        .collect();
    stretches.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut parts = vec![Vec::new(); centers_hz.len()];
    for (channel, edges) in all_edges(bands).enumerate() {
        let width = edges.end - edges.start;
        let first = stretches.partition_point(|(start, _)| start + length <= edges.start);
        let near = || stretches[first..].iter().take_while(|(start, _)| *start < edges.end);
        let holds_all =
            |start: f64| start <= edges.start + 1e-4 * width && start + length >= edges.end - 1e-4 * width;
        let held = near().any(|(start, _)| holds_all(*start));
        let mut covered_to = edges.start;
        for &(start, tuning) in near().filter(|(start, _)| !held || holds_all(*start)) {
            let (from, to) = (start.max(covered_to), (start + length).min(edges.end));
            if to - from > 1e-4 * width {
                let place = |hz: f64| ((hz - centers_hz[tuning] + half) / geometry.bin_hz()) as f32;
                parts[tuning].push(Part {
                    channel,
                    places: place(from)..place(to),
                    share: ((to - from) / width) as f32,
                });
                covered_to = if held { covered_to } else { to };
            }
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_wider_than_a_hop_is_pieced_together_once_and_clear_of_dc() {
        let geometry = Geometry::plain(1000.0, 1000);
        let sweep = Sweep { reach_hz: 400.0, guard_hz: 50.0, dwell: 0, blocks: 1, pass_s: 1.0 };
        let band = Arc::new(Band::even(0.0, 1150.0, 1).unwrap());
        let parts = parts(&[band], &[400.0, 750.0], Some(&sweep), &geometry);
        let total: f32 = parts.iter().flatten().map(|part| part.share).sum();
        assert!((total - 1.0).abs() < 1e-6);
        assert!(parts.iter().flatten().all(|part| part.places.end <= 450.0 || part.places.start >= 550.0));
    }
}
