//! Tells which points of a row could be noise.
//!
//! Noise changes slowly with frequency, and a signal starts abruptly. So a walk along the row follows the spectrum
//! down freely, and up only as a floor can rise. What both the upward and the downward walk stay near is noise.

use std::ops::Range;

use super::row::{Point, Row};
use crate::node::robust::quantile;

/// Up to the first offset in a hop the receiver's response is flat. Beyond the second lies its filter's skirt.
pub const MIDDLE: f32 = 0.35;
pub const SKIRT: f32 = 0.8;

/// The steepest ripple of an antenna and its cable, and the usual. The steepest is believed only up to the scatter
/// at which it can be seen to be smooth.
const STEEPEST_RIPPLE_DB_PER_MHZ: f32 = 1.2;
const USUAL_RIPPLE_DB_PER_MHZ: f32 = 0.3;
const SMOOTH_SCATTER_DB: f32 = 0.25;

/// Man-made noise climbs toward low frequencies, by about this for each factor of e.
const MAN_MADE_DB: f32 = 10.0;

/// The most that ripple is believed to have raised the floor beneath a signal: before its end is seen, and after.
const HIDDEN_DB: f32 = 1.0;
const HIDDEN_PAIRED_DB: f32 = 7.0;

/// A signal has ended when the level falls by this share of the step that it began with.
const PAIRED_SHARE: f32 = 0.7;

/// A signal's edge takes up to this many points.
const EDGE_POINTS: usize = 4;

/// A level this much beyond the tolerance is a signal's edge, and no longer a slope that is a little too steep.
const CLIFF_DB: f32 = 0.6;

/// Automatic gain backs off, by up to the second figure, in a hop that holds a signal of the first.
const STRONG_DB: f32 = 20.0;
const GAIN_BACK_OFF_DB: f32 = 12.0;

/// A filter's knee is round, while a signal's edge is as sharp as the FFT's window. Deeper than this below the
/// knee, a filter may be as steep as it likes.
const KNEE_DB: f32 = 6.0;
const KNEE_DB_PER_BIN: f32 = 0.6;

/// Slopes across a hop are in dB from its centre to its edge. The knee's lies in this range, whatever the bins.
const KNEE_DB_RANGE: Range<f32> = 60.0..300.0;

/// The steepest roll-off from the middle to the shoulder, and from there to the skirt. HackRF's baseband filter
/// falls by 20 dB on this scale.
const SHOULDER: f32 = 0.6;
const FLANK_DB: f32 = 24.0;
const SHOULDER_DB: f32 = 40.0;

/// The steepest rise toward a hop's edge, where aliases add to the noise.
const ALIAS_DB: f32 = 10.0;

/// The share of the steepest roll-off that is assumed beneath a signal.
const HIDDEN_ROLL_OFF: f32 = 0.05;

/// What a floor is allowed to do.
pub struct Limits {
    /// How fast the floor may keep rising where no noise is seen.
    tilt_db_per_mhz: f32,
    /// The step of gain from one hop to the next.
    boundary_db: f32,
    /// The slope in the middle of a hop, where a receiver's response is flat.
    middle_db: f32,
    /// A step anywhere, as where a tuner changes its band.
    step_db: f32,
}

/// What any receiver does. It gives the lowest floor.
pub const STRICT: Limits = Limits { tilt_db_per_mhz: 0.03, boundary_db: 3.0, middle_db: 2.0, step_db: 0.0 };

/// What some receiver might do. It gives the highest floor.
pub const GENEROUS: Limits =
    Limits { tilt_db_per_mhz: 0.08, boundary_db: 6.0, middle_db: 12.0, step_db: 0.5 };

/// The slope of man-made noise at a frequency, in a row that starts at `lowest_mhz`.
pub fn man_made_db_per_mhz(lowest_mhz: f64, mhz: f64) -> f32 {
    // IQ whose centre is not given lies around zero, and is not the short waves.
    if lowest_mhz > 0.0 { MAN_MADE_DB / (mhz as f32).max(1.0) } else { 0.0 }
}

/// How the floor may rise from one point to the next, in dB.
#[derive(Clone, Copy, Default)]
struct Rise {
    /// Where the noise is in view.
    seen: f32,
    /// Beneath a signal, however long.
    assumed: f32,
}

/// A signal that the walk is passing beneath.
struct Beneath {
    /// The place in the walk of its first point.
    first: usize,
    /// What the floor could have risen since, at its steepest.
    hidden_db: f32,
    /// The lowest level of its top so far, clear of both edges.
    lowest_top_db: f32,
}

pub struct Walk<'a> {
    row: &'a Row,
    levels_db: Vec<f32>,
    tolerance_db: f32,
    shape_is_known: &'a [bool],
    /// For each hop: the low level of its middle, and whether it holds a strong signal.
    hops: Vec<(f32, bool)>,
}

impl<'a> Walk<'a> {
    pub fn new(row: &'a Row, shape_is_known: &'a [bool]) -> Self {
        let mut hops = vec![(f32::NAN, false); shape_is_known.len()];
        for points in row.points.chunk_by(|a, b| a.hop == b.hop).filter(|points| points.len() > 2) {
            let middle = points.iter().filter(|point| point.offset.abs() < SKIRT);
            let low_db = quantile(middle.map(|point| point.db), 0.2);
            hops[points[0].hop] = (low_db, points.iter().any(|point| point.db > low_db + STRONG_DB));
        }
        let (levels_db, tolerance_db) = row.smoothed_db();
        Self { row, levels_db, tolerance_db, shape_is_known, hops }
    }

