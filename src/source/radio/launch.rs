//! Starts one radio in the best way that it turns out to allow.

use anyhow::{Context, Result, anyhow, bail};

use super::abilities::Abilities;
use super::drivers::libhackrf::{SweepSetup, SweepingHackRf};
use super::drivers::{Buffering, Driver, STALE_BURSTS, connect};
use super::gain::GainSetting;
use super::known::HACKRF;
use super::known::tuners::{CRYSTAL_HZ, samples_directly};
use super::plan::firmware::{BLOCK_PERIOD_S, FirmwarePlan};
use super::plan::{Dial, Plan, Planner, SweepStyle, Watch};
use super::settings::{Address, Settings};
use super::stream::firmware::FirmwareFeed;
use super::stream::losses;
use super::stream::receiver::{LONGEST_SETTLE_S, Pulse, Receiver};
use super::stream::sample_clock::Clock;
use super::stream::tuned::{TunedFeed, Tunings};
use super::stream::watchdog::Pace;
use super::stream::worker::Open;
use crate::model::source::{IqInfo, Sweep};
use crate::model::units::compact_hz;

/// About how long a thread takes to wake and act on a burst.
const WAKING_S: f64 = 200e-6;
/// A retune this long outweighs the rest of a hop.
const SLOW_RETUNE_S: f64 = 0.003;
/// A link that is too slow for a rate loses more than this share of the samples, in a trial this long.
const MOST_LOST_SHARE: f64 = 0.1;
const TRIAL_S: f64 = 0.6;

const DIRECT_SAMPLING_MIRRORS: &str = "direct sampling cannot tell a frequency from 28.8 MHz less that \
     frequency, so above 14.4 MHz it also shows what is below: put a filter before it";

pub struct Launch<'a> {
    pub address: Address,
    pub settings: Settings,
    pub watch: &'a Watch,
    /// It is radio number `index` of `count`.
    pub index: usize,
    pub count: usize,
}

/// A radio whose samples flow, as yet unread.
pub struct Started {
    pub radio: Abilities,
    pub iq: IqInfo,
    pub by_firmware: bool,
    pub open: Open,
    pub pace: Pace,
}

