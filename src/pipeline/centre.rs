//! The fusion centre's loop, for nodes in this process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use jiff::Timestamp;

use super::crew::{Crew, POLL};
use super::detection::News;
use super::frames::Framer;
use super::outputs::Outputs;
use super::playback::Playback;
use super::sensing::Sensing;
use super::station::Station;
use crate::fusion::Fusion;
use crate::link::local::Aligner;
use crate::model::frame::Frame;
use crate::recovery::{Method, UpdateMode};

/// The share of a live frame's length that recovery may take, so that it never delays the next.
const DEADLINE: f64 = 0.8;

/// Opens the recordings again, to play from an offset.
pub type Reopen = Box<dyn Fn(f64) -> Result<Vec<Station>> + Send>;

pub struct Centre {
    pub start: Timestamp,
    pub method: Method,
    pub update: UpdateMode,
    pub playback: Arc<Playback>,
    /// Without this, nobody may seek.
    pub reopen: Option<Reopen>,
    /// Whether to wait at the end for a seek or a stop.
    pub lingers: bool,
}

impl Centre {
    /// Runs until the sources end or the crew stops, and closes the outputs.
    pub fn run(self, stations: Vec<Station>, mut outputs: Outputs, crew: &Crew) {
        if let Err(error) = self.play_and_seek(stations, &mut outputs, crew) {
            crew.fail(error);
        }
        outputs.finish();
    }

    fn play_and_seek(&self, stations: Vec<Station>, outputs: &mut Outputs, crew: &Crew) -> Result<()> {
        let frames = self.play(stations, outputs, crew)?;
        ensure!(
            frames > 0 || crew.is_stopping() || self.playback.wants_seek(),
            "the input ended before there was enough for one spectrum: give a longer recording, or wider channels"
        );
        let Some(reopen) = &self.reopen else { return Ok(()) };
        while !crew.is_stopping() {
            match self.playback.take_seek() {
                Some(offset_s) => {
                    outputs.rewind();
                    self.play(reopen(offset_s)?, outputs, crew)?;
                }
                None if self.lingers => std::thread::sleep(POLL),
                None => break,
            }
        }
        Ok(())
    }

    /// Plays up to the end or a seek, and returns the number of frames.
    fn play(&self, stations: Vec<Station>, outputs: &mut Outputs, crew: &Crew) -> Result<u64> {
        let live = stations.iter().any(|station| station.source.info().live);
        let continuous = stations.iter().all(|station| !station.source.info().signal.is_swept());
        let infos: Vec<_> = stations.iter().map(|station| station.info.clone()).collect();
        let (nodes, mut aligner) = (infos.len(), Aligner::new(infos.len()));
        let mut framer = Framer::new(Fusion::new(self.method, self.update), self.start, infos);
        let sensing = Sensing::start(stations, self.start, &self.playback, crew);
        let mut frames = 0;
        while !self.playback.wants_seek() {
            let next_reading = |node: usize| loop {
                match crew.receive(&sensing.news[node])? {
                    News::Reading(reading) => return Some(reading),
                    News::Gap(gap) => outputs.gap(gap),
                    News::Warning(text) => outputs.warn(text),
                }
            };
            let Some(interval) = aligner.advance(next_reading) else {
                if frames > 0 || crew.is_stopping() {
                    outputs.sum_up();
                }
                break;
            };
            // A replay has no deadline, so that it gives the same answer on any machine.
            let deadline =
                live.then(|| Instant::now() + Duration::from_secs_f64(DEADLINE * interval.duration_s));
            let out_of_time =
                || crew.is_overdue() || deadline.is_some_and(|deadline| Instant::now() > deadline);
            let readings: Vec<_> = (0..nodes).map(|node| aligner.reading(node)).collect();
            outputs.frame(Frame { continuous, ..framer.frame(interval, &readings, &out_of_time)? });
            frames += 1;
            self.playback.dwell(interval.duration_s, crew);
        }
        sensing.join(crew);
        Ok(frames)
    }
}
