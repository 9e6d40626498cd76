//! Which channels to use.

use crate::model::band::Band;
use crate::survey::{Hole, Occupancy, best, widest_holes};

/// A channel that is busy for no more than this share of the time still belongs to a hole, since over weeks
/// even noise crosses the threshold now and then.
pub const HOLE_DUTY: f64 = 0.001;

/// A channel that may be recommended.
pub struct Quiet {
    pub channel: usize,
    pub duty: f64,
    /// From its centre to that of the nearest channel in use, if any is.
    pub clearance_hz: Option<f64>,
}

/// A channel's duty, if it was observed at least half as long as the best observed.
fn trusted_duty(band: &Band, sums: &Occupancy) -> impl Fn(usize) -> Option<f64> {
    let fair_s = (0..band.count()).map(|channel| sums.known_s(channel)).fold(0.0, f64::max) / 2.0;
    move |channel| sums.trusted_duty(channel).filter(|_| sums.known_s(channel) >= fair_s)
}

/// The least busy first; among equals, those furthest from a channel in use.
pub fn quietest(band: &Band, sums: &Occupancy, count: usize) -> Vec<Quiet> {
    let duty = trusted_duty(band, sums);
    let used: Vec<_> = (0..band.count()).filter(|&channel| sums.duty(channel) > Some(HOLE_DUTY)).collect();
    let candidates = (0..band.count()).filter_map(|channel| {
        let above = used.partition_point(|&other| other <= channel);
        let near = used[above.saturating_sub(2)..used.len().min(above + 1)]
            .iter()
            .filter(|&&other| other != channel);
        let clearance_hz =
            near.map(|&other| (band.center_hz(other) - band.center_hz(channel)).abs()).reduce(f64::min);
        Some(Quiet { channel, duty: duty(channel)?, clearance_hz })
    });
    let room = |quiet: &Quiet| quiet.clearance_hz.map_or(f64::MAX, f64::round);
    best(candidates, count, |a, b| {
        a.duty.total_cmp(&b.duty).then(room(b).total_cmp(&room(a))).then(a.channel.cmp(&b.channel))
    })
}

pub fn holes(band: &Band, sums: &Occupancy, count: usize) -> Vec<Hole> {
    let duty = trusted_duty(band, sums);
    widest_holes(band, count, |channel| duty(channel).is_some_and(|duty| duty <= HOLE_DUTY))
}
