//! The colour scale and the axis ticks that the dashboard and the pages share.

use std::ops::Range;

use super::words::rounded;
use crate::model::band::Band;

pub type Rgb = [u8; 3];

/// The level that takes the hottest colour.
pub const HOTTEST_DB: f32 = 40.0;
pub const UNKNOWN: Rgb = [74, 76, 84];

/// Colours of rising lightness, so that the order survives colour blindness and grey print.
const HEAT: [Rgb; 6] =
    [[72, 52, 168], [140, 56, 190], [214, 68, 148], [250, 116, 88], [255, 184, 76], [255, 246, 190]];

/// The colour `share` of the way from `from` to `to`.
fn blend(from: Rgb, to: Rgb, share: f32) -> Rgb {
    let share = share.clamp(0.0, 1.0);
    [0, 1, 2].map(|i| (f32::from(from[i]) * (1.0 - share) + f32::from(to[i]) * share + 0.5) as u8)
}

/// The colour of a busy channel, from faint at zero to fierce at one.
pub fn heat(share: f32) -> Rgb {
    let position = share.clamp(0.0, 1.0) * (HEAT.len() - 1) as f32;
    let below = (position as usize).min(HEAT.len() - 2);
    blend(HEAT[below], HEAT[below + 1], position - below as f32)
}

/// The colour of a free channel whose power is a little above the floor.
pub fn glow(excess_db: f32) -> Rgb {
    blend([17, 20, 42], [40, 48, 116], (excess_db / 4.0).sqrt())
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&step| step >= least).unwrap_or(10.0 * power)
}

/// The multiples of `step` within `range`, ends included.
pub fn multiples(range: &Range<f64>, step: f64) -> impl Iterator<Item = f64> + use<> {
    let (first, last) = ((range.start / step - 1e-6).ceil() as i64, (range.end / step + 1e-6).floor() as i64);
    (first..=last).map(move |index| index as f64 * step)
}

/// One unit for all the frequencies of an axis or a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HzUnit {
    pub name: &'static str,
    pub hz: f64,
}

impl HzUnit {
    pub fn for_range(range: &Range<f64>) -> Self {
        match range.start.abs().max(range.end.abs()) {
            1e6.. => Self { name: "MHz", hz: 1e6 },
            1e3.. => Self { name: "kHz", hz: 1e3 },
            _ => Self { name: "Hz", hz: 1.0 },
        }
    }

    /// The fewest decimals that show every one of `values` to within `tolerance_hz`.
    fn decimals(self, values: impl Iterator<Item = f64> + Clone, tolerance_hz: f64) -> usize {
        let near = |hz: f64, decimals| (rounded(hz / self.hz, decimals) * self.hz - hz).abs() <= tolerance_hz;
        (0..9).find(|&decimals| values.clone().all(|hz| near(hz, decimals))).unwrap_or(9) as usize
    }

    fn show(self, hz: f64, decimals: usize) -> String {
        format!("{:.decimals$}", rounded(hz / self.hz, decimals as i32))
    }
}

/// Spells a band's frequencies alike, so that they line up in a column.
pub struct Dial {
    pub unit: HzUnit,
    decimals: usize,
}

impl Dial {
    pub fn new(band: &Band) -> Self {
        let unit = HzUnit::for_range(&(band.center_hz(0)..band.center_hz(band.count() - 1)));
        let centres = (0..band.count().min(64)).map(|channel| band.center_hz(channel));
        let centres = centres.chain([band.edges_hz(0).start]);
        let exact = unit.decimals(centres.clone(), 0.5);
        let enough = unit.decimals(centres, band.width_hz(0) / 100.0);
        Self { unit, decimals: if exact <= enough + 1 { exact } else { enough } }
    }

    pub fn show(&self, hz: f64) -> String {
        self.unit.show(hz, self.decimals)
    }
}

/// At most about `most` round frequencies across `range`, with their labels in the range's unit.
pub fn frequency_ticks(range: &Range<f64>, most: usize) -> Vec<(f64, String)> {
    let (unit, step) = (HzUnit::for_range(range), round_step((range.end - range.start) / most.max(1) as f64));
    let decimals = unit.decimals([step].into_iter(), step / 100.0);
    multiples(range, step).map(|hz| (hz, unit.show(hz, decimals))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_frequencies() {
        let labels = |range, most| frequency_ticks(&range, most).into_iter().map(|t| t.1).collect::<Vec<_>>();
        assert_eq!(labels(433.05e6..434.8e6, 5), ["433.5", "434.0", "434.5"]);
        assert_eq!(labels(-125e3..125e3, 3), ["-100", "0", "100"]);
    }

    #[test]
    fn stronger_is_always_lighter() {
        let lightness =
            |[r, g, b]: Rgb| 0.2126 * f32::from(r) + 0.7152 * f32::from(g) + 0.0722 * f32::from(b);
        assert!((0..=20).map(|step| lightness(heat(step as f32 / 20.0))).is_sorted_by(|a, b| a < b));
    }
}
