//! What reports cost, beside plain lists of channels: the tables in docs/deployment.md.
//! A number as the argument sets the seconds for which real nodes are metered; 0 leaves that out, and `meter` all else.

#[path = "../tests/support/broker.rs"]
mod broker;
#[path = "support/meter.rs"]
mod meter;
#[path = "../tests/support/process.rs"]
mod process;

use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sparsense::State;
use sparsense::internals::packet::changes::{ChangePacket, Notes, Series};
use sparsense::internals::simulation::{Network, SimulatedNode, lose, steady_db};
use sparsense::internals::uplink::Margin;
use sparsense::recovery::UpdateMode;

const CHANNELS: usize = 500;
const FRAMES: usize = 2000;
const FRAMES_A_SECOND: usize = 20;
const LOSS: f64 = 0.3;

/// The odds of losing a report that `--margin` plans for.
const FAILURE: f64 = 4e-4;

/// A plain list has two bytes of channel and two of level. The list of changes is packed as tightly as our own
/// packets: nine bits for each, and two bits for a frame within a batch.
const LIST_ENTRY_BITS: usize = 32;
const CHANGE_ENTRY_BITS: usize = 18;
const BATCHED_FRAME_BITS: usize = 2;

struct Case {
    title: &'static str,
    steady: usize,
    /// So many more channels are drawn afresh, at this pace.
    moving: usize,
    every_frames: usize,
    packet_bytes: usize,
}

/// Payload bytes a frame, and the share of channel-frames that come out right.
struct Cost {
    bytes: f64,
    right: f64,
}

impl Case {
    /// Each frame's busy channels. Slow ones are on and off in turn, so that each step is one change apiece.
    fn truths(&self) -> Vec<Vec<usize>> {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let step = |step: usize| {
            let count = if self.every_frames > 1 && step.is_multiple_of(2) { 0 } else { self.moving };
            let moving = sample(&mut rng, CHANNELS - self.steady, count).into_iter();
            let scatter = |channel: usize| channel * 211 % CHANNELS;
            let busy: Vec<_> =
                (0..self.steady).chain(moving.map(|it| it + self.steady)).map(scatter).collect();
            vec![busy; self.every_frames]
        };
        (0..FRAMES / self.every_frames).flat_map(step).collect()
    }

    /// Through the real packer, hub and decoder.
    fn measure(&self, update: UpdateMode, margin: f64, batch_ms: Option<u32>, loss: f64) -> Cost {
        let mut node = SimulatedNode::with(0, CHANNELS, [], |sending, announcement| {
            (sending.margin, sending.packet_bytes) = (Some(Margin::Fixed(margin)), self.packet_bytes);
            (sending.update, announcement.batch_ms) = (update, batch_ms);
        });
        node.level_db = steady_db;
        let (mut network, truths) = (Network::new(vec![node]), self.truths());
        let (mut bytes, mut frames) = (0, Vec::new());
        for truth in &truths {
            network.sites[0].hears.clone_from(truth);
            frames.extend(network.run(1, |messages, rng| {
                bytes += messages.iter().filter(|it| !it.retained).map(|it| it.payload.len()).sum::<usize>();
                lose(loss)(messages, rng);
            }));
        }
        let mut right = 0;
        for (frame, busy) in frames.iter().zip(&truths) {
            let mut truth = [State::Free; CHANNELS];
            busy.iter().for_each(|&channel| truth[channel] = State::Busy);
            right += frame.bands[0].states.iter().zip(truth).filter(|(state, truth)| *state == truth).count();
        }
        Cost { bytes: bytes as f64 / FRAMES as f64, right: right as f64 / (frames.len() * CHANNELS) as f64 }
    }

