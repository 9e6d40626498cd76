//! How busy a place may really be, given how long it was watched.
//!
//! ITU-R SM.1880 and SM.2256 take the error of an occupancy from the binomial distribution, and warn that
//! looks at one transmission are not independent. So what counts is how many transmissions would have fitted
//! into the time, and not the number of frames.

/// A user whom we have not heard yet is taken to stay on for this long at a time, as a spoken over does.
pub const ASSUMED_SPELL_S: f64 = 5.0;
/// The normal deviate of a 95% confidence interval.
const DEVIATE: f64 = 1.96;

/// The upper end of the 95% confidence interval of `duty`, measured in `known_s` with so many busy `spells`.
pub fn at_most(duty: f64, known_s: f64, spells: u32, frame_s: f64) -> f64 {
    let spell_s = duty * known_s / f64::from(spells.max(1));
    // A channel that switches at random forgets its state in this time.
    let correlation_s = (spell_s * (1.0 - duty)).max(ASSUMED_SPELL_S);
    // The mean of such a process varies like one of independent looks, two correlation times apart.
    let looks = known_s / (2.0 * correlation_s).max(frame_s);
    // Wilson's score interval, which unlike the plain normal one holds up at zero.
    let prior = DEVIATE * DEVIATE / looks;
    let spread = (prior * duty * (1.0 - duty) + prior * prior / 4.0).sqrt();
    ((duty + prior / 2.0 + spread) / (1.0 + prior)).clamp(duty, 1.0)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn silence_proves_more_the_longer_it_lasts_and_no_more_for_shorter_frames() {
        let [minute, hour, week] = [60.0, 3600.0, 604_800.0].map(|known_s| at_most(0.0, known_s, 0, 0.05));
        assert!(minute > 0.3 && (0.009..0.012).contains(&hour) && week < 1e-4, "{minute} {hour} {week}");
        assert_eq!(at_most(0.0, 3600.0, 0, 0.001), hour);
        assert!(at_most(0.0, 3600.0, 0, 60.0) > 0.05);
    }

    #[test]
    fn the_true_duty_of_random_traffic_lies_under_the_bound_in_19_watches_of_20() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (duty, spell_s, seconds) in
            [(0.01, 5.0, 600), (0.1, 3.0, 300), (0.3, 30.0, 3600), (0.05, 60.0, 36_000)]
        {
            let mut holds = || {
                let (mut on, mut busy_s, mut spells) = (random.random_bool(duty), 0.0, 0);
                for _ in 0..seconds {
                    let switches = random.random_bool(if on { 1.0 } else { duty / (1.0 - duty) } / spell_s);
                    on ^= switches;
                    spells += u32::from(on && switches);
                    busy_s += f64::from(u8::from(on));
                }
                at_most(busy_s / f64::from(seconds), seconds.into(), spells, 1.0) >= duty
            };
            let held = (0..200).filter(|_| holds()).count();
            assert!(held >= 190, "{held} of 200 at a duty of {duty}");
        }
    }
}
