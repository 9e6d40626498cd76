//! Bytes a frame and accuracy under loss, for filter-bank reports, full vectors and a plain list of busy
//! channels: the table in docs/deployment.md.

use rand::seq::index::sample;
use sparsense::State;
use sparsense::internals::packet::Header;
use sparsense::internals::simulation::{Network, SimulatedNode, lose};
use sparsense::internals::uplink::Margin;

const FRAMES: usize = 300;
const LOSS: f64 = 0.3;

/// The odds of losing a report that `--margin` plans for.
const FAILURE: f64 = 4e-4;

#[derive(Clone, Copy)]
struct Case {
    channels: usize,
    busy: usize,
    packet_bytes: usize,
}

/// Payload bytes and packets a frame, and the share of channel-frames that come out right under loss.
struct Cost {
    bytes: usize,
    packets: usize,
    right: f64,
}

impl Case {
    /// Through the real packer, hub and decoder. Without a margin the node sends full vectors.
    fn measure(self, margin: Option<Margin>, copies: usize) -> Cost {
        let site = SimulatedNode::with(0, self.channels, [], |sending, _| {
            (sending.margin, sending.packet_bytes) = (margin, self.packet_bytes);
        });
        let mut network = Network::new(vec![site]);
        let (mut bytes, mut packets, mut truths, mut frames) = (0, 0, Vec::new(), Vec::new());
        for _ in 0..FRAMES {
            // New channels in every frame, so that the last frame's answer is no help.
            let hears = sample(&mut network.rng, self.channels, self.busy).into_vec();
            let truth = truths.push_mut(vec![State::Free; self.channels]);
            hears.iter().for_each(|&channel| truth[channel] = State::Busy);
            network.sites[0].hears = hears;
            frames.extend(network.run(1, |messages, rng| {
                let reports: Vec<_> = messages.extract_if(.., |message| !message.retained).collect();
                bytes += copies * reports.iter().map(|message| message.payload.len()).sum::<usize>();
                packets += copies * reports.len();
                messages.extend(std::iter::repeat_n(reports, copies).flatten());
                lose(LOSS)(messages, rng);
            }));
        }
        let states =
            frames.iter().zip(&truths).flat_map(|(frame, truth)| frame.bands[0].states.iter().zip(truth));
        let right = states.filter(|(state, truth)| state == truth).count() as f64;
        Cost {
            bytes: bytes / FRAMES,
            packets: packets / FRAMES,
            right: right / (frames.len() * self.channels) as f64,
        }
    }

    /// Worked out, since sparsense sends no lists: our header, then two bytes of channel and two of level for
    /// each, and every packet speaking for its own stretch of the band.
    fn list(self, copies: usize) -> Cost {
        let header =
            Header { duration_ms: 50, threshold: 256, scatter: 1925, ..Header::default() }.overhead() - 3;
        let packets = self.busy.div_ceil((self.packet_bytes - header) / 4);
        let bytes = packets * header + 4 * self.busy;
        Cost { bytes: copies * bytes, packets: copies * packets, right: 1.0 - LOSS.powi(copies as i32) }
    }
}

fn main() {
    println!("| Busy, packet size | Report | Bytes (packets) | Right at 30% loss | With a margin | Right |");
    println!("| --- | --- | --: | --: | --: | --: |");
    let cases = [(70, 2, 1200), (500, 10, 1200), (500, 10, 51), (500, 50, 51), (500, 300, 1200)];
    for (channels, busy, packet_bytes) in cases {
        let case = Case { channels, busy, packet_bytes };
        let repeated = |cost: &dyn Fn(usize) -> Cost| {
            let once = cost(1);
            let copies = ((FAILURE / once.packets as f64).ln() / LOSS.ln()).ceil() as usize;
            [once, cost(copies)]
        };
        let mut title = format!("{busy} of {channels}, {packet_bytes} B");
        for (name, costs) in [
            ("filter bank", [0.0, LOSS].map(|loss| case.measure(Some(Margin::Fixed(loss)), 1))),
            ("full vector", repeated(&|copies| case.measure(None, copies))),
            ("list", repeated(&|copies| case.list(copies))),
        ] {
            let cells =
                costs.map(|cost| format!("{} ({}) | {:.1}%", cost.bytes, cost.packets, 100.0 * cost.right));
            println!("| {} | {name} | {} |", std::mem::take(&mut title), cells.join(" | "));
        }
    }
}
