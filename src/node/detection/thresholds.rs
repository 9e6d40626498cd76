//! How far above the floor, or above its own past, noise alone can take a channel.

use crate::model::units::to_db;
use crate::node::statistics::{deviations, noise_reach, scatter_db};

/// The floor is measured from the same noisy spectrum, which costs some of the averaging.
const AVERAGING_LEFT: f32 = 0.85;

/// Real noise changes more often than its averaging says, so an arrival must be this much rarer in deviations.
const ARRIVAL_MARGIN: f32 = 1.35;

/// A busy channel stays busy above what noise reaches at so many deviations, with this share of the floor's
/// error allowed for. The second pair is for one frame only, and only for a weak signal.
const HOLD: (f32, f32) = (2.5, 0.75);
const FADE: (f32, f32) = (1.5, 0.5);

/// What limits a receiver however long it averages.
#[derive(Clone, Copy)]
pub struct Precision {
    /// The standard error of the floor: ripple and faint spurs do not average away.
    floor_db: f32,
    /// The least rise over a channel's own past that is not the receiver's doing.
    least_arrival_db: f32,
}

pub const AT_ONE_TUNING: Precision = Precision { floor_db: 0.6, least_arrival_db: 0.45 };

/// Across hops, gain steps and interference add to both.
pub const IN_A_SWEEP: Precision = Precision { floor_db: 0.7, least_arrival_db: 1.2 };

/// The thresholds in dB for a channel with some number of values of noise behind it.
#[derive(Clone, Copy, Default)]
pub struct Thresholds {
    values: f32,
    pub scatter_db: f32,
    pub busy_db: f32,
    pub hold_db: f32,
    pub fade_db: f32,
    /// For a channel that is as steady as noise can be.
    pub arrival_db: f32,
}

impl Thresholds {
    /// Whether they will also do for a channel with so many values.
    #[inline]
    pub fn suit(&self, values: f32) -> bool {
        (values - self.values).abs() < 0.01 * values
    }
}

/// Works out thresholds, and keeps the last, since most channels are alike.
pub struct ThresholdRule {
    pub deviations: f32,
    precision: Precision,
    last: Thresholds,
}

impl ThresholdRule {
    pub fn new(false_alarm: f64, precision: Precision) -> Self {
        Self { deviations: deviations(false_alarm), precision, last: Thresholds::default() }
    }

    /// The threshold that no averaging gets under.
    pub fn least_db(&self) -> f32 {
        self.deviations * self.precision.floor_db
    }

    /// The rise over its own past that a channel needs, if it scatters by so much.
    pub fn arrival_db(&self, scatter_db: f32) -> f32 {
        let chance_db = ARRIVAL_MARGIN * self.deviations * scatter_db;
        (chance_db.powi(2) + self.precision.least_arrival_db.powi(2)).sqrt()
    }

    /// A channel with no values was not measured, and gets any.
    #[inline]
    pub fn at(&mut self, values: f32) -> Thresholds {
        if !self.last.suit(values) && values > 0.0 {
            let above_floor_db = |(deviations, error_share): (f32, f32)| {
                let chance_db = to_db(noise_reach(values * AVERAGING_LEFT, deviations.min(self.deviations)));
                chance_db.hypot(error_share * self.least_db())
            };
            self.last = Thresholds {
                values,
                scatter_db: scatter_db(values),
                busy_db: above_floor_db((self.deviations, 1.0)),
                hold_db: above_floor_db(HOLD),
                fade_db: above_floor_db(FADE),
                arrival_db: self.arrival_db(scatter_db(values)),
            };
        }
        self.last
    }
}
