//! The receiver and the watchdog, over a scripted driver whose samples tell where and when they were taken.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Result, bail};

use super::receiver::Receiver;
use super::sample_clock::Clock;
use super::tuned::{TunedFeed, Tunings};
use super::watchdog::{Pace, Radio};
use super::worker::Open;
use crate::model::samples::{SampleFormat, Samples};
use crate::model::source::{IqInfo, Item, SourceInfo, SourceKind};
use crate::source::Source;
use crate::source::radio::abilities::{Abilities, dongle};
use crate::source::radio::driver_is_stuck;
use crate::source::radio::drivers::{Buffering, Delivery, Driver};
use crate::source::radio::gain::Gain;
use crate::source::radio::plan::Plan;

const RATE_HZ: f64 = 100e3;
const BUFFERING: Buffering = Buffering { burst: 100, settle_s: 0.0 };

#[derive(Default)]
struct Faults {
    overflow: AtomicBool,
    hung: AtomicBool,
    unplugged: AtomicBool,
    /// Claims this many times that it has nothing, though it has.
    shy_reads: AtomicUsize,
}

/// Each sample's I is its number, and its Q the frequency at which it was taken. Reads are short.
struct Scripted {
    abilities: Abilities,
    clock: Clock,
    faults: Arc<Faults>,
    next: u64,
    tunings: Vec<(u64, f64)>,
}

impl Scripted {
    fn open(clock: Clock, faults: &Arc<Faults>) -> Box<Self> {
        let next = (clock.now_s() * RATE_HZ) as u64;
        Box::new(Self { abilities: dongle(), clock, faults: faults.clone(), next, tunings: vec![(0, 0.0)] })
    }

    fn taken(&self) -> u64 {
        (self.clock.now_s() * RATE_HZ) as u64
    }
}

impl Driver for Scripted {
    fn abilities(&self) -> &Abilities {
        &self.abilities
    }

    fn set_gain(&mut self, _gain: &Gain) -> Result<Option<f64>> {
        Ok(None)
    }

    fn start(&mut self, _rate_hz: f64, _dial_hz: f64, _sweeping: bool) -> Result<Buffering> {
        Ok(BUFFERING)
    }

    fn tune(&mut self, dial_hz: f64) -> Result<()> {
        self.tunings.push((self.taken() + 3 * BUFFERING.burst as u64, dial_hz));
        Ok(())
    }

    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
        while self.faults.hung.load(Relaxed) {
            std::thread::sleep(Duration::from_millis(1));
        }
        if self.faults.unplugged.load(Relaxed) {
            bail!("unplugged");
        }
        if self.faults.overflow.swap(false, Relaxed) {
            self.next = self.taken();
            return Ok(Delivery::Overflow);
        }
        let shy = self.faults.shy_reads.try_update(Relaxed, Relaxed, |reads| reads.checked_sub(1)).is_ok();
        let count = (bytes.len() / 8).min(37);
        while shy || self.next + count as u64 > self.taken() {
            if shy || timeout.is_zero() {
                return Ok(Delivery::Nothing);
            }
            std::thread::sleep(Duration::from_micros(200));
        }
        for sample in &mut bytemuck::cast_slice_mut::<u8, [f32; 2]>(bytes)[..count] {
            let (_, hz) = self.tunings.iter().rfind(|(from, _)| *from <= self.next).unwrap();
            *sample = [self.next as f32, *hz as f32];
            self.next += 1;
        }
        Ok(Delivery::Samples(count))
    }
}

fn pairs(samples: &Samples) -> &[[f32; 2]] {
    bytemuck::cast_slice(samples.bytes())
}

#[test]
fn no_sample_from_before_a_retune_survives_however_long_the_queue() {
    let (clock, faults) = (Clock::start(), Arc::<Faults>::default());
    let mut receiver =
        Receiver::new(Scripted::open(clock, &faults), RATE_HZ, BUFFERING, clock, Arc::default()).unwrap();
    for (hop, (descheduled_ms, shy_reads)) in [(0, 0), (3, 0), (150, 0), (150, 1)].into_iter().enumerate() {
        let hz = hop as f64 + 1.0;
        std::thread::sleep(Duration::from_millis(descheduled_ms));
        // A driver whose own thread is late shows an empty queue.
        faults.shy_reads.store(shy_reads, Relaxed);
        receiver.retune(hz, 0.0).unwrap().unwrap();
        let (_, samples) = receiver.take(500).unwrap();
        assert!(pairs(&samples).iter().all(|[_, taken_at]| f64::from(*taken_at) == hz), "hop {hop}");
        assert!(pairs(&samples).windows(2).all(|two| two[1][0] == two[0][0] + 1.0));
    }
}

