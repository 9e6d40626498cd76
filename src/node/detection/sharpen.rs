//! Undoes the window's smearing, so that a signal near a channel's edge does not light the next channel.
//!
//! A slope that is as steep and as short as the window's main lobe is no spectrum of its own. Its power
//! goes back to the top of the slope, and stays there as one line at its centre of gravity.

use std::ops::Range;

use crate::node::spectrum::window::LOBE_BINS;

/// Bins copied round each end, since a spectrum is a circle.
const WRAP: usize = 3 * LOBE_BINS;

/// The edge of a wide signal starts to fall a bin before the main lobe does.
const SLOPE_BINS: usize = LOBE_BINS + 1;

/// The main lobe falls by more than this from bin to bin once it is a bin from the tone.
const STEEP: f32 = 2.0;

/// A slope that has fallen this far within a lobe's length is the window's, even if it goes on.
const SIDELOBES: f32 = 1e-5;

/// A lone slope is the edge of something wider, and its top may lie just outside that. Its line goes inside.
const INSIDE_BINS: f32 = 0.75;

/// A line on a channel's edge is shared by both channels, rather than flickering between them.
const LINE_BINS: f32 = 0.1;

/// A spectrum that can be summed between any two frequencies. Places count bins up from its lower edge.
pub struct Continuum {
    bins: Vec<f32>,
    /// Place and power, in order of place.
    lines: Vec<(f32, f32)>,
}

/// The sum of `bins` over a range, with the bins at its ends counted in part.
#[inline]
pub fn partial_sum(bins: &[f32], from: f32, to: f32) -> f32 {
    // Through 32 bits, which processors convert to in one step.
    let [first, past] = [from, to].map(|place| place as u32);
    // A bin that the range only touches stays out, since it may hold NaN.
    let touched = past - u32::from(to == past as f32 && past > 0);
    let (first, last) = (first as usize, (touched as usize).min(bins.len() - 1));
    if first >= last {
        return bins[last] * (to - from);
    }
    let whole: f32 = bins[first + 1..last].iter().sum();
    bins[first] * (first as f32 + 1.0 - from) + whole + bins[last] * (to - last as f32)
}

impl Continuum {
    pub fn plain(power: &[f32]) -> Self {
        Self { bins: [&power[power.len() - WRAP..], power, &power[..WRAP]].concat(), lines: Vec::new() }
    }

    /// `significant` is the ratio to the floor that noise does not reach in one bin.
    pub fn sharpened(power: &[f32], floor: &Self, significant: f32) -> Self {
        let smeared = Slopes { bins: Self::plain(power).bins, floor: &floor.bins, significant };
        let mut bins = smeared.bins.clone();
        let mut lines: Vec<(f32, f32)> = Vec::new();
        let mut last_rise = None;
        for top in (SLOPE_BINS + 1..bins.len() - SLOPE_BINS - 1).filter(|&bin| smeared.stands_out(bin)) {
            for direction in [-1, 1] {
                let Some(foot) = smeared.foot(top, direction) else { continue };
                let base = if smeared.stands_out(foot) { smeared.bins[foot] } else { 0.0 };
                // A tone's two slopes start from one bin or from two neighbours, and make one line.
                let joins = direction == 1 && last_rise.take().is_some_and(|rise| top - rise <= 1);
                let (mut place, mut power) = if joins { lines.pop().unwrap_or_default() } else { (0.0, 0.0) };
                place -= if joins { INSIDE_BINS } else { 0.0 };
                let slope = top.min(foot)..=top.max(foot);
                for (bin, left) in slope.clone().zip(&mut bins[slope]) {
                    let excess = *left - base.max(floor.bins[bin]);
                    if excess > 0.0 {
                        *left -= excess;
                        power += excess;
                        place += (bin as f32 + 0.5 - place) * (excess / power);
                    }
                }
                lines.push((if joins { place } else { place - direction as f32 * INSIDE_BINS }, power));
                last_rise = (direction == -1).then_some(top);
            }
        }
        lines.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { bins, lines }
    }

    pub fn sum(&self, places: &Range<f32>) -> f32 {
        // Bin 0 is centred on the lower edge.
        let shift = WRAP as f32 + 0.5;
        let (from, to) = (places.start + shift, places.end + shift);
        let first = self.lines.partition_point(|line| line.0 < from - LINE_BINS);
        let share =
            |place: f32| (to.min(place + LINE_BINS) - from.max(place - LINE_BINS)) / (2.0 * LINE_BINS);
        let near = self.lines[first..].iter().take_while(|line| line.0 < to + LINE_BINS);
        partial_sum(&self.bins, from, to) + near.map(|&(place, power)| power * share(place)).sum::<f32>()
    }
}

struct Slopes<'a> {
    bins: Vec<f32>,
    floor: &'a [f32],
    significant: f32,
}

impl Slopes<'_> {
    fn stands_out(&self, bin: usize) -> bool {
        self.bins[bin] > self.significant * self.floor[bin]
    }

    /// Where the slope that starts at `top` ends, if it is a main lobe.
    fn foot(&self, top: usize, direction: isize) -> Option<usize> {
        let bin = |steps: isize| top.wrapping_add_signed(steps * direction);
        let excess = |steps: isize| self.bins[bin(steps)] - self.floor[bin(steps)];
        let falls = |steps: isize| self.stands_out(bin(steps)) && excess(steps) > STEEP * excess(steps + 1);
        if !falls(0) || falls(-1) {
            return None;
        }
        let lobe = SLOPE_BINS as isize;
        let in_sidelobes = excess(lobe) < SIDELOBES * excess(0);
        (1..=lobe).find(|&steps| !falls(steps)).or(in_sidelobes.then_some(lobe)).map(bin)
    }
}
