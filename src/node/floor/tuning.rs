//! The floor across one tuning of a receiver, roll-off included.

use super::fit::{Rise, Terrain};
use super::{cells, interpolate, median};
use crate::model::units::{from_db, to_db};
use crate::node::detection::threshold::{Averaging, scatter_db};
use crate::node::spectrum::sum;

/// Cells hold about this many values of noise, to scatter by 0.3 dB.
const VALUES_PER_CELL: f32 = 200.0;
pub const LEAST_CELLS: usize = 32;
const MOST_CELLS: usize = 512;

/// Beyond this share of the way from the centre to the edge, a filter's skirt may be of any steepness.
const SKIRT: f32 = 0.8;

/// Nothing this far below the strongest bin is more than rounding error.
const DEEPEST: f32 = 1e-11;

/// The steepest rise of a floor, in dB over half the sample rate, at `distance` (0 to 1) from the centre.
/// HackRF's baseband filter falls 20 dB on that scale from 0.35 on; aliasing lifts edges by up to 8.
fn steepest(distance: f32, inward: bool) -> f32 {
    match distance {
        SKIRT.. if inward => 1e4,
        0.6.. if inward => 40.0,
        0.3.. if inward => 24.0,
        _ => 10.0,
    }
}

/// The floor's power in each bin. Bins that hold NaN are bridged; all NaN or zero gives all NaN.
pub fn floor(power: &[f32], averaging: Averaging) -> Vec<f32> {
    let bins = power.len();
    let count =
        ((averaging.over(bins as f32) / VALUES_PER_CELL) as usize).clamp(LEAST_CELLS, MOST_CELLS).min(bins);
    let scatter_db = scatter_db(averaging.over(bins as f32 / count as f32));
    let least = DEEPEST * power.iter().fold(0.0, |most, &power| power.max(most));
    let cells_db: Vec<f32> =
        cells(power, count).map(|cell| to_db(sum(cell) / cell.len() as f32 + least)).collect();

    let distance = |cell: f32| (2.0 * (cell + 0.5) / count as f32 - 1.0).abs();
    let rise = |from: usize, to: usize| {
        let (from, to) = (distance(from as f32), distance(to as f32));
        let [seen, inward] = [to < from, true].map(|inward| steepest(from, inward) * 2.0 / count as f32);
        // What a floor climbs toward the centre it loses again, so a signal that fades there has not ended.
        Rise { seen, hidden: if to < from { inward } else { -inward }, assumed: 0.05 * seen }
    };
    // Enough cells to steady the floor, spread widely enough that a faint signal is a minority among them.
    let pairs = ((55.0 * scatter_db * scatter_db) as usize).max(6).min(count / 6);
    let stride = (count / 10).div_ceil(pairs.max(1)).max(1);
    let floor_db = Terrain { scatter_db, rise, pairs, stride }.fit(&cells_db);

    let at_bin = |bin: usize| {
        let cell = (bin as f32 + 0.5) * count as f32 / bins as f32 - 0.5;
        let inward = 0.5f32.copysign(count as f32 / 2.0 - cell);
        // A cell that holds a filter's knee understates its own inner half.
        let knee = if count < bins && distance(cell) > SKIRT {
            interpolate(&floor_db, cell + inward)
        } else {
            f32::NAN
        };
        from_db(interpolate(&floor_db, cell).max(knee))
    };
    (0..bins).map(at_bin).collect()
}

/// One figure for a tuning's floor: its middle value, away from the roll-off.
pub fn level(floor: &[f32]) -> f32 {
    let margin = floor.len() / 5;
    median(floor[margin..floor.len() - margin].iter().step_by(floor.len() / 64 + 1).copied())
}

#[cfg(test)]
mod tests {
    use super::*;

    const STEADY: Averaging = Averaging { per_bin: 400.0, bins_per_value: 2.5 };

    /// The greatest error of the floor under a signal, both given in dB from -1 to 1.
    fn error_db(noise_db: impl Fn(f32) -> f32, signal_db: impl Fn(f32) -> f32) -> f32 {
        let places = || (0..1024).map(|bin| (bin as f32 + 0.5) / 512.0 - 1.0);
        let power: Vec<f32> = places().map(|x| from_db(noise_db(x) + signal_db(x))).collect();
        places()
            .zip(floor(&power, STEADY))
            .map(|(x, floor)| (to_db(floor) - noise_db(x)).abs())
            .fold(0.0, f32::max)
    }

    #[test]
    fn roll_off_is_followed_beneath_narrow_signals() {
        let carriers = |x: f32| if (x * 20.0).fract().abs() < 0.15 && x.abs() < 0.97 { 25.0 } else { 0.0 };
        assert!(error_db(|x| -6.0 * x.powi(6), carriers) < 0.4);
    }

    #[test]
    fn a_weak_signal_over_most_of_the_band_is_not_taken_for_floor_wherever_it_lies() {
        for start in [-1.0, -0.9, -0.6, -0.4, -0.2] {
            let signal = |x: f32| if (start..start + 1.2).contains(&x) { 4.0 } else { 0.0 };
            assert!(error_db(|_| -70.0, signal) < 0.1, "from {start}");
        }
    }

    #[test]
    fn silence_has_no_floor() {
        assert!(floor(&[0.0; 64], STEADY).iter().all(|floor| floor.is_nan()));
    }
}
