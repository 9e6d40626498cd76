//! Times each stage of the pipeline on one thread, as shares of the whole and against the bare FFT.

#[path = "support/fft.rs"]
mod fft;
#[path = "support/scene.rs"]
mod scene;

use std::collections::BTreeMap;
use std::sync::Arc;

use fft::{bare_fft_rate, thread_cpu_s};
use sparsense::internals::*;
use sparsense::recovery::UpdateMode;

const SECONDS: f64 = 3.0;

/// CPU seconds by stage.
#[derive(Default)]
struct Stopwatch(BTreeMap<&'static str, f64>);

impl Stopwatch {
    fn time<T>(&mut self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let started_s = thread_cpu_s();
        let result = work();
        *self.0.entry(stage).or_default() += thread_cpu_s() - started_s;
        result
    }
}

/// Returns the stages' times and the busy share.
fn run(iq: &IqInfo, blocks: &[Arc<Block>], measurements: Measurements) -> (Stopwatch, f64) {
    let bands = vec![Arc::new(Band::even(90e6, 20e6 / 256.0, 256).unwrap())];
    let settings = Settings { measurements, ..Settings::default() };
    let mut node = Node::new(&SourceKind::Iq(iq.clone()), &bands, &settings).unwrap();

    let (mut cutter, mut channelizer) =
        (node.cutter(Timeline::whole(settings.frame_s)).unwrap(), node.channelizer().unwrap());
    let info = NodeInfo { name: "bench".into(), bands, filters: settings.filters };
    let mut frame_builder =
        FrameBuilder::new(Fusion::new(settings.method, UpdateMode::Dynamic), Default::default(), vec![info]);
    let (mut survey, mut json, mut watch) =
        (Survey::new(Default::default()), JsonSink(std::io::sink()), Stopwatch::default());
    for block in blocks {
        watch.time("1 cut", || cutter.push(block));
        while let Some(cut) = cutter.next_cut() {
            match cut {
                Cut::Piece(piece) => watch.time("2 channelize", || node.absorb(channelizer.run(&piece))),
                Cut::Frame(end) => {
                    let (reading, _) =
                        watch.time("3 floor, levels, filter bank", || node.close(end, &mut Vec::new()));
                    let frame = watch.time("4 recover, decide", || {
                        frame_builder.frame(end.interval, &[Some(&reading)], &|| false).unwrap()
                    });
                    watch.time("5 survey, JSON", || {
                        survey.observe(&frame);
                        json.write(&Message::Frame(frame.into())).unwrap();
                    });
                }
                Cut::Gap(_) => {}
            }
        }
    }
    let summary = survey.finish().1;
    (watch, summary.busy as f64 / summary.channel_frames as f64)
}

fn main() {
    let mut source =
        open_scene(&Scene::parse(&scene::busy_scene(20e6, 256, 20e6 / 256.0, SECONDS)).unwrap()).remove(0);
    let SourceKind::Iq(iq) = source.info().signal.clone() else { unreachable!() };
    let block = |item| if let Item::Samples(block) = item { Some(block) } else { None };
    let blocks: Vec<_> = std::iter::from_fn(|| source.read().unwrap()).filter_map(block).collect();

    let total = |watch: &Stopwatch| watch.0.values().sum::<f64>();
    let best = |measurements| {
        (0..5)
            .map(|_| run(&iq, &blocks, measurements))
            .min_by(|a, b| total(&a.0).total_cmp(&total(&b.0)))
            .unwrap()
    };
    let ((mixed, busy), (unmixed, _)) = (best(Measurements::Auto), best(Measurements::All));
    println!("Stages: 256 channels, 20 MS/s, {:.1}% busy", 100.0 * busy);
    for (stage, seconds) in &mixed.0 {
        println!("  {:<30}{:5.1}%", &stage[2..], 100.0 * seconds / total(&mixed));
    }
    // The filter bank's cost is what mixing adds to its stage.
    let stage = |watch: &Stopwatch, number: usize| *watch.0.values().nth(number - 1).unwrap();
    let compression = (stage(&mixed, 3) - stage(&unmixed, 3)).max(0.0) + stage(&mixed, 4);
    println!(
        "  filter bank and recovery: {:.1}% of the CPU (target: under 20%)",
        100.0 * compression / total(&mixed)
    );
    let bare = (0..5).map(|_| bare_fft_rate()).fold(0.0, f64::max);
    println!(
        "  channelizer alone: {:.0}% of the bare FFT",
        100.0 * SECONDS * iq.rate_hz / stage(&mixed, 2) / bare
    );
}
