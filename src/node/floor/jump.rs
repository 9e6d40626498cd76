//! Tells a jump of the whole floor, which may be a jammer, from drift and from a change of gain.

/// A rise of this much over the trusted floor is a jump. It is over when less than the second figure is left.
const JUMP_DB: f32 = 3.0;
const OVER_DB: f32 = 2.0;

/// The fastest drift, and the most of it from one frame to the next.
const DRIFT_DB_PER_S: f32 = 0.2;
const DRIFT_DB_PER_FRAME: f32 = 2.0;

/// A jump under this is believed when it has lasted so long: a neighbour's power supply, say. A higher one never is.
const BELIEVABLE_DB: f32 = 10.0;
const BELIEVED_AFTER_S: f64 = 600.0;

/// Automatic gain is still settling for this long after the start.
const SETTLING_S: f64 = 0.08;

/// A lower floor is trusted when it has lasted as long as the one before it, or this long.
const TRUSTED_AFTER_S: f64 = 10.0;

#[derive(Default)]
pub struct JumpWatch {
    /// The gain at which the floor is trusted to be noise.
    pub trusted_db: f32,
    pub has_jumped: bool,
    /// The first and the last frame at that gain.
    trusted_s: Option<(f64, f64)>,
    last_s: f64,
}

impl JumpWatch {
    /// `is_explained` says that the signals in the band show the change to be the receiver's gain.
    pub fn note(&mut self, gain_db: f32, offset_s: f64, is_explained: bool) {
        let (first_s, last_s) = *self.trusted_s.get_or_insert((offset_s, offset_s));
        let (change_db, away_s) = (gain_db - self.trusted_db, offset_s - last_s);
        let step_s = (offset_s - std::mem::replace(&mut self.last_s, offset_s)) as f32;
        if change_db.abs() < if self.has_jumped { OVER_DB } else { JUMP_DB } {
            let drift_db = (DRIFT_DB_PER_S * step_s).clamp(0.0, DRIFT_DB_PER_FRAME);
            self.trusted_db += change_db.clamp(-drift_db, drift_db);
            (self.trusted_s, self.has_jumped) = (Some((first_s, offset_s)), false);
            return;
        }
        let is_trusted = if change_db < 0.0 {
            away_s > (last_s - first_s).min(TRUSTED_AFTER_S) + f64::from(step_s)
        } else {
            let is_believable =
                offset_s - first_s < SETTLING_S || away_s > BELIEVED_AFTER_S + f64::from(step_s);
            (is_explained && !self.has_jumped) || (change_db < BELIEVABLE_DB && is_believable)
        };
        self.has_jumped = change_db > 0.0 && !is_trusted;
        if is_trusted {
            (self.trusted_db, self.trusted_s) = (gain_db, Some((offset_s, offset_s)));
        }
    }

    /// Whether the floor is away from where it is trusted, so that the frame must not be learnt from.
    pub fn is_away(&self, gain_db: f32) -> bool {
        self.has_jumped || gain_db < self.trusted_db - JUMP_DB
    }
}
