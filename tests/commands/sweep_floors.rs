//! Sweep logs of crowded bands, as rtl_power and hackrf_sweep write them, with known occupancy.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;

use crate::desk::Desk;
use crate::run::Watched;

/// One bin in one pass.
#[derive(Clone, Copy)]
pub struct At {
    mhz: f64,
    hop: usize,
    pass: usize,
}

#[derive(Clone, Copy)]
pub struct Sweeper {
    low_mhz: f64,
    hop_mhz: f64,
    hops: usize,
    bins: usize,
    averages: f64,
    roll_off_db: f64,
    passes: usize,
    seed: u64,
}

const RTL_POWER: Sweeper = Sweeper {
    low_mhz: 470.0,
    hop_mhz: 2.5,
    hops: 24,
    bins: 32,
    averages: 1000.0,
    roll_off_db: 5.0,
    passes: 12,
    seed: 0,
};
const WHOLE_HOPS: Sweeper = Sweeper { hop_mhz: 1.0, hops: 30, bins: 1, roll_off_db: 0.0, ..RTL_POWER };
const HACKRF_SWEEP: Sweeper = Sweeper {
    low_mhz: 2400.0,
    hop_mhz: 5.0,
    hops: 20,
    bins: 5,
    averages: 1.0,
    roll_off_db: 0.0,
    passes: 40,
    seed: 0,
};

