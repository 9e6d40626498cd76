//! Finds the period of a signal from its latest transmissions.

/// A few transmissions this far under the usual level are strays, such as false alarms.
const STRAY_DB: f64 = 5.0;
/// With fewer gaps than this, any timing fits some period.
const LEAST_GAPS: usize = 3;
/// Cheap senders keep time to about this share of their period.
const JITTER: f64 = 0.02;
/// So many of the gaps must be whole periods, and so many a single one.
const LEAST_FITTING: f64 = 0.8;
const LEAST_SINGLE: f64 = 0.35;
/// The odds that random timing passes for a period.
const FALSE_ODDS: f64 = 1e-3;
/// A transmission that follows within this share of the usual gap is a repeat of the same message.
const REPEAT_SHARE: f64 = 0.1;
/// Senders that take turns are told apart by levels this far apart, or by lengths so many frames apart.
const OTHER_LEVEL_DB: f64 = 2.0;
const OTHER_LENGTH_FRAMES: f64 = 1.5;
/// The level of a burst one frame long also moves this much with where the frames cut it.
const CUT_LEVEL_DB: f64 = 6.0;
/// They repeat after at most this many transmissions, and then differ this many times less.
const LONGEST_ROUND: usize = 7;
const ROUND_CONTRAST: f64 = 3.0;
/// A pattern must come round this often to be one.
const LEAST_ROUNDS: usize = 3;

/// A transmission whose start was seen.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub offset_s: f64,
    pub length_s: f32,
    pub level_db: f32,
}

/// The period of `starts`, which are in order and known to within `frame_s`.
pub fn period_s(starts: &[Start], frame_s: f64) -> Option<f64> {
    let mut messages = without_strays(starts);
    let repeat_s = REPEAT_SHARE * quantile(gaps_of(&messages), 0.8)?;
    messages.dedup_by(|later, earlier| later.offset_s - earlier.offset_s < repeat_s);
    let gaps: Vec<f64> = gaps_of(&messages).collect();
    if gaps.len() < LEAST_GAPS || take_turns(&messages, frame_s) {
        return None;
    }
    // A single period is among the shorter gaps. The very shortest may be the work of a stray.
    let guesses = [0.5, 0.25, 0.1].into_iter().filter_map(|share| quantile(gaps.iter().copied(), share));
    let fits =
        guesses.map(|guess_s| Fit::new(&gaps, Fit::new(&gaps, guess_s, 2.0 * frame_s).period_s, frame_s));
    fits.filter(|fit| fit.is_convincing(gaps.len()))
        .min_by_key(|fit| gaps.len() - fit.fitting)
        .map(|fit| fit.period_s)
        .filter(|&period_s| !misses_go_round(&gaps, period_s))
}

fn without_strays(starts: &[Start]) -> Vec<Start> {
    let usual_db = quantile(starts.iter().map(|start| start.level_db.into()), 0.5).unwrap_or(0.0);
    let mut kept = starts.to_vec();
    kept.retain(|start| f64::from(start.level_db) > usual_db - STRAY_DB);
    if kept.len() as f64 >= LEAST_FITTING * starts.len() as f64 { kept } else { starts.to_vec() }
}

fn gaps_of(starts: &[Start]) -> impl Iterator<Item = f64> {
    starts.windows(2).map(|pair| pair[1].offset_s - pair[0].offset_s)
}

/// The value that this share of the others lie under.
pub fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut sorted: Vec<f64> = values.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.get((share * sorted.len() as f64) as usize).copied()
}

/// How well gaps agree with a period.
struct Fit {
    /// Refined from the gaps that fit.
    period_s: f64,
    fitting: usize,
    single: usize,
    /// The odds that a random gap fits.
    chance: f64,
}

impl Fit {
    fn new(gaps: &[f64], guess_s: f64, frame_s: f64) -> Self {
        let tolerance_s = frame_s + JITTER * guess_s;
        let (mut fitting, mut single, mut all_s, mut all_periods) = (0, 0, 0.0, 0.0);
        for &gap_s in gaps {
            let periods = (gap_s / guess_s).round().max(1.0);
            if (gap_s - periods * guess_s).abs() <= tolerance_s {
                fitting += 1;
                single += usize::from(periods == 1.0);
                all_s += gap_s;
                all_periods += periods;
            }
        }
        let period_s = if fitting > 0 { all_s / all_periods } else { guess_s };
        Self { period_s, fitting, single, chance: (2.0 * tolerance_s / guess_s).min(1.0) }
    }

    fn is_convincing(&self, gaps: usize) -> bool {
        // One gap set the guess, so it proves nothing. The rest are binomial trials.
        let (trials, misses) = (gaps - 1, gaps - self.fitting);
        let ways: f64 =
            (0..misses.min(trials)).map(|index| (trials - index) as f64 / (index + 1) as f64).product();
        let odds = ways * self.chance.powi(self.fitting as i32 - 1);
        self.fitting as f64 >= LEAST_FITTING * gaps as f64
            && self.single as f64 >= LEAST_SINGLE * gaps as f64
            && odds <= FALSE_ODDS
    }
}

