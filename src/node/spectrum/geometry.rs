//! Chooses the FFT size and overlap from the sample rate and the narrowest channel.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::window::{LOBE_BINS, Window};
use crate::model::band::Band;
use crate::model::source::IqInfo;
use crate::model::units::format_hz;
use crate::node::statistics::Averaging;

/// Fewer bins than this do not show the floor's shape.
const USUAL_LEAST_SIZE: usize = 256;
const LEAST_SIZE: usize = 32;
const MOST_SIZE: usize = 1 << 20;

/// Up to this length, a window at half overlap cannot lose a 1 ms burst between two of its kind.
const BRIEF_WINDOW_S: f64 = 0.0011;

/// Up to this many samples a second, finer bins and more overlap cost too little CPU to matter. A sweep gains more
/// from them, since its dwell is short, and so pays for them up to the second figure.
const CHEAP_RATE_HZ: f64 = 2e6;
const CHEAP_SWEEP_RATE_HZ: f64 = 12e6;

/// Up to this size a longer FFT costs next to nothing more for each sample, as it stays in the fastest cache.
const CHEAP_SIZE: usize = 1024;

/// With fewer windows than this in a frame or a dwell, too much of it would lie under their faint ends.
const FEWEST_LONG_WINDOWS: usize = 16;

/// Bins are taken to share this much more of their noise than the window says, which errs toward fewer false alarms.
const AVERAGING_MARGIN: f32 = 1.08;

/// The time resolution for bursts.
const PERIODOGRAM_S: f64 = 0.001;

/// Longer frames get longer periodograms.
pub const PERIODOGRAMS_PER_FRAME: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    pub rate_hz: f64,
    /// Points in one FFT, and so its bins.
    pub size: usize,
    /// Samples in one window. Where that is longer than the FFT, its ends are folded in, as in a polyphase bank.
    pub length: usize,
    /// Samples from one FFT to the next, at most.
    pub step: usize,
    pub ffts_per_periodogram: usize,
}

/// The size at which a carrier's main lobe ends within one channel.
fn resolving_size(rate_hz: f64, width_hz: f64) -> usize {
    ((LOBE_BINS as f64 * rate_hz / width_hz - 1e-6).min(1e12).ceil() as usize).next_power_of_two()
}

/// The shortest frame in which channels of this width are fully resolved.
pub fn resolving_frame_s(rate_hz: f64, width_hz: f64) -> f64 {
    2.0 * resolving_size(rate_hz, width_hz).max(LEAST_SIZE) as f64 / rate_hz
}

impl Geometry {
    /// For the narrowest channel of the bands that a radio can reach.
    pub fn for_bands(iq: &IqInfo, bands: &[Arc<Band>], frame_s: f64) -> Result<Self> {
        let within_reach = |band: &&Arc<Band>| {
            let (span, half_hz) = (band.span_hz(), iq.rate_hz / 2.0);
            iq.centers_hz.iter().any(|center| span.start < center + half_hz && span.end > center - half_hz)
        };
        let width_hz =
            bands.iter().filter(within_reach).map(|band| band.narrowest_hz()).fold(iq.rate_hz, f64::min);
        match iq.sweep {
            Some(sweep) => Self::choose(iq.rate_hz, width_hz, sweep.fft_span(), CHEAP_SWEEP_RATE_HZ),
            None => Self::choose(iq.rate_hz, width_hz, (frame_s * iq.rate_hz) as usize, CHEAP_RATE_HZ),
        }
    }