#[test]
fn being_descheduled_loses_nothing_while_the_driver_has_room() {
    let (clock, faults) = (Clock::start(), Arc::<Faults>::default());
    let mut receiver =
        Receiver::new(Scripted::open(clock, &faults), RATE_HZ, BUFFERING, clock, Arc::default()).unwrap();
    let (_, before) = receiver.take(500).unwrap();
    std::thread::sleep(Duration::from_millis(450));
    let (_, after) = receiver.take(60_000).unwrap();
    assert_eq!((pairs(&after)[0][0], receiver.take_loss()), (pairs(&before)[499][0] + 1.0, None));
}

/// A radio at one tuning, and a reader that checks that its items follow each other in time.
struct Watched {
    radio: Radio,
    faults: Arc<Faults>,
    end: u64,
    warnings: Vec<String>,
}

impl Watched {
    fn new() -> Self {
        let (clock, faults) = (Clock::start(), Arc::<Faults>::default());
        let signal = SourceKind::Iq(IqInfo::fixed(SampleFormat::Cf32, RATE_HZ, 0.0));
        let info = SourceInfo { name: "dongle".to_owned(), start: None, live: true, length_s: None, signal };
        let shared = faults.clone();
        let tunings = Tunings { plan: Plan::fixed(RATE_HZ, 0.0), dials_hz: vec![0.0], settle_s: 0.0 };
        let open: Open = Box::new(move |clock, pulse| {
            let receiver = Receiver::new(Scripted::open(clock, &shared), RATE_HZ, BUFFERING, clock, pulse)?;
            Ok(Box::new(TunedFeed::new(receiver, tunings.clone())))
        });
        let radio = Radio::spawn(info, open, Pace { burst_s: 0.001, block_s: 0.0 }, clock).unwrap();
        let mut watched = Self { radio, faults, end: 0, warnings: Vec::new() };
        watched.until(|item| matches!(item, Item::Samples(_)));
        watched
    }

    fn until(&mut self, mut is_awaited: impl FnMut(&Item) -> bool) {
        let clock = Clock::start();
        while clock.now_s() < 30.0 {
            let item = self.radio.read().unwrap().unwrap();
            match &item {
                Item::Samples(block) => {
                    assert!(block.position >= self.end);
                    self.end = block.end();
                }
                Item::Loss(loss) => {
                    assert_eq!(loss.position, self.end, "losses are end to end");
                    self.end += loss.samples;
                }
                Item::Warning(text) => self.warnings.push(text.clone()),
                Item::Idle => {}
                Item::Powers(_) => unreachable!(),
            }
            if is_awaited(&item) {
                return;
            }
        }
        panic!("it never came");
    }

    fn until_lost(&mut self, reason: &str, seconds: f64) {
        let mut lost = 0;
        self.until(|item| {
            lost +=
                if let Item::Loss(loss) = item { loss.samples * u64::from(loss.reason == reason) } else { 0 };
            lost as f64 > seconds * RATE_HZ
        });
    }

    /// Waits for samples whose position is their true number, to within 20 ms.
    fn until_in_step(&mut self) {
        self.until(|item| {
            matches!(item, Item::Samples(block)
                if (f64::from(pairs(&block.samples)[0][0]) - block.position as f64).abs() < 0.02 * RATE_HZ)
        });
    }
}

#[test]
fn an_overflow_is_a_counted_loss() {
    let mut watched = Watched::new();
    watched.faults.overflow.store(true, Relaxed);
    watched.until_lost("overflow", 0.0);
    watched.until_in_step();
}

#[test]
fn time_goes_on_while_a_radio_is_away_and_each_turn_is_told_once() {
    for fault in [
        |faults: &Faults, on| faults.hung.store(on, Relaxed),
        |faults: &Faults, on| faults.unplugged.store(on, Relaxed),
    ] {
        let mut watched = Watched::new();
        fault(&watched.faults, true);
        watched.until_lost("radio lost", 1.0);
        fault(&watched.faults, false);
        watched.until_in_step();
        let [went, came] = &watched.warnings[..] else { panic!("{:?}", watched.warnings) };
        assert!(went.contains("dongle: lost") && came.contains("dongle: back after"));
    }
}

#[test]
fn a_hung_driver_is_left_behind() {
    let mut watched = Watched::new();
    watched.faults.hung.store(true, Relaxed);
    watched.until_lost("radio lost", 0.0);
    drop(watched.radio);
    assert!(driver_is_stuck());
    watched.faults.hung.store(false, Relaxed);
}
