//! Ten million frames through the threaded pipeline, with faults injected: memory must stay flat and the
//! counters must add up. A number as the argument sets the frames.

#[path = "support/usage.rs"]
mod usage;

use std::sync::Arc;

use anyhow::{Result, ensure};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use sparsense::internals::*;
use sparsense::recovery::UpdateMode;
use usage::Usage;

/// The command's own, since it is the command's memory that must stay flat.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RATE_HZ: f64 = 64e3;
const FRAME_SAMPLES: u64 = 128;
const CHANNELS: usize = 32;

const SCENE: &str = "center = 0\nrate = '64k'\nsample-format = 'cf32'\nduration = 20
[[transmitter]]\nfrequency = '9k'\nwidth = '2k'\nsnr-db = 25\non = '20ms'\noff = '50ms'\nrandom = true
[[transmitter]]\nfrequency = '-15k'\nwidth = '5k'\nsnr-db = 20\non = '5ms'\noff = '200ms'\nrandom = true";

/// Loops a scene's blocks. One in twenty is lost, spoiled by NaN, clipped or silent.
struct Faulty {
    info: SourceInfo,
    blocks: Vec<Samples>,
    position: u64,
    rng: Xoshiro256PlusPlus,
}

impl Source for Faulty {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self) -> Result<Option<Item>> {
        let mut samples = self.blocks[self.rng.random_range(0..self.blocks.len())].clone();
        let (position, Samples::Cf32(values)) = (self.position, &mut samples) else { unreachable!() };
        match self.rng.random_range(0..80) {
            0 => {
                let samples = self.rng.random_range(1..20 * FRAME_SAMPLES);
                self.position += samples;
                return Ok(Some(Item::Loss(Loss { position, samples, reason: "overflow".into() })));
            }
            1 => values[100] = f32::NAN,
            2 => values.iter_mut().for_each(|value| *value = (*value * 100.0).clamp(-1.0, 1.0)),
            3 => values.fill(0.0),
            _ => {}
        }
        self.position += samples.count() as u64;
        Ok(Some(Item::Samples(Arc::new(Block { position, center_hz: 0.0, hop: None, samples }))))
    }
}

/// Counts the messages, and holds the summary to them.
#[derive(Default)]
struct Auditor {
    expected_frames: u64,
    frames: u64,
    events: u64,
    gaps: u64,
    lost: u64,
    memory_mb: Vec<f64>,
}

impl Sink for Auditor {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Frame(_) => {
                self.frames += 1;
                if self.frames.is_multiple_of(self.expected_frames / 10) {
                    self.memory_mb.push(Usage::of(std::process::id())?.resident_mb);
                }
            }
            Message::Event(_) => self.events += 1,
            Message::Gap(gap) => (self.gaps, self.lost) = (self.gaps + 1, self.lost + gap.samples),
            Message::Summary(sum) => {
                println!(
                    "{} frames, {} transmissions, {} gaps; MB at each tenth: {:.1?}",
                    sum.frames, sum.events, sum.gaps, self.memory_mb
                );
                ensure!([sum.frames, self.frames] == [self.expected_frames; 2], "frames went missing");
                ensure!(
                    (sum.events, sum.gaps, sum.lost_samples) == (self.events, self.gaps, self.lost),
                    "the summary disagrees"
                );
                ensure!(
                    sum.busy + sum.free + sum.unknown == self.frames * CHANNELS as u64,
                    "states do not add up"
                );
                let unaccounted =
                    (self.frames * FRAME_SAMPLES) as i64 - (sum.samples + sum.lost_samples) as i64;
                ensure!(unaccounted == 0, "{unaccounted} samples were neither taken nor lost");
                let growth = self.memory_mb[9] / self.memory_mb[0];
                ensure!(growth < 1.1, "memory grew {growth:.2} times");
                println!(
                    "The counters add up, and memory ends at {growth:.2} times that after the first tenth."
                );
            }
            _ => {}
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let frames = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(10_000_000u64);
    let mut scene = open_scene(&Scene::parse(SCENE)?).remove(0);
    let samples = |item| if let Item::Samples(block) = item { Some(block.samples.clone()) } else { None };
    let blocks = std::iter::from_fn(|| scene.read().unwrap()).filter_map(samples).collect();
    let source =
        Faulty { info: scene.info().clone(), blocks, position: 0, rng: SeedableRng::seed_from_u64(1) };

    let bands = vec![Arc::new(Band::even(-RATE_HZ / 2.0, RATE_HZ / CHANNELS as f64, CHANNELS)?)];
    let settings = Settings { frame_s: FRAME_SAMPLES as f64 / RATE_HZ, ..Settings::default() };
    let chain = ReceiveChain {
        node: Node::new(&source.info.signal, &bands, &settings)?,
        source: Box::new(source),
        info: NodeInfo { name: "soak".into(), bands, filters: settings.filters },
        timeline: Timeline { until_s: frames as f64 * settings.frame_s, ..Timeline::whole(settings.frame_s) },
    };
    let threads = Threads::default();
    let sinks: Vec<Box<dyn Sink>> = vec![
        Box::new(Auditor { expected_frames: frames, ..Auditor::default() }),
        Box::new(JsonSink(std::io::sink())),
    ];
    let (start, playback) = Default::default();
    let centre = FusionStage {
        start,
        method: settings.method,
        update: UpdateMode::Dynamic,
        playback,
        reopen: None,
        lingers: false,
    };
    centre.run(vec![chain], Outputs::start(sinks, Default::default(), false, &threads), &threads);
    threads.outcome()
}