    /// Modelled, since sparsense sends no lists. Packets have our header, with a count of the changes so far in place
    /// of the check. With `changes`, the whole list goes once a second, or when it is the shorter.
    fn list(&self, changes: bool, margin: bool, batch: usize, loss: f64) -> Cost {
        let first = Notes { duration_ms: 50, threshold: 256, scatter: 1925, ..Notes::default() };
        let series = Series { packets: 1, first, ..Series::default() };
        let header = ChangePacket { series, ..ChangePacket::default() }.encode(0).len();
        let (truths, mut rng) = (self.truths(), ChaCha8Rng::seed_from_u64(2));
        let (mut bytes, mut right, mut is_current) = (0, 0, false);
        for start in (0..FRAMES).step_by(batch) {
            let differing =
                |a: &[usize], b: &[usize]| a.iter().filter(|channel| !b.contains(channel)).count();
            let changed = |frame: usize| {
                let (now, before) = (&truths[frame], &truths[frame.saturating_sub(1)]);
                differing(now, before) + differing(before, now)
            };
            let is_whole = |frame: usize| {
                !changes || frame.is_multiple_of(FRAMES_A_SECOND) || truths[frame].len() <= changed(frame)
            };
            let entries = |frame: usize| if is_whole(frame) { truths[frame].len() } else { changed(frame) };
            let entry_bits = if changes { CHANGE_ENTRY_BITS } else { LIST_ENTRY_BITS };
            let bits: usize =
                (start..start + batch).map(|it| BATCHED_FRAME_BITS + entry_bits * entries(it)).sum();
            let packets = bits.div_ceil(8 * (self.packet_bytes - header));
            let copies =
                if margin { ((FAILURE / packets as f64).ln() / LOSS.ln()).ceil() as usize } else { 1 };
            bytes += copies * (packets * header + bits / 8);
            let came = (0..packets).filter(|_| !rng.random_bool(loss.powi(copies as i32))).count();
            is_current = match is_whole(start) {
                true => came == packets || (is_current && changed(start) == 0),
                false => is_current && (came == packets || changed(start) == 0),
            };
            // Each packet of a whole list speaks for its own stretch of the band.
            let share = if is_whole(start) || is_current { came * CHANNELS / packets } else { 0 };
            right += share * batch;
        }
        Cost { bytes: bytes as f64 / FRAMES as f64, right: right as f64 / (FRAMES * CHANNELS) as f64 }
    }
}

fn compare() {
    println!(
        "| Of 500 channels | Report | Bytes | In batches of 1 s | Right at 30% loss | Bytes with a margin | Right |"
    );
    println!("| --- | --- | --: | --: | --: | --: | --: |");
    let case = |title, steady, moving, every_frames, packet_bytes| Case {
        title,
        steady,
        moving,
        every_frames,
        packet_bytes,
    };
    for case in [
        case("10 steady, and 1 changes each second", 10, 1, 20, 1200),
        case("300 steady, and 1 changes each second", 300, 1, 20, 1200),
        case("10 new ones in every frame", 0, 10, 1, 1200),
        case("50 new ones in every frame; packets of 51 bytes", 0, 50, 1, 51),
    ] {
        let ours = |update, batch_ms: Option<u32>| {
            let batched = batch_ms.map(|_| case.measure(update, 0.0, batch_ms, 0.0));
            (case.measure(update, 0.0, None, LOSS), batched, case.measure(update, LOSS, None, LOSS))
        };
        let list = |changes| {
            let batched = Some(case.list(changes, false, FRAMES_A_SECOND, 0.0));
            (case.list(changes, false, 1, LOSS), batched, case.list(changes, true, 1, LOSS))
        };
        let mut title = case.title;
        for (name, (plain, batched, margin)) in [
            ("following change", ours(UpdateMode::Dynamic, Some(1000))),
            ("whole", ours(UpdateMode::Full, None)),
            ("list", list(false)),
            ("list of changes", list(true)),
        ] {
            let batched = batched.map_or(String::new(), |cost| format!("{:.1}", cost.bytes));
            let (title, rights) =
                (std::mem::take(&mut title), [plain.right, margin.right].map(|it| 100.0 * it));
            println!(
                "| {title} | {name} | {:.0} | {batched} | {:.0}% | {:.0} | {:.2}% |",
                plain.bytes, rights[0], margin.bytes, rights[1]
            );
        }
    }
}

fn main() -> anyhow::Result<()> {
    if !std::env::args().any(|argument| argument == "meter") {
        compare();
    }
    meter::run(std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(120))
}
