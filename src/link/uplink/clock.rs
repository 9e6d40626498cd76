//! Stamps frames with UTC, and keeps them on it while the radio's crystal drifts or the clock is set.

use crate::link::packet::LONGEST_FRAME_MS;
use crate::model::report::Interval;

/// The stamps are judged by the promptest frame in this long, so that a hiccup does not move them.
const WINDOW_MS: i64 = 2000;

/// How long after its end a frame may seem to be ready, and how long once that has been corrected.
const MOST_LAG_MS: i64 = 200;
const USUAL_LAG_MS: i64 = 100;

/// Stamps that go back further than this are from a clock that was set, and not from a node that is catching up.
const LONGEST_OVERLAP_MS: i64 = 2000;

pub struct Stamper {
    /// The time of offset zero.
    origin_ms: i64,
    /// The frame length of a node that keeps to the grid.
    grid_ms: Option<i64>,
    /// When the window began, and the least lag in it.
    window: Option<(i64, i64)>,
    /// The end of the last frame that was stamped.
    last_end_ms: Option<i64>,
}

impl Stamper {
    pub fn new(origin_ms: i64, grid_ms: Option<i64>) -> Self {
        Self { origin_ms, grid_ms, window: None, last_end_ms: None }
    }

    /// The start and length of a frame that has just become ready. `None` if its time has been reported already.
    pub fn stamp(&mut self, interval: Interval, now_ms: i64) -> Option<(i64, u32)> {
        let [start, end] =
            [interval.offset_s, interval.end_s()].map(|seconds| (seconds * 1e3).round() as i64);
        let duration = self.grid_ms.unwrap_or(end - start).clamp(1, LONGEST_FRAME_MS.into());
        // A log's pass comes when it is over, whatever time it bears.
        if self.last_end_ms.is_none() && self.grid_ms.is_none() {
            self.origin_ms = now_ms - end;
        }
        let lag = now_ms - (self.origin_ms + end);
        let (since_ms, least) = self.window.map_or((now_ms, lag), |(since, least)| (since, least.min(lag)));
        self.window = Some((since_ms, least));
        let step = self.grid_ms.unwrap_or(1);
        // No hiccup makes a frame early, and the centre would refuse it, so that is put right at once.
        let is_early = lag < -step - USUAL_LAG_MS;
        if is_early || (now_ms - since_ms).abs() >= WINDOW_MS {
            if is_early || least > MOST_LAG_MS {
                // Rounded up to whole frames, so that the stamps stay on the grid.
                let steps = (least - USUAL_LAG_MS + step - 1).div_euclid(step);
                self.origin_ms += steps * step;
            }
            self.window = None;
        }
        let (start_ms, end_ms) = (self.origin_ms + start, self.origin_ms + start + duration);
        if self.last_end_ms.is_some_and(|last_ms| (0..LONGEST_OVERLAP_MS).contains(&(last_ms - end_ms))) {
            return None;
        }
        self.last_end_ms = Some(end_ms);
        Some((start_ms, duration as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How long after its stamped end each of an hour's frames was ready, by a clock that reads `clock(true time)`.
    fn lags(clock: impl Fn(i64) -> i64) -> Vec<i64> {
        let mut stamper = Stamper::new(0, Some(50));
        let lag = |frame: i64| {
            let now_ms = clock(50 * frame + 55);
            let (start, _) =
                stamper.stamp(Interval { offset_s: frame as f64 * 0.05, duration_s: 0.05 }, now_ms)?;
            assert_eq!(start % 50, 0);
            Some(now_ms - start - 50)
        };
        (0..72_000).filter_map(lag).collect()
    }

    #[test]
    fn stamps_stay_near_the_clock_and_on_the_grid_as_a_crystal_drifts() {
        for ppm in [-300, 0, 300] {
            assert!(
                lags(|ms| ms + ms * ppm / 1_000_000).iter().all(|lag| (-155..=205).contains(lag)),
                "{ppm}"
            );
        }
    }

    #[test]
    fn a_node_that_falls_behind_and_catches_up_never_stamps_the_future() {
        let lags = lags(|ms| match ms {
            10_000..20_000 => ms + 3000,
            20_000..23_000 => 23_000,
            _ => ms,
        });
        assert!(lags.iter().all(|&lag| lag >= -150) && (71_900..72_000).contains(&lags.len()));
    }

    #[test]
    fn a_clock_that_is_set_is_followed_and_a_hiccup_is_not() {
        for step in [-86_400_000, 86_400_000] {
            let lags = lags(|ms| if ms > 10_000 { ms + step } else { ms });
            assert!(lags[300..].iter().all(|lag| (0..=100).contains(lag)));
        }
        assert_eq!(lags(|ms| if (10_000..11_000).contains(&ms) { 11_000 } else { ms })[300], 5);
    }
}