    /// `span` is the samples in a frame, or in one hop's dwell.
    fn choose(rate_hz: f64, width_hz: f64, span: usize, cheap_rate_hz: f64) -> Result<Self> {
        let mut size = resolving_size(rate_hz, width_hz);
        ensure!(
            size <= MOST_SIZE,
            "{} channels need an FFT of over {MOST_SIZE} points at this sample rate: widen them or lower --rate",
            format_hz(width_hz)
        );
        let brief = |size: usize| size as f64 / rate_hz <= BRIEF_WINDOW_S;
        let is_cheap = rate_hz <= cheap_rate_hz;
        let finest = match rate_hz {
            _ if is_cheap => 2 * size,
            ..CHEAP_SWEEP_RATE_HZ => (2 * size).min(CHEAP_SIZE),
            _ => size,
        };
        while size < LEAST_SIZE || (brief(2 * size) && size < finest.max(USUAL_LEAST_SIZE)) {
            size *= 2;
        }
        while size > LEAST_SIZE && 2 * size > span {
            size /= 2;
        }
        ensure!(
            size <= span && rate_hz / size as f64 <= width_hz * 1.001,
            "{span} samples a frame cannot tell {} channels apart: give --frame {:.0}ms or wider channels",
            format_hz(width_hz),
            (1e3 * resolving_frame_s(rate_hz, width_hz)).ceil()
        );
        // Half overlap weighs the samples between two windows 7 dB less, so it serves only where CPU is dear.
        let halves = brief(size) && !is_cheap;
        // A window's spectrum has more bins than it can resolve. A longer one needs no more, and then fewer FFTs
        // cover the same samples. At this length a tone's power varies by 0.13 dB with its place, and at twice the size by 0.7.
        let longer = size * 13 / 8;
        let length =
            if halves && brief(longer) && span >= FEWEST_LONG_WINDOWS * longer { longer } else { size };
        let step = if halves { length / 2 } else { length / 4 };
        let periodogram = (PERIODOGRAM_S * rate_hz).max((span / PERIODOGRAMS_PER_FRAME) as f64);
        Ok(Self {
            rate_hz,
            size,
            length,
            step,
            ffts_per_periodogram: ((periodogram / step as f64).round() as usize).max(1),
        })
    }

    /// One window an FFT long, at half overlap, and one periodogram for each piece.
    pub fn plain(rate_hz: f64, size: usize) -> Self {
        Self { rate_hz, size, length: size, step: size / 2, ffts_per_periodogram: usize::MAX }
    }

    pub fn bin_hz(&self) -> f64 {
        self.rate_hz / self.size as f64
    }
}

/// How much averaging a number of FFTs amounts to.
#[derive(Clone, Copy)]
pub struct WindowAveraging {
    per_fft: f32,
    bins_per_value: f32,
}

impl WindowAveraging {
    pub fn new(geometry: &Geometry) -> Self {
        let window = Window::new(geometry.length, geometry.size);
        Self {
            per_fft: window.worth_at(geometry.step) as f32,
            bins_per_value: AVERAGING_MARGIN * window.bins_per_value() as f32,
        }
    }

    pub fn of(&self, ffts: usize) -> Averaging {
        Averaging { per_bin: 1.0 + (ffts as f32 - 1.0) * self.per_fft, bins_per_value: self.bins_per_value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_follow_the_channels_and_overlap_follows_the_rate() {
        let shape = |rate: f64, width: f64| {
            let geometry = Geometry::choose(rate, width, (rate * 0.05) as usize, CHEAP_RATE_HZ).unwrap();
            (geometry.size, geometry.length, geometry.step)
        };
        assert_eq!(shape(20e6, 20e6 / 256.0), (1024, 1664, 832));
        assert_eq!(shape(2.4e6, 25e3), (1024, 1664, 832));
        assert_eq!(shape(1e6, 25e3), (512, 512, 128));
        assert_eq!(shape(2.4e6, 5e3), (2048, 2048, 1024));
        assert_eq!(shape(2.4e6, 2.5e3), (4096, 4096, 1024));
        assert_eq!(shape(2.048e6, 8e3), (1024, 1664, 832));
    }

    #[test]
    fn a_frame_too_short_for_its_channels_names_one_that_is_long_enough() {
        let error = Geometry::choose(10e3, 10.0, 500, CHEAP_RATE_HZ).unwrap_err().to_string();
        assert!(error.contains("--frame 820ms"), "{error}");
    }
}
