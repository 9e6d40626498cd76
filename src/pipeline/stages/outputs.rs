//! The far end of the pipeline: surveys each frame, and feeds every sink on a thread of its own.

use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::replay_room;
use crate::model::frame::{Frame, Gap};
use crate::output::{Message, Sink};
use crate::pipeline::threads::{NAP, Stage, Threads, nap_if_empty};
use crate::survey::{Survey, SurveyOptions};

const FLUSH: Duration = Duration::from_millis(200);
/// Screens get the list of signals this often.
const SIGNALS_EVERY: Duration = Duration::from_millis(500);

/// A sink's queue holds at most this many frames, and this many channels in all (about 25 MB).
const QUEUED_FRAMES: usize = 1024;
const QUEUED_CHANNELS: usize = 2 << 20;

/// While a live run skips a slow sink's frames, this many of its other messages wait for it.
const BACKLOG: usize = 10_000;

struct Outlet {
    queue: Sender<Vec<Message>>,
    stage: Stage,
    backlog: Vec<Message>,
    skipped: u64,
}

pub struct Outputs {
    outlets: Vec<Outlet>,
    survey: Survey,
    signals_due: Instant,
    live: bool,
    threads: Threads,
}

impl Outputs {
    /// In a `live` run a slow sink misses frames; otherwise it holds the run back.
    pub fn start(sinks: Vec<Box<dyn Sink>>, options: SurveyOptions, live: bool, threads: &Threads) -> Self {
        let outlet = |sink| {
            let (queue, batches) = bounded(QUEUED_FRAMES);
            Outlet {
                queue,
                stage: threads.spawn("output", move |_| drain(sink, &batches)),
                backlog: Vec::new(),
                skipped: 0,
            }
        };
        let outlets = sinks.into_iter().map(outlet).collect();
        Self {
            outlets,
            survey: Survey::new(options),
            signals_due: Instant::now(),
            live,
            threads: threads.clone(),
        }
    }

    pub fn frame(&mut self, frame: Frame) {
        let findings = self.survey.observe(&frame);
        let channels: usize = frame.bands.iter().map(|band| band.states.len()).sum();
        let mut batch = vec![Message::Frame(frame.into())];
        batch.extend(findings.into_iter().map(Message::from));
        if Instant::now() >= self.signals_due {
            batch.push(Message::Signals(self.survey.signals().into()));
            self.signals_due = Instant::now() + SIGNALS_EVERY;
        }
        self.send(
            &batch,
            self.live.then_some((QUEUED_CHANNELS / channels.max(1)).clamp(2, QUEUED_FRAMES - 1)),
        );
        let is_behind = |outlet: &Outlet| outlet.queue.len() >= replay_room(channels);
        while !self.live && !self.threads.is_stopping() && self.outlets.iter().any(is_behind) {
            std::thread::sleep(NAP);
        }
    }

    pub fn gap(&mut self, gap: Gap) {
        self.survey.note_gap(&gap);
        self.tell(Message::Gap(gap));
    }

    pub fn warn(&mut self, text: String) {
        self.tell(Message::Warning(text));
    }

    /// Starts the survey afresh, after a seek.
    pub fn rewind(&mut self) {
        self.survey.restart();
        self.tell(Message::Rewound);
    }

    /// Ends open transmissions and sends the summary.
    pub fn sum_up(&mut self) {
        let (findings, summary) = self.survey.finish();
        let batch: Vec<Message> = findings.into_iter().map(Message::from).chain([summary.into()]).collect();
        self.send(&batch, None);
    }

    /// Waits for the sinks to close.
    pub fn finish(self) {
        let stages: Vec<Stage> = self.outlets.into_iter().map(|outlet| outlet.stage).collect();
        stages.into_iter().for_each(|stage| self.threads.join(stage));
    }

    fn tell(&mut self, message: Message) {
        self.send(&[message], self.live.then_some(QUEUED_FRAMES - 1));
    }

    /// With a `limit`, a sink that has so many batches waiting is passed over.
    fn send(&mut self, batch: &[Message], limit: Option<usize>) {
        for outlet in &mut self.outlets {
            if limit.is_some_and(|limit| outlet.queue.len() >= limit) {
                for message in batch {
                    match message {
                        Message::Frame(_) => outlet.skipped += 1,
                        Message::Signals(_) => {}
                        other if outlet.backlog.len() < BACKLOG => outlet.backlog.push(other.clone()),
                        _ => {}
                    }
                }
                continue;
            }
            let mut all = std::mem::take(&mut outlet.backlog);
            if outlet.skipped > 0 {
                all.push(Message::Skipped { frames: std::mem::take(&mut outlet.skipped) });
            }
            all.extend_from_slice(batch);
            self.threads.send(&outlet.queue, all);
        }
    }
}

fn drain(mut sink: Box<dyn Sink>, batches: &Receiver<Vec<Message>>) -> Result<()> {
    let mut flushed = Instant::now();
    loop {
        match batches.recv_timeout(FLUSH) {
            Ok(batch) => batch.iter().try_for_each(|message| sink.write(message))?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return sink.finish(),
        }
        if batches.is_empty() || flushed.elapsed() >= FLUSH {
            sink.flush()?;
            flushed = Instant::now();
        }
        nap_if_empty(batches);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::report::Interval;

    /// Takes nothing until the gate is dropped, then counts the frames that it got and was told it missed.
    struct Stalled {
        gate: Receiver<()>,
        counts: Sender<(u64, u64)>,
    }

    impl Sink for Stalled {
        fn write(&mut self, message: &Message) -> Result<()> {
            self.gate.recv().ok();
            match message {
                Message::Frame(_) => self.counts.send((1, 0))?,
                Message::Skipped { frames } => self.counts.send((0, *frames))?,
                _ => {}
            }
            Ok(())
        }
    }

    #[test]
    fn a_stalled_sink_misses_frames_of_a_live_run_and_is_told_how_many() {
        let ((open, gate), (counts, counted)) = (bounded(0), crossbeam_channel::unbounded());
        let mut outputs = Outputs::start(
            vec![Box::new(Stalled { gate, counts })],
            SurveyOptions::default(),
            true,
            &Threads::default(),
        );
        for _ in 0..3000 {
            outputs.frame(Frame {
                time: Default::default(),
                interval: Interval::default(),
                continuous: true,
                bands: Vec::new(),
                nodes: Vec::new(),
            });
        }
        drop(open);
        outputs.sum_up();
        outputs.finish();
        let (got, missed) = counted.iter().fold((0, 0), |sums, count| (sums.0 + count.0, sums.1 + count.1));
        assert!(got <= QUEUED_FRAMES as u64 && got + missed == 3000, "{got} {missed}");
    }
}
