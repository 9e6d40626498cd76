//! Starts the nodes' half of the pipeline: sources in, readings out.

use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, bounded};
use jiff::Timestamp;

use super::capture::{Capture, Job};
use super::crew::{Crew, Stage};
use super::detection::{Detection, News};
use super::playback::Playback;
use super::station::Station;
use crate::node::channelizer::Channelizer;

/// About half a second at HackRF's top rate, to ride out a busy machine.
const LIVE_STEPS: usize = 128;

/// For each of a replay's workers: enough that none runs dry while detection waits for a core.
const REPLAY_STEPS: usize = 4;

const READINGS: usize = 8;

/// Running nodes. Dropping the queues winds them down.
pub struct Sensing {
    pub news: Vec<Receiver<News>>,
    stages: Vec<Stage>,
}

impl Sensing {
    /// `start` is the time of offset zero.
    pub fn start(stations: Vec<Station>, start: Timestamp, playback: &Arc<Playback>, crew: &Crew) -> Self {
        keep_freed_blocks();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let rate_hz = |station: &Station| station.node.geometry().map_or(0.0, |geometry| geometry.rate_hz);
        let total_hz: f64 = stations.iter().map(rate_hz).sum();
        let (mut news, mut stages) = (Vec::new(), Vec::new());
        for station in stations {
            // Nodes share the cores in proportion to their sample rates.
            let workers = (cores as f64 * rate_hz(&station) / total_hz).ceil() as usize;
            let Station { source, node, info, timeline } = station;
            let channelizers: Vec<_> = (0..workers).filter_map(|_| node.channelizer()).collect();
            let live = source.info().live;
            let (steps, step_queue) = bounded(if live { LIVE_STEPS } else { REPLAY_STEPS * workers.max(1) });
            let cutter = node.cutter(timeline);
            let capture = Capture::new(source, cutter, timeline, steps, playback.clone());
            stages.extend(if live || channelizers.is_empty() {
                read_ahead(capture, channelizers, crew)
            } else {
                read_in_turns(capture, channelizers, crew)
            });
            let (told, heard) = bounded(READINGS);
            let detection = Detection { node, name: info.name, start, told };
            stages.push(crew.spawn("detection", move |crew| detection.run(&step_queue, crew)));
            news.push(heard);
        }
        Self { news, stages }
    }

    /// Waits for the sources to close.
    pub fn join(self, crew: &Crew) {
        drop(self.news);
        self.stages.into_iter().for_each(|stage| crew.join(stage));
    }
}

/// Gives the source a thread of its own, so that a radio is read however busy the workers are.
fn read_ahead(mut capture: Capture, channelizers: Vec<Channelizer>, crew: &Crew) -> Vec<Stage> {
    let (jobs, queue) = bounded(LIVE_STEPS);
    let read = crew.spawn("capture", move |crew| {
        while let Some(job) = capture.next_job(crew)? {
            crew.send(&jobs, job);
        }
        Ok(())
    });
    let work = |mut channelizer| {
        let queue: Receiver<Job> = queue.clone();
        crew.spawn("channelizer", move |crew| {
            while let Some(job) = crew.receive(&queue) {
                job.run(&mut channelizer);
            }
            Ok(())
        })
    };
    channelizers.into_iter().map(work).chain([read]).collect()
}

/// Has each worker read its own next piece, so that the samples are still in that core's cache.
fn read_in_turns(capture: Capture, channelizers: Vec<Channelizer>, crew: &Crew) -> Vec<Stage> {
    let capture = Arc::new(Mutex::new(capture));
    let work = |mut channelizer| {
        let capture = capture.clone();
        crew.spawn("channelizer", move |crew| {
            // A poisoned lock means that another worker has failed, and has said why.
            let next_job = || capture.lock().map_or(Ok(None), |mut capture| capture.next_job(crew));
            while let Some(job) = next_job()? {
                job.run(&mut channelizer);
            }
            Ok(())
        })
    };
    channelizers.into_iter().map(work).collect()
}

/// glibc returns freed memory to the kernel once it exceeds twice the largest block freed so far. Left at
/// the size of one block of samples, that has blocks faulted in again and again. Other allocators ignore this.
fn keep_freed_blocks() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
}
