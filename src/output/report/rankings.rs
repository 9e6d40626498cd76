//! Which channels to use.

use crate::model::band::Band;
use crate::survey::{Hole, Occupancy, QUIET_DUTY, best, widest_holes};

/// A channel that may be recommended.
pub struct Quiet {
    pub channel: usize,
    pub duty: f64,
    /// From its centre to that of the nearest channel in use, if any is.
    pub clearance_hz: Option<f64>,
}

/// The least busy first; among equals, those furthest from a channel in use.
pub fn quietest(band: &Band, sums: &Occupancy, count: usize) -> Vec<Quiet> {
    let used: Vec<_> = (0..band.count()).filter(|&channel| sums.duty(channel) > Some(QUIET_DUTY)).collect();
    let candidates = (0..band.count()).filter_map(|channel| {
        let above = used.partition_point(|&other| other <= channel);
        let near = used[above.saturating_sub(2)..used.len().min(above + 1)]
            .iter()
            .filter(|&&other| other != channel);
        let clearance_hz =
            near.map(|&other| (band.center_hz(other) - band.center_hz(channel)).abs()).reduce(f64::min);
        Some(Quiet { channel, duty: sums.trusted_duty(channel)?, clearance_hz })
    });
    let room = |quiet: &Quiet| quiet.clearance_hz.map_or(f64::MAX, f64::round);
    best(candidates, count, |a, b| {
        a.duty.total_cmp(&b.duty).then(room(b).total_cmp(&room(a))).then(a.channel.cmp(&b.channel))
    })
}

pub fn holes(band: &Band, sums: &Occupancy, count: usize) -> Vec<Hole> {
    widest_holes(band, count, |channel| sums.trusted_duty(channel).is_some_and(|duty| duty <= QUIET_DUTY))
}
