//! Reads a source into steps for detection. A live one never waits: what cannot be taken is counted as lost.

use std::sync::Arc;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, bounded};

use crate::model::report::Interval;
use crate::model::source::{Item, Loss};
use crate::node::PREVIEW_FRAMES;
use crate::node::framing::{Cut, Cutter, FrameEnd, Timeline};
use crate::node::spectrum::{Channelizer, Piece, Spectra};
use crate::pipeline::playback::Playback;
use crate::pipeline::threads::{Threads, nap_if_full};
use crate::source::Source;

/// A replay tells detection of so many pieces at a time, because waking it for each costs CPU.
const REPLAY_BATCH: usize = 8;

/// A log is read ahead by no more values than this, which is 16 MB.
const PREVIEW_VALUES: usize = 4 << 20;

/// A piece for any of its node's workers.
pub struct Job {
    piece: Piece,
    done: Sender<Spectra>,
}

impl Job {
    pub fn run(self, channelizer: &mut Channelizer) {
        self.done.send(channelizer.run(&self.piece)).ok();
    }
}

/// What detection is to do next. Spectra come in the order of their pieces, whichever worker was faster.
pub enum Step {
    Spectra(Vec<Receiver<Spectra>>),
    Frame(FrameEnd),
    /// One of a stored log's first passes, ahead of its turn.
    Preview(Vec<f32>),
    Pass(Interval, Vec<f32>),
    Gap(Loss),
    Warning(String),
}

pub struct Capture {
    source: Box<dyn Source>,
    /// `None` for a sweep log.
    cutter: Option<Cutter>,
    timeline: Timeline,
    steps: Sender<Step>,
    playback: Arc<Playback>,
    /// Pieces that detection has yet to be told of.
    batch: Vec<Receiver<Spectra>>,
    /// Passes that have been previewed and wait for their turn. `None` once the preview is over.
    previewed: Option<Vec<Step>>,
    ended: bool,
}

impl Capture {
    pub fn new(
        source: Box<dyn Source>,
        cutter: Option<Cutter>,
        timeline: Timeline,
        steps: Sender<Step>,
        playback: Arc<Playback>,
    ) -> Self {
        // A pipe has no known end, and may take hours to bring so many passes.
        let previewed = source.progress().map(|_| Vec::new());
        Self { source, cutter, timeline, steps, playback, batch: Vec::new(), previewed, ended: false }
    }

    /// Reads on to the next piece, and sends detection every step up to there. `None` at the end.
    pub fn next_job(&mut self, threads: &Threads) -> Result<Option<Job>> {
        loop {
            match self.cutter.as_mut().and_then(Cutter::next_cut) {
                Some(Cut::Piece(piece)) => {
                    let (done, spectra) = bounded(1);
                    self.batch.push(spectra);
                    if self.source.info().live || self.batch.len() >= REPLAY_BATCH {
                        self.send(None, threads);
                    }
                    return Ok(Some(Job { piece, done }));
                }
                Some(Cut::Frame(end)) => self.send(Step::Frame(end), threads),
                Some(Cut::Gap(gap)) => self.send(Step::Gap(gap), threads),
                None if self.ended => {
                    self.end_preview(threads);
                    return Ok(None);
                }
                None => self.read(threads).inspect_err(|_| {
                    self.end_preview(threads);
                    self.ended = true;
                })?,
            }
        }
    }

    fn read(&mut self, threads: &Threads) -> Result<()> {
        let is_over = threads.is_stopping() || self.cutter.as_ref().is_some_and(Cutter::is_over);
        let item = if is_over { None } else { self.source.read()? };
        if let Some(share) = self.source.progress() {
            self.playback.note_progress(share);
        }
        let is_behind = self.is_behind();
        match (item, &mut self.cutter) {
            (Some(Item::Samples(block)), Some(cutter)) if is_behind => {
                let (position, samples) = (block.position, block.samples.count() as u64);
                cutter.lose(&Loss { position, samples, reason: "processing too slow".to_owned() });
            }
            (Some(Item::Samples(block)), Some(cutter)) => cutter.push(&block),
            (Some(Item::Loss(loss)), Some(cutter)) => {
                if self.source.info().live {
                    cutter.prolong(loss.skipped_by_clock());
                }
                cutter.lose(&loss);
            }
            (Some(Item::Powers(powers)), _) => {
                let offset_s = powers.offset_s + self.timeline.shift_s;
                let interval = Interval { offset_s, duration_s: powers.duration_s };
                self.ended = offset_s >= self.timeline.until_s;
                if !self.ended && interval.end_s() > self.timeline.from_s {
                    self.send_pass(interval, powers.db, threads);
                }
            }
            (Some(Item::Warning(text)), _) => self.send(Step::Warning(text), threads),
            (Some(Item::Samples(_) | Item::Loss(_) | Item::Idle), _) => {}
            (None, cutter) => {
                cutter.iter_mut().for_each(Cutter::finish);
                self.ended = true;
            }
        }
        Ok(())
    }

    fn send_pass(&mut self, interval: Interval, db: Vec<f32>, threads: &Threads) {
        let Some(previewed) = &mut self.previewed else {
            nap_if_full(&self.steps);
            return self.send(Step::Pass(interval, db), threads);
        };
        previewed.push(Step::Pass(interval, db.clone()));
        let is_enough = previewed.len() >= PREVIEW_FRAMES.min(PREVIEW_VALUES / db.len().max(1));
        self.send(Step::Preview(db), threads);
        if is_enough {
            self.end_preview(threads);
        }
    }

    fn end_preview(&mut self, threads: &Threads) {
        self.previewed.take().into_iter().flatten().for_each(|pass| self.send(pass, threads));
    }

    /// Leaves room for the ends of frames, which must get through.
    fn is_behind(&self) -> bool {
        self.source.info().live
            && self.steps.capacity().is_some_and(|capacity| self.steps.len() >= capacity * 3 / 4)
    }

    /// Sends the batch, and then the step if there is one.
    fn send(&mut self, step: impl Into<Option<Step>>, threads: &Threads) {
        let batch = (!self.batch.is_empty()).then(|| Step::Spectra(std::mem::take(&mut self.batch)));
        if !batch.into_iter().chain(step.into()).all(|step| threads.send(&self.steps, step)) {
            (self.cutter, self.ended) = (None, true);
        }
    }
}