impl Launch<'_> {
    pub fn start(&self) -> Result<Started> {
        let driver = connect(&self.address, &self.settings)?;
        let name = driver.abilities().name.clone();
        self.start_open(driver).context(name)
    }

    fn start_open(&self, mut driver: Box<dyn Driver>) -> Result<Started> {
        let mut radio = driver.abilities().clone();
        // The firmware neither waits to settle nor knows SoapyHackRF's settings.
        let is_plain = self.settings.settle_s.is_none() && self.settings.driver_settings.0.is_empty();
        if radio.profile.is(&HACKRF) && !radio.distant && is_plain {
            let plan = self.plan(&radio, SweepStyle::Firmware)?;
            if let Some(firmware) = &plan.firmware {
                drop(driver);
                match self.start_firmware(radio.clone(), &plan, firmware) {
                    Ok(started) => return Ok(started),
                    Err(error) => radio.warnings.push(format!(
                        "its firmware cannot sweep ({error:#}), so it hops, which is far slower: update its \
                         firmware and libhackrf to 2021.03.1 or later"
                    )),
                }
                driver = connect(&self.address, &self.settings)?;
            }
        }
        loop {
            let plan = self.plan(&radio, SweepStyle::AroundDc)?;
            let first_dial_hz = self.dials_hz(&radio, &plan)[0];
            let buffering = driver.start(plan.rate_hz, first_dial_hz, plan.hopping.is_some())?;
            if !self.lower_rate_if_lossy(&mut radio, &mut *driver, plan.rate_hz, buffering)? {
                return self.start_tuned(radio, driver, buffering, plan);
            }
            drop(driver);
            driver = connect(&self.address, &self.settings)?;
        }
    }

    fn plan(&self, radio: &Abilities, style: SweepStyle) -> Result<Plan> {
        let plan =
            Planner::new(self.watch, radio, self.settings.converter_hz, style).plan(self.index, self.count);
        // What is in doubt about the radio may be why.
        plan.map_err(|error| radio.warnings.iter().fold(error, |error, text| anyhow!("{error}\n{text}")))
    }

    /// A warning for each flag that makes no difference to this radio. Its hops will be lengthened to
    /// `least_dwell` samples.
    fn flags_without_effect(
        &self,
        radio: &Abilities,
        plan: &Plan,
        style: SweepStyle,
        least_dwell: usize,
    ) -> Vec<String> {
        let is_same_for = |watch: Watch| {
            let planner = Planner::new(&watch, radio, self.settings.converter_hz, style);
            planner.plan(self.index, self.count).is_ok_and(|other| other == *plan)
        };
        let mut warnings = Vec::new();
        let mut warn = |flag: &str, reason: &str| warnings.push(format!("{flag} has no effect, as {reason}"));
        if self.watch.dwell_s.is_some() {
            let without_dwell = Watch { dwell_s: None, ..self.watch.clone() };
            match plan.hopping {
                None => warn("--dwell", "it stays at one tuning"),
                Some(hopping) if hopping.dwell <= least_dwell || is_same_for(without_dwell) => {
                    let dwell_ms = 1e3 * hopping.dwell.max(least_dwell) as f64 / plan.rate_hz;
                    warn("--dwell", &format!("it listens for {dwell_ms:.1} ms at each hop anyway"));
                }
                Some(_) => {}
            }
        }
        if self.settings.settle_s.is_some() && plan.hopping.is_none() {
            warn("--settle", "it stays at one tuning");
        }
        if self.watch.split && self.count == 1 {
            warn("--split", "it is the only radio: give --device for each of several");
        } else if self.watch.split && is_same_for(Watch { split: false, ..self.watch.clone() }) {
            warn("--split", "it would watch the same without it");
        }
        warnings
    }

    fn dials_hz(&self, radio: &Abilities, plan: &Plan) -> Vec<f64> {
        let dial = Dial { converter_hz: self.settings.converter_hz, ppm: radio.residual_ppm };
        plan.centers_hz.iter().map(|center| dial.reading_for(*center)).collect()
    }

    /// A driver lists the rates of its converter, not those that its link carries. True if this one is
    /// too much, and the radio is now held to half of it.
    fn lower_rate_if_lossy(
        &self,
        radio: &mut Abilities,
        driver: &mut dyn Driver,
        rate_hz: f64,
        buffering: Buffering,
    ) -> Result<bool> {
        let limit_hz = (rate_hz / 2.0).max(radio.steady_rates()[0]);
        if self.watch.rate_hz.is_some() || radio.profile.is_tested || limit_hz >= rate_hz {
            return Ok(false);
        }
        let lost = losses::measure(driver, rate_hz, buffering, TRIAL_S, &Pulse::default())?.share;
        if lost <= MOST_LOST_SHARE {
            return Ok(false);
        }
        radio.rates_hz.retain(|rates| *rates.start() <= limit_hz);
        radio.rates_hz.iter_mut().for_each(|rates| *rates = *rates.start()..=rates.end().min(limit_hz));
        radio.warnings.push(format!(
            "it lost {:.0}% of its samples at --rate {}, so a lower rate is used: try a faster port",
            100.0 * lost,
            compact_hz(rate_hz)
        ));
        Ok(true)
    }

    fn start_tuned(
        &self,
        mut radio: Abilities,
        mut driver: Box<dyn Driver>,
        buffering: Buffering,
        mut plan: Plan,
    ) -> Result<Started> {
        let (rate_hz, burst) = (plan.rate_hz, buffering.burst);
        let settle_s = self.settings.settle_s.unwrap_or(buffering.settle_s);
        let tune_s = plan.hopping.map_or(0.0, |_| time_tuning(&mut *driver, &self.dials_hz(&radio, &plan)));
        let mut style = SweepStyle::AroundDc;
        if tune_s >= SLOW_RETUNE_S && radio.clean_at_dc {
            style = SweepStyle::ThroughDc;
            plan = self.plan(&radio, style)?;
        }
        // A hop has to wait for a whole burst anyway. It starts a little way into it.
        let least_dwell = burst * 3 / 4;
        radio.warnings.extend(self.flags_without_effect(&radio, &plan, style, least_dwell));
        let mut hop_s = 0.0;
        if let Some(hopping) = &mut plan.hopping {
            hopping.dwell = hopping.dwell.max(least_dwell);
            // A retune comes just after a burst, so a hop takes a whole number of them.
            let samples = STALE_BURSTS * burst + hopping.dwell + (WAKING_S * rate_hz) as usize;
            let wait_s = settle_s.max(tune_s.min(LONGEST_SETTLE_S));
            hop_s = tune_s + wait_s + samples.next_multiple_of(burst) as f64 / rate_hz;
        }
        let dials_hz = self.dials_hz(&radio, &plan);
        let is_mirrored = |dial_hz: &f64| dial_hz + rate_hz / 2.0 > CRYSTAL_HZ / 2.0;
        if samples_directly(&self.settings.driver_settings) && dials_hz.iter().any(is_mirrored) {
            radio.warnings.push(DIRECT_SAMPLING_MIRRORS.to_owned());
        }
        let iq = self.describe(&radio, &plan, hop_s * dials_hz.len() as f64);

        let (address, settings) = (self.address.clone(), self.settings.clone());
        let (tunings, mut running) = (Tunings { plan, dials_hz, settle_s }, Some(driver));
        let open: Open = Box::new(move |clock, pulse| {
            let reopen = || {
                let mut driver = connect(&address, &settings)?;
                driver.start(rate_hz, tunings.dials_hz[0], tunings.plan.hopping.is_some()).map(|_| driver)
            };
            let receiver =
                Receiver::new(running.take().map_or_else(reopen, Ok)?, rate_hz, buffering, clock, pulse)?;
            Ok(Box::new(TunedFeed::new(receiver, tunings.clone())))
        });
        let pace = Pace { burst_s: burst as f64 / rate_hz, block_s: hop_s };
        Ok(Started { radio, iq, by_firmware: false, open, pace })
    }

    fn start_firmware(&self, mut radio: Abilities, plan: &Plan, firmware: &FirmwarePlan) -> Result<Started> {
        let (Address::Soapy(address), GainSetting::Stages(stages, _)) =
            (&self.address, radio.amplifiers.setting_for(&self.settings.gain)?)
        else {
            bail!("its gain is not set by stage");
        };
        let gain_of = |name| stages.iter().find(|(stage, _)| stage == name).map_or(0, |(_, db)| *db as u32);
        let setup = SweepSetup {
            serial: address.get("serial").context("its serial number is unknown")?.to_owned(),
            plan: firmware.clone(),
            gains: ["LNA", "VGA", "AMP"].map(gain_of),
            bias_tee: self.settings.bias_tee,
        };
        let (mut running, centers_hz) = (Some(SweepingHackRf::start(&setup)?), plan.centers_hz.clone());
        let open: Open = Box::new(move |clock, pulse| {
            let radio = running.take().map_or_else(|| SweepingHackRf::start(&setup), Ok)?;
            Ok(Box::new(FirmwareFeed::new(radio, &setup.plan, centers_hz.clone(), clock, pulse)))
        });
        radio.warnings.extend(self.flags_without_effect(&radio, plan, SweepStyle::Firmware, 0));
        let iq = self.describe(&radio, plan, firmware.pass_s());
        // A transfer holds 16 blocks, and none is handed on until a pass starts.
        let pace = Pace { burst_s: 16.0 * BLOCK_PERIOD_S, block_s: firmware.pass_s() };
        Ok(Started { radio, iq, by_firmware: true, open, pace })
    }

    fn describe(&self, radio: &Abilities, plan: &Plan, pass_s: f64) -> IqInfo {
        let sweep = plan.hopping.map(|hopping| Sweep {
            reach_hz: hopping.view.reach_hz,
            guard_hz: hopping.view.guard_hz,
            dwell: hopping.dwell,
            blocks: plan.firmware.as_ref().map_or(1, |firmware| firmware.blocks),
            pass_s,
        });
        IqInfo {
            format: radio.format,
            rate_hz: plan.rate_hz,
            centers_hz: plan.centers_hz.clone(),
            sweep,
            gain_db: radio.gain_db,
            offset_db: self.settings.offset_db,
            full_scale: radio.full_scale,
        }
    }
}

/// The shortest of a few retunes, which is the one least disturbed. Any that fail are reported when the
/// sweep meets them.
fn time_tuning(driver: &mut dyn Driver, dials_hz: &[f64]) -> f64 {
    let times_s = [1, 2, 0].map(|hop| {
        let clock = Clock::start();
        driver.tune(dials_hz[hop % dials_hz.len()]).ok().map(|()| clock.now_s())
    });
    times_s.into_iter().flatten().min_by(f64::total_cmp).unwrap_or(0.0)
}
