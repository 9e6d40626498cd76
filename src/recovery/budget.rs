//! How many measurements a node should send.

use super::Method;

/// Enough to show that a node which claims silence is silent.
const SILENT_ROWS: usize = 2;

/// Non-negative l1 succeeds half the time at k (1 + a L + b L²) rows, where L = ln(n / k): a and b, fitted to trials.
const TRANSITION_FIT: [f64; 2] = [0.4, 0.115];

/// The transition is about as wide as the root of its rows. So many widths past it, failures all but stop.
const SAFE_WIDTHS: f64 = 3.2;

/// In a crowded segment, mixing saves few numbers and costs much work. This weight tips it toward unmixed levels.
const CROWDING_WEIGHT: f64 = 3.0;

/// Each further row of +1 and -1 halves the odds that an active channel has a twin: these leave one in 4,096.
const TWIN_ROWS: f64 = 12.0;

/// How many rows let a lone node with `active` non-zero levels be solved from nothing at least 99.95% of the time.
///
/// The result can exceed `channels`, and then the levels are better sent unmixed.
pub fn measurements_needed(active: usize, channels: usize, method: Method) -> usize {
    if active == 0 {
        return SILENT_ROWS;
    }
    let (k, n) = (active as f64, channels.max(active) as f64);
    let (rarity, [linear, quadratic]) = ((n / k).ln(), TRANSITION_FIT);
    let transition = k * (1.0 + linear * rarity + quadratic * rarity * rarity);
    let reliable = transition + SAFE_WIDTHS * transition.sqrt() + 1.0;
    let crowding = CROWDING_WEIGHT * k * (k / n).powi(2);
    let distinct = (k * n).log2() + TWIN_ROWS;
    let rows = (reliable + crowding).max(distinct).ceil() as usize;
    match method {
        Method::Auto => rows,
        Method::Joint | Method::Completion => rows.max(2 * active + 1),
    }
}