fn ratio(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn block(at: At, mhz: Range<f64>, db: f64) -> f64 {
    if mhz.contains(&at.mhz) { ratio(db) } else { 0.0 }
}

impl Sweeper {
    fn draws(self) -> impl Iterator<Item = Self> {
        (1..=3).map(move |seed| Self { seed, ..self })
    }

    /// A number from a range that depends on the seed and on `which` alone.
    fn draw(&self, which: usize, range: Range<f64>) -> f64 {
        Xoshiro256PlusPlus::seed_from_u64(self.seed << 32 | which as u64).random_range(range)
    }

    fn at(&self, channel: usize, pass: usize) -> At {
        let mhz = self.low_mhz + (channel as f64 + 0.5) * self.hop_mhz / self.bins as f64;
        At { mhz, hop: channel / self.bins, pass }
    }

    /// `power` is noise and signals together, after any gain, where plain noise is 1.
    fn log(&self, power: impl Fn(At) -> f64) -> String {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let scatter = Gamma::new(self.averages, 1.0 / self.averages).unwrap();
        let mut log = String::new();
        for (pass, hop) in (0..self.passes).flat_map(|pass| (0..self.hops).map(move |hop| (pass, hop))) {
            let (low_hz, hop_hz) = ((self.low_mhz + hop as f64 * self.hop_mhz) * 1e6, self.hop_mhz * 1e6);
            let time = format!("{:02}:{:02}:{:02}", pass / 360, pass / 6 % 60, pass % 6 * 10);
            log += &format!(
                "2026-01-01, {time}, {low_hz:.0}, {:.0}, {:.2}, 20",
                low_hz + hop_hz,
                hop_hz / self.bins as f64
            );
            for bin in 0..self.bins {
                let roll_off_db = self.roll_off_db * (2.0 * bin as f64 / self.bins as f64 - 1.0).powi(4);
                let power = power(self.at(hop * self.bins + bin, pass)) * rng.sample(scatter);
                log += &format!(", {:.2}", 10.0 * power.log10() - 40.0 - roll_off_db);
            }
            log += "\n";
        }
        log
    }

    fn watch(self, power: impl Fn(At) -> f64) -> Survey {
        Survey { sweeper: self, watched: replay(&self.log(power)) }
    }
}

pub fn replay(log: &str) -> Watched {
    Desk::new().with("sweep.csv", log).watch("replay sweep.csv")
}

struct Survey {
    sweeper: Sweeper,
    watched: Watched,
}

impl Survey {
    /// The shares of these bins that are busy, and that are free.
    fn shares(&self, chosen: impl Fn(At) -> bool) -> (f64, f64) {
        let (mut all, mut busy, mut unknown) = (0.0, 0.0, 0.0);
        for (pass, frame) in self.watched.frames.iter().enumerate() {
            let count = |channels: &[usize]| {
                channels.iter().filter(|&&k| chosen(self.sweeper.at(k, pass))).count() as f64
            };
            all += count(&(0..frame.channels).collect::<Vec<_>>());
            busy += count(&frame.busy_channels());
            unknown += count(&frame.unknown);
        }
        (busy / all, 1.0 - (busy + unknown) / all)
    }

    #[track_caller]
    fn assert_busy(&self, chosen: impl Fn(At) -> bool) {
        let (busy, free) = self.shares(chosen);
        assert!(busy >= 0.9 && free <= 0.02, "seed {}: {busy} busy, {free} free", self.sweeper.seed);
    }

    #[track_caller]
    fn assert_free(&self, chosen: impl Fn(At) -> bool) {
        let (busy, free) = self.shares(chosen);
        assert!(free >= 0.9 && busy <= 0.02, "seed {}: {busy} busy, {free} free", self.sweeper.seed);
    }

    /// Busy wherever the signal is and free elsewhere, but for so many megahertz around its edges.
    #[track_caller]
    fn assert_follows(&self, signal: impl Fn(At) -> f64, margin_mhz: f64) {
        let around =
            |at: At| [-margin_mhz, 0.0, margin_mhz].map(|off| signal(At { mhz: at.mhz + off, ..at }) > 0.0);
        self.assert_busy(|at| around(at) == [true; 3]);
        self.assert_free(|at| around(at) == [false; 3]);
    }
}

/// Six of seven television channels, each at its own level and with its own echo.
fn television(sweeper: Sweeper) -> impl Fn(At) -> f64 {
    move |at| {
        let channel = ((at.mhz - 471.0) / 8.0).max(0.0) as usize;
        let (low, echo_db) =
            (471.2 + 8.0 * channel as f64, 3.0 * (at.mhz * sweeper.draw(channel + 10, 1.0..6.0)).sin());
        if channel == 3 || channel > 6 {
            0.0
        } else {
            block(at, low..low + 7.6, sweeper.draw(channel, 10.0..28.0) + echo_db)
        }
    }
}

pub fn television_log() -> String {
    RTL_POWER.log(|at| 1.0 + television(RTL_POWER)(at))
}

#[test]
fn noise_is_free_however_few_bins_a_hop_has_and_however_little_is_averaged() {
    let rtl_power = [1, 4, 8, 128].map(|bins| Sweeper { bins, ..RTL_POWER });
    for sweeper in rtl_power.into_iter().chain([HACKRF_SWEEP]).flat_map(Sweeper::draws) {
        let (busy, free) = sweeper.watch(|_| 1.0).shares(|_| true);
        assert!(busy < 0.001 && free > 0.99, "{} bins: {busy} busy, {free} free", sweeper.bins);
    }
}

#[test]
fn a_band_of_faded_television_channels_reads_right_also_in_one_pass() {
    for sweeper in [RTL_POWER, Sweeper { passes: 1, ..RTL_POWER }, Sweeper { bins: 8, ..RTL_POWER }]
        .into_iter()
        .flat_map(Sweeper::draws)
    {
        let signal = television(sweeper);
        sweeper.watch(|at| 1.0 + signal(at)).assert_follows(&signal, sweeper.hop_mhz / sweeper.bins as f64);
    }
}

#[test]
fn carriers_under_load_are_busy_with_noise_in_view_and_never_free_without() {
    for sweeper in WHOLE_HOPS.draws() {
        let load_db =
            |at: At| sweeper.draw(at.hop, 15.0..27.0) + sweeper.draw(100 * (at.pass + 1) + at.hop, -5.0..5.0);
        let signal = |at: At| block(at, 0.0..496.0, load_db(at));
        sweeper.watch(|at| 1.0 + signal(at)).assert_follows(signal, 0.0);
        let inside = sweeper.watch(|at| ratio(load_db(at)));
        assert_eq!(inside.shares(|_| true).1.max(1e-9), 1e-9);
        assert!(inside.watched.lines.last().unwrap().to_string().contains("no_noise_in_view"));
    }
}

#[test]
fn gain_may_step_between_hops_and_back_off_for_a_strong_station() {
    for sweeper in RTL_POWER.draws() {
        let station = |at: At| block(at, 481.0..481.2, 35.0);
        let gain_db = |at: At| if at.hop == 4 { -8.0 } else { sweeper.draw(at.hop, -1.3..1.3) };
        sweeper.watch(|at| (1.0 + station(at)) * ratio(gain_db(at))).assert_follows(station, 0.0);
    }
}

#[test]
fn stations_at_one_place_in_most_hops_are_not_taken_for_the_receivers_shape() {
    for (sweeper, hops) in RTL_POWER.draws().zip([3, 4, 12]) {
        let station = |at: At| {
            if at.hop == 1 {
                0.0
            } else {
                block(at, 471.0 + 2.5 * at.hop as f64..471.16 + 2.5 * at.hop as f64, 25.0)
            }
        };
        let survey = Sweeper { hops, ..sweeper }.watch(|at| 1.0 + station(at));
        survey.assert_free(|at| station(at) == 0.0);
        // Eleven of twelve is what a spur does.
        assert!(hops == 12 || survey.shares(|at| station(at) > 0.0) == (1.0, 0.0), "{hops} hops");
    }
}

#[test]
fn an_overloaded_hop_is_unknown_beside_its_station() {
    for sweeper in RTL_POWER.draws() {
        let station = |at: At| block(at, 481.0..481.2, 35.0);
        let survey = sweeper
            .watch(|at| station(at) + if at.hop == 4 { ratio(sweeper.draw(0, 8.0..14.0)) } else { 1.0 });
        survey.assert_busy(|at| station(at) > 0.0);
        survey.assert_free(|at| at.hop != 4);
        let (busy, free) = survey.shares(|at| at.hop == 4 && station(at) == 0.0);
        assert!(busy == 0.0 && free < 0.01, "{busy} busy, {free} free");
    }
}

#[test]
fn the_floor_follows_an_antennas_ripple_and_the_evenings_drift() {
    for sweeper in (Sweeper { passes: 100, ..RTL_POWER }).draws() {
        let signal = |at: At| block(at, 490.3..497.9, 10.0);
        let gain_db = |at: At| {
            0.1 * at.mhz + 3.0 * (at.mhz / sweeper.draw(0, 3.5..5.5)).sin() + 0.06 * at.pass as f64 - 50.0
        };
        sweeper.watch(|at| (1.0 + signal(at)) * ratio(gain_db(at))).assert_follows(signal, 0.1);
    }
}

#[test]
fn a_jammer_is_never_free_and_is_told_of() {
    for (sweeper, hops) in (Sweeper { passes: 120, ..RTL_POWER }).draws().zip([1, 2, 8]) {
        let is_jammed = |at: At| (10..110).contains(&at.pass);
        let survey = Sweeper { hops, ..sweeper }.watch(|at| if is_jammed(at) { 100.0 } else { 1.0 });
        assert!(survey.shares(is_jammed).1 < 1e-9 && survey.watched.stderr.contains("floor jumped by 20 dB"));
        survey.assert_free(|at| !is_jammed(at));
    }
}

#[test]
fn single_ffts_show_wide_signals_that_are_steady_or_come_and_go() {
    for sweeper in HACKRF_SWEEP.draws() {
        let wifi = |at: At, mhz: f64, db: f64| block(at, mhz - 8.3..mhz + 8.3, db);
        let three = |at: At| {
            (0..3).map(|k| wifi(at, 2412.0 + 25.0 * k as f64, sweeper.draw(k, 15.0..30.0))).sum::<f64>()
        };
        let downlink = |at: At| block(at, 2405.0..2485.0, sweeper.draw(0, 15.0..30.0));
        let fitful =
            |at: At| if sweeper.draw(at.pass, 0.0..1.0) < 0.4 { wifi(at, 2440.0, 12.0) } else { 0.0 };
        for signal in [&three as &dyn Fn(At) -> f64, &downlink, &fitful] {
            sweeper.watch(|at| 1.0 + signal(at)).assert_follows(signal, 2.0);
        }
    }
}

#[test]
fn a_baseline_hides_a_spur_whatever_noise_the_antenna_adds() {
    let sweeper = Sweeper { hops: 2, ..RTL_POWER };
    let (spur, station) = (|at: At| block(at, 471.0..471.08, 20.0), |at: At| block(at, 473.0..473.08, 35.0));
    let desk = Desk::new().with("off.csv", sweeper.log(|at| 1.0 + spur(at)));
    desk.watch("replay off.csv --save-baseline off.json");
    for antenna_db in [0.0, 2.0, 4.0, 7.0, 12.0, 20.0] {
        desk.save("on.csv", sweeper.log(|at| ratio(antenna_db) + spur(at) + station(at)));
        for frame in desk.watch("replay on.csv --baseline off.json").frames {
            assert_eq!(frame.busy_channels(), [38], "{antenna_db} dB");
            // Past 8 dB the noise could be a signal, which only the spur's own channel cannot show.
            assert!(
                if antenna_db < 8.0 { frame.unknown.is_empty() } else { frame.unknown.len() >= 62 },
                "{antenna_db} dB"
            );
        }
    }
}
