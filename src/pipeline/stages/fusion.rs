//! The fusion centre's loop, for nodes in this process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use jiff::Timestamp;

use super::detection::News;
use super::nodes::RunningNodes;
use super::outputs::Outputs;
use crate::fusion::Fusion;
use crate::fusion::frames::FrameBuilder;
use crate::link::local::{Aligner, Followers};
use crate::model::frame::{Frame, Gap};
use crate::pipeline::chain::ReceiveChain;
use crate::pipeline::playback::Playback;
use crate::pipeline::threads::{POLL, Threads, nap_if_empty};
use crate::recovery::{Method, UpdateMode};
use crate::source::radio::on_wall_clock;

/// The share of a live frame's length that recovery may take, so that it never delays the next.
const DEADLINE: f64 = 0.8;

/// Opens the recordings again, to play from an offset.
pub type Reopen = Box<dyn Fn(f64) -> Result<Vec<ReceiveChain>> + Send>;

pub struct FusionStage {
    pub start: Timestamp,
    pub method: Method,
    pub update: UpdateMode,
    pub playback: Arc<Playback>,
    /// Without this, nobody may seek.
    pub reopen: Option<Reopen>,
    /// Whether to wait at the end for a seek or a stop.
    pub lingers: bool,
}

impl FusionStage {
    /// Runs until the sources end or the run is stopped, and closes the outputs.
    pub fn run(self, chains: Vec<ReceiveChain>, mut outputs: Outputs, threads: &Threads) {
        if let Err(error) = self.play_and_seek(chains, &mut outputs, threads) {
            threads.fail(error);
        }
        outputs.finish();
    }

    fn play_and_seek(
        &self,
        chains: Vec<ReceiveChain>,
        outputs: &mut Outputs,
        threads: &Threads,
    ) -> Result<()> {
        let frames = self.play(chains, outputs, threads)?;
        ensure!(
            frames > 0 || threads.is_stopping() || self.playback.wants_seek(),
            "the input ended before there was enough for one spectrum: give a longer recording, or wider channels"
        );
        let Some(reopen) = &self.reopen else { return Ok(()) };
        while !threads.is_stopping() {
            match self.playback.take_seek() {
                Some(offset_s) => {
                    outputs.rewind();
                    self.play(reopen(offset_s)?, outputs, threads)?;
                }
                None if self.lingers => std::thread::sleep(POLL),
                None => break,
            }
        }
        Ok(())
    }

    /// Plays up to the end or a seek, and returns the number of frames.
    fn play(&self, chains: Vec<ReceiveChain>, outputs: &mut Outputs, threads: &Threads) -> Result<u64> {
        let live = chains.iter().any(|chain| chain.source.info().live);
        let continuous = chains.iter().all(|chain| !chain.source.info().signal.is_swept());
        let infos: Vec<_> = chains.iter().map(|chain| chain.info.clone()).collect();
        let (nodes, mut aligner) = (infos.len(), Aligner::new(infos.len()));
        let mut followers = Followers::new(infos.clone());
        let mut frame_builder = FrameBuilder::new(Fusion::new(self.method, self.update), self.start, infos);
        let running = RunningNodes::start(chains, self.start, &self.playback, threads);
        let mut frames = 0;
        while !self.playback.wants_seek() {
            let next_reading = |node: usize| loop {
                nap_if_empty(&running.news[node]);
                match threads.receive(&running.news[node])? {
                    News::Reading(reading) => return Some(followers.read(node, reading)),
                    News::Gap(gap) => outputs.gap(Gap { time: on_wall_clock(gap.time), ..gap }),
                    News::Warning(text) => outputs.warn(text),
                }
            };
            let Some(interval) = aligner.advance(next_reading) else {
                if frames > 0 || threads.is_stopping() {
                    outputs.sum_up();
                }
                break;
            };
            // A replay has no deadline, so that it gives the same answer on any machine.
            let deadline =
                live.then(|| Instant::now() + Duration::from_secs_f64(DEADLINE * interval.duration_s));
            let out_of_time =
                || threads.is_overdue() || deadline.is_some_and(|deadline| Instant::now() > deadline);
            let readings: Vec<_> = (0..nodes).map(|node| aligner.reading(node)).collect();
            let frame = frame_builder.frame(interval, &readings, &out_of_time)?;
            outputs.frame(Frame { time: on_wall_clock(frame.time), continuous, ..frame });
            frames += 1;
            self.playback.dwell(interval.duration_s, threads);
        }
        running.join(threads);
        Ok(frames)
    }
}
