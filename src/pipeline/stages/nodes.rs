//! Starts the nodes' half of the pipeline: sources in, readings out.

use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, bounded};
use jiff::Timestamp;

use super::capture::{Capture, Job};
use super::detection::{Detection, News};
use super::replay_room;
use crate::model::source::SourceKind;
use crate::node::spectrum::Channelizer;
use crate::pipeline::chain::ReceiveChain;
use crate::pipeline::playback::Playback;
use crate::pipeline::threads::{Stage, Threads};

/// About half a second at HackRF's top rate, to ride out a busy machine. A fast sweep's short blocks
/// get room for a second.
const LIVE_STEPS: usize = 128;

/// For each of a replay's workers: enough that none runs dry while detection waits for a core.
const REPLAY_STEPS: usize = 4;

const PACED_READINGS: usize = 8;

/// A replay's readings run ahead by no more samples than this, which a triggered recording must hold meanwhile.
const REPLAY_SAMPLES: f64 = 16e6;

/// Running nodes. Dropping the queues winds them down.
pub struct RunningNodes {
    pub news: Vec<Receiver<News>>,
    stages: Vec<Stage>,
}

impl RunningNodes {
    /// `start` is the time of offset zero.
    pub fn start(
        chains: Vec<ReceiveChain>,
        start: Timestamp,
        playback: &Arc<Playback>,
        threads: &Threads,
    ) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let rate_hz = |chain: &ReceiveChain| chain.node.geometry().map_or(0.0, |geometry| geometry.rate_hz);
        let total_hz: f64 = chains.iter().map(rate_hz).sum();
        let nodes = chains.len();
        let (mut news, mut stages) = (Vec::new(), Vec::new());
        for chain in chains {
            // Nodes share the cores in proportion to their sample rates.
            let workers = (cores as f64 * rate_hz(&chain) / total_hz).ceil() as usize;
            let readings = if chain.source.info().live || playback.is_paced() {
                PACED_READINGS
            } else {
                replay_readings(&chain, nodes)
            };
            let ReceiveChain { source, node, info, timeline } = chain;
            let channelizers: Vec<_> = (0..workers).filter_map(|_| node.channelizer()).collect();
            let live = source.info().live;
            let live_steps = LIVE_STEPS.max(source.info().signal.sweep_blocks_per_s());
            let replay_steps = match &source.info().signal {
                SourceKind::Iq(_) => REPLAY_STEPS * workers,
                SourceKind::Powers(log) => replay_room(nodes * log.bins.count()),
            };
            let (steps, step_queue) = bounded(if live { live_steps } else { replay_steps });
            let cutter = node.cutter(timeline);
            let capture = Capture::new(source, cutter, timeline, steps, playback.clone());
            stages.extend(if live || channelizers.is_empty() {
                read_ahead(capture, channelizers, live_steps, threads)
            } else {
                read_in_turns(capture, channelizers, threads)
            });
            let (told, heard) = bounded(readings);
            let detection = Detection { node, name: info.name, start, told };
            stages.push(threads.spawn("detection", move |threads| detection.run(&step_queue, threads)));
            news.push(heard);
        }
        Self { news, stages }
    }

    /// Waits for the sources to close.
    pub fn join(self, threads: &Threads) {
        drop(self.news);
        self.stages.into_iter().for_each(|stage| threads.join(stage));
    }
}

fn replay_readings(chain: &ReceiveChain, nodes: usize) -> usize {
    let room = replay_room(chain.info.bands.iter().map(|band| nodes * band.count()).sum());
    let Some(iq) = chain.source.info().signal.iq() else { return room };
    let frame_s = iq.sweep.map_or(chain.timeline.frame_s, |sweep| sweep.pass_s);
    ((REPLAY_SAMPLES / (frame_s * iq.rate_hz * nodes as f64)) as usize).clamp(2, room)
}

/// Gives the source a thread of its own, so that a radio is read however busy the workers are.
fn read_ahead(
    mut capture: Capture,
    channelizers: Vec<Channelizer>,
    steps: usize,
    threads: &Threads,
) -> Vec<Stage> {
    let (jobs, queue) = bounded(steps);
    let read = threads.spawn("capture", move |threads| {
        while let Some(job) = capture.next_job(threads)? {
            threads.send(&jobs, job);
        }
        Ok(())
    });
    let work = |mut channelizer| {
        let queue: Receiver<Job> = queue.clone();
        threads.spawn("channelizer", move |threads| {
            while let Some(job) = threads.receive(&queue) {
                job.run(&mut channelizer);
            }
            Ok(())
        })
    };
    channelizers.into_iter().map(work).chain([read]).collect()
}

/// Has each worker read its own next piece, so that the samples are still in that core's cache.
fn read_in_turns(capture: Capture, channelizers: Vec<Channelizer>, threads: &Threads) -> Vec<Stage> {
    let capture = Arc::new(Mutex::new(capture));
    let work = |mut channelizer| {
        let capture = capture.clone();
        threads.spawn("channelizer", move |threads| {
            // A poisoned lock means that another worker has failed, and has said why.
            let next_job = || capture.lock().map_or(Ok(None), |mut capture| capture.next_job(threads));
            while let Some(job) = next_job()? {
                job.run(&mut channelizer);
            }
            Ok(())
        })
    };
    channelizers.into_iter().map(work).collect()
}