    /// Whether each point could be noise.
    pub fn noise(&self, limits: &Limits) -> Vec<bool> {
        let mut order: Vec<usize> = (0..self.levels_db.len()).collect();
        let mut noise = vec![true; order.len()];
        self.strike_signals(&order, limits, &mut noise);
        order.reverse();
        self.strike_signals(&order, limits, &mut noise);
        noise
    }

    fn strike_signals(&self, order: &[usize], limits: &Limits, noise: &mut [bool]) {
        let tolerance_db = self.tolerance_db + limits.step_db;
        let level_at = |step: usize| self.levels_db[order[step]];
        let (mut floor_db, mut signal) = (f32::INFINITY, None::<Beneath>);
        for (step, &at) in order.iter().enumerate() {
            let level_db = level_at(step);
            let rise = step.checked_sub(1).map_or(Rise::default(), |last| self.rise(order[last], at, limits));
            floor_db += if signal.is_some() { rise.assumed } else { rise.seen };
            let mut hidden_db = 0.0;
            if let Some(signal) = &mut signal {
                signal.hidden_db += rise.seen;
                if step >= signal.first + 2 * EDGE_POINTS {
                    signal.lowest_top_db = signal.lowest_top_db.min(level_at(step - EDGE_POINTS));
                }
                let peak_db = |steps: Range<usize>| steps.map(level_at).fold(f32::MIN, f32::max);
                let height_db = peak_db(signal.first..step.min(signal.first + EDGE_POINTS)) - floor_db;
                let fall_db = peak_db(step.saturating_sub(EDGE_POINTS)..step) - level_db;
                // The fall from a narrow signal on top of a wide one reaches no new depth.
                let has_ended = fall_db > PAIRED_SHARE * height_db
                    && level_db < signal.lowest_top_db - tolerance_db - CLIFF_DB;
                hidden_db = signal.hidden_db.min(if has_ended { HIDDEN_PAIRED_DB } else { HIDDEN_DB });
            }
            if level_db <= floor_db + hidden_db + tolerance_db {
                (floor_db, signal) = (level_db.min(floor_db + hidden_db), None);
                // Smoothing hides narrow signals from the walk, but they are no noise.
                noise[at] &= self.row.points[at].db <= floor_db + self.row.tolerance_db() + limits.step_db;
                continue;
            }
            noise[at] = false;
            if signal.is_none() && level_db > floor_db + tolerance_db + CLIFF_DB {
                // The edge is part of the signal, so the floor did not rise beneath it any faster than usual.
                floor_db -= rise.seen - rise.assumed;
                signal = Some(Beneath { first: step, hidden_db: rise.seen, lowest_top_db: f32::INFINITY });
            }
        }
    }

    fn rise(&self, from: usize, to: usize, limits: &Limits) -> Rise {
        let (from, to) = (&self.row.points[from], &self.row.points[to]);
        let apart_mhz = (to.mhz - from.mhz).abs() as f32;
        let man_made = man_made_db_per_mhz(self.row.points[0].mhz, from.mhz);
        let ripple = (STEEPEST_RIPPLE_DB_PER_MHZ * (SMOOTH_SCATTER_DB / self.row.scatter_db).min(1.0))
            .max(USUAL_RIPPLE_DB_PER_MHZ);
        let receiver_db = if from.hop == to.hop { self.roll_off_db(from, to, limits) } else { 0.0 };
        Rise {
            seen: (ripple + man_made) * apart_mhz + receiver_db + self.gain_step_db(from, to, limits),
            assumed: (limits.tilt_db_per_mhz + man_made) * apart_mhz
                + (HIDDEN_ROLL_OFF * receiver_db).min(STRICT.middle_db * (to.offset - from.offset).abs()),
        }
    }

    fn gain_step_db(&self, from: &Point, to: &Point, limits: &Limits) -> f32 {
        match (from.hop != to.hop && self.row.resolves_hops, self.hops[from.hop]) {
            (false, _) => 0.0,
            (true, (_, true)) => GAIN_BACK_OFF_DB,
            (true, _) => limits.boundary_db,
        }
    }

    /// What the receiver's own response may rise between two points of one hop.
    fn roll_off_db(&self, from: &Point, to: &Point, limits: &Limits) -> f32 {
        let (distance, is_inward) = (from.offset.abs(), to.offset.abs() < from.offset.abs());
        let across = (to.offset - from.offset).abs();
        if self.shape_is_known[from.hop] || !(self.row.resolves_hops || self.hops.len() == 1) {
            return STRICT.middle_db * across;
        }
        let slope_db = match distance {
            SKIRT.. if is_inward && to.db < self.hops[to.hop].0 - KNEE_DB => {
                return to.db - from.db.min(to.db);
            }
            SKIRT.. if is_inward => (KNEE_DB_PER_BIN * self.row.bins_per_point / across)
                .clamp(KNEE_DB_RANGE.start, KNEE_DB_RANGE.end),
            SHOULDER.. if is_inward => SHOULDER_DB,
            MIDDLE.. if is_inward => FLANK_DB,
            MIDDLE.. => ALIAS_DB,
            _ => limits.middle_db,
        };
        slope_db * across
    }
}
