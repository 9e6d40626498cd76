//! The channels that cover a source, for when the options name none.

use std::ops::Range;

use anyhow::Result;

use crate::model::band::Band;
use crate::model::source::IqInfo;

/// With nothing said, a tuning is cut into at most this many channels of a round width.
const USUAL_CHANNELS: f64 = 200.0;

/// The narrowest channel that a 50 ms frame resolves at any sample rate.
const NARROWEST_USUAL_HZ: f64 = 400.0;

pub fn divided(span: Range<f64>, count: u32) -> Result<Band> {
    Band::even(span.start, (span.end - span.start) / f64::from(count), count as usize)
}

/// Channels of a round width, centred on its multiples as most real channels are.
pub fn rounded(span: &Range<f64>, iq: &IqInfo) -> Result<Band> {
    let dwell_hz = iq.sweep.map_or(0.0, |sweep| 16.0 * iq.rate_hz / sweep.fft_span() as f64);
    let least_hz = (iq.rate_hz / USUAL_CHANNELS).max(NARROWEST_USUAL_HZ.min(iq.rate_hz / 16.0)).max(dwell_hz);
    let decade = 10f64.powi(least_hz.log10().floor() as i32);
    let width_hz = [1.0, 1.25, 2.5, 5.0]
        .map(|step| step * decade)
        .into_iter()
        .find(|&width| width >= least_hz)
        .unwrap_or(10.0 * decade);
    let low_hz = ((span.start / width_hz - 0.5).ceil() + 0.5) * width_hz;
    Band::even(low_hz, width_hz, ((span.end - low_hz) / width_hz + 1e-6) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::samples::SampleFormat;

    #[test]
    fn the_default_band_has_round_channels_inside_the_tuning() {
        let label = |rate_hz, center_hz| {
            let iq = IqInfo::fixed(SampleFormat::Cu8, rate_hz, center_hz);
            rounded(&iq.spans_hz()[0], &iq).unwrap().label().to_owned()
        };
        assert_eq!(label(2.4e6, 433.92e6), "432.73125M:435.11875M:12.5k");
        assert_eq!(label(20e6, 100e6), "90.05M:109.95M:100k");
        assert_eq!(label(12_001.0, 77_500.0), "71.75k:83.25k:500");
    }
}