/// Whether levels or lengths go round in a pattern. Two senders with a common beat would otherwise pass for
/// one that is faster than either.
fn take_turns(starts: &[Start], frame_s: f64) -> bool {
    let differs = |value: fn(&Start) -> f32, least: f64| {
        let rms_step = |lag: usize| {
            let squares =
                starts.iter().zip(&starts[lag..]).map(|(a, b)| f64::from(value(a) - value(b)).powi(2));
            (squares.sum::<f64>() / (starts.len() - lag) as f64).sqrt()
        };
        let mut rounds = 2..=LONGEST_ROUND.min(starts.len() / LEAST_ROUNDS).max(2);
        rms_step(1) >= least && rounds.any(|lag| ROUND_CONTRAST * rms_step(lag) < rms_step(1))
    };
    let frames = quantile(starts.iter().map(|start| f64::from(start.length_s) / frame_s), 0.5).unwrap_or(1.0);
    differs(|start| start.level_db, OTHER_LEVEL_DB + CUT_LEVEL_DB / frames.max(1.0))
        || differs(|start| start.length_s, OTHER_LENGTH_FRAMES * frame_s)
}

/// Whether several misses repeat in a fixed pattern, which chance would not make but two periods do.
fn misses_go_round(gaps: &[f64], period_s: f64) -> bool {
    let periods: Vec<f64> = gaps.iter().map(|gap_s| (gap_s / period_s).round()).collect();
    let round =
        (1..=periods.len() / LEAST_ROUNDS).find(|&lag| periods[lag..] == periods[..periods.len() - lag]);
    round.is_some_and(|lag| periods[..lag].iter().filter(|&&count| count > 1.0).count() > 1)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const FRAME_S: f64 = 0.05;

    /// The period found among times and levels, once those are cut to frames.
    fn found(sent: impl IntoIterator<Item = (f64, f32)>) -> Option<f64> {
        let start = |(time_s, level_db): (f64, f32)| Start {
            offset_s: (time_s / FRAME_S).floor() * FRAME_S,
            length_s: 0.2,
            level_db,
        };
        let mut starts: Vec<_> = sent.into_iter().map(start).collect();
        starts.sort_by(|a, b| a.offset_s.total_cmp(&b.offset_s));
        period_s(&starts[..starts.len().min(64)], FRAME_S)
    }

    fn sensor(period_s: f64, phase_s: f64, level_db: f32) -> impl Iterator<Item = (f64, f32)> {
        (0..64).map(move |count| (phase_s + f64::from(count) * period_s, level_db))
    }

    #[test]
    fn a_period_is_found_through_misses_fading_and_repeats() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let period_s = 10f64.powf(random.random_range(-0.3..3.0));
            let mut heard: Vec<_> =
                sensor(period_s, 0.01, 20.0).filter(|_| random.random_bool(0.7)).collect();
            heard.iter_mut().for_each(|(_, level_db)| *level_db += random.random_range(-6.0..6.0));
            assert!(
                found(heard).is_some_and(|found_s| (found_s / period_s - 1.0).abs() < 0.01),
                "{period_s}"
            );
        }
        let thrice = [0.0, 0.4, 0.8].into_iter().flat_map(|phase_s| sensor(48.0, phase_s, 20.0));
        assert_eq!(found(thrice).map(f64::round), Some(48.0));
    }

    #[test]
    fn random_times_have_no_period() {
        let mut random = ChaCha8Rng::seed_from_u64(2);
        let mut passes =
            |count: usize| found((0..count).map(|_| (random.random_range(0.0..600.0), 20.0))).is_some();
        assert!((0..2000).filter(|trial| passes(3 + trial % 60)).count() <= 2);
    }

    #[test]
    fn two_sensors_on_one_frequency_get_no_period_that_neither_has() {
        let mut random = ChaCha8Rng::seed_from_u64(3);
        assert_eq!(found(sensor(2.0, 0.01, 20.0).chain(sensor(3.0, 0.01, 20.0))), None);
        let mut pairs = vec![(30.0, 30.0, 15.0), (30.0, 30.0, 10.0), (30.0, 45.0, 15.0), (48.0, 48.1, 24.0)];
        pairs.extend(
            (0..500)
                .map(|_| [(); 3].map(|()| random.random_range(5.0..60.0)).into())
                .collect::<Vec<(f64, f64, f64)>>(),
        );
        for (one_s, other_s, phase_s) in pairs {
            let found_s = found(sensor(one_s, 0.0, 20.0).chain(sensor(other_s, phase_s, 26.0)));
            let is_true =
                |found_s: f64| [one_s, other_s].iter().any(|true_s| (found_s / true_s - 1.0).abs() < 0.02);
            assert!(found_s.is_none_or(is_true), "{found_s:?} from {one_s} and {other_s}");
        }
    }
}
