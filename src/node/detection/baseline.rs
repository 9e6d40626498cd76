//! Brings a stored baseline into the floor.
//!
//! A baseline holds the receiver's noise and its spurs. The antenna adds noise to the first and nothing to the
//! second, so a spur's power is added to whatever floor is measured.

use super::tally::Tallies;
use crate::model::doubt::Doubt;
use crate::model::units::from_db;
use crate::node::floor::layout::divide;
use crate::node::robust::median;

/// The antenna's noise is read from blocks of about so many channels, among which spurs are a minority.
const BLOCK_CHANNELS: usize = 32;

/// A floor up to this far above the baseline is the antenna's noise. A higher one could be a signal that fills the band.
const ANTENNA_NOISE_DB: f32 = 8.0;

/// `baseline` is each channel's power, and NaN where there is none.
pub fn apply(tallies: &mut Tallies, baseline: &[f32]) {
    let most_lift = from_db(ANTENNA_NOISE_DB);
    for block in divide(0..baseline.len(), (baseline.len() / BLOCK_CHANNELS).max(1)) {
        let lift = median(
            block.clone().map(|channel| tallies.high[channel] / (baseline[channel] * tallies.share[channel])),
        );
        for channel in block {
            let (mut tally, power) = (tallies.get(channel), baseline[channel]);
            if tally.share == 0.0 || !power.is_finite() {
                continue;
            }
            let (stored, measured) = (power * tally.share, tally.high);
            let spur = (stored - measured / lift).max(0.0);
            let looks_like_noise = tally.low > 0.0;
            (tally.low, tally.high) = ((tally.low + spur).max(stored), (measured + spur).max(stored));
            if lift > most_lift {
                (tally.low, tally.doubt) = (stored, tally.doubt.max(Some(Doubt::AboveBaseline)));
                tally.high = if looks_like_noise { tally.high } else { stored * most_lift };
            }
            tally.burst *= measured / tally.high;
            tallies.set(channel, tally);
        }
    }
}
