//! A waterfall's cell in one byte. `paint.js` knows the same codes.
//!
//! Free lies below unknown, and unknown below busy. So where cells are merged, the highest code stands for all:
//! no signal is lost, and nothing is shown free that was not.

use crate::output::scales::{self, Rgb, glow, heat};

/// The codes below this are free, from right at the floor to [`GLOW_DB`] above it.
pub const UNKNOWN: u8 = 15;
const BUSY: u8 = 16;
const GLOW_DB: f32 = 4.0;
const BRIGHTEST_FREE: f32 = (UNKNOWN - 1) as f32;

/// The steps are finest near the floor, where the noise is.
pub fn free(excess_db: f32) -> u8 {
    (BRIGHTEST_FREE * (excess_db / GLOW_DB).clamp(0.0, 1.0).sqrt()) as u8
}

/// `value` is a level in dB, or a time in percent.
pub fn busy(value: f32) -> u8 {
    BUSY.saturating_add((value + 0.5) as u8)
}

/// The colour of each code, when the value `hottest` takes the hottest colour.
pub fn palette(hottest: f32) -> [Rgb; 256] {
    std::array::from_fn(|code| match code as u8 {
        ..UNKNOWN => glow(GLOW_DB * (code as f32 / BRIGHTEST_FREE).powi(2)),
        UNKNOWN => scales::UNKNOWN,
        BUSY.. => heat(f32::from(code as u8 - BUSY) / hottest),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_value_takes_the_code_of_another_state() {
        for value in [f32::NAN, f32::NEG_INFINITY, -3.0, 0.0, 4.0, 150.0, 1e9] {
            assert!(free(value) < UNKNOWN && UNKNOWN < busy(value), "{value}");
        }
    }
}
