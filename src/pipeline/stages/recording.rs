//! The stage that records IQ. A slow disk costs a live recording samples, never the radio.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use crate::model::frame::State;
use crate::model::report::Interval;
use crate::model::source::{Block, Item, Loss, SourceInfo, SourceKind};
use crate::output::record::Recorder;
use crate::output::{Message, Sink};
use crate::pipeline::chain::ReceiveChain;
use crate::pipeline::threads::{Stage, Threads};
use crate::source::Source;

/// For each radio. Its blocks last a few milliseconds, so this rides out a disk's stall of about a second.
const LIVE_ITEMS: usize = 256;
const REPLAY_ITEMS: usize = 8;
const TICK: Duration = Duration::from_millis(100);

enum Task {
    Write(usize, Item),
    /// A frame, and whether any channel was busy in it.
    Judge(Interval, bool),
    Finish,
}

pub struct Recording {
    tasks: Sender<Task>,
    stage: Stage,
    threads: Threads,
}

impl Recording {
    /// Returns the chains with their sources tapped, and the sink that tells the recorder of activity.
    pub fn start(
        recorder: Recorder,
        chains: Vec<ReceiveChain>,
        threads: &Threads,
    ) -> (Self, Vec<ReceiveChain>, Box<dyn Sink>) {
        let live = chains.iter().any(|chain| chain.source.info().live);
        let signals = chains.iter().map(|chain| &chain.source.info().signal);
        let (tasks, queue) = bounded(if live { signals.map(live_items).sum() } else { REPLAY_ITEMS });
        let earliest_s = chains.iter().map(|chain| chain.timeline.shift_s).fold(f64::INFINITY, f64::min);
        let tap = |(node, chain): (usize, ReceiveChain)| {
            let rate_hz = chain.source.info().signal.rate_hz();
            let until = ((chain.timeline.until_s - chain.timeline.shift_s) * rate_hz).round() as u64;
            let tap = Tap {
                source: chain.source,
                node,
                until,
                tasks: tasks.clone(),
                threads: threads.clone(),
                dropped: None,
                warning: None,
            };
            ReceiveChain { source: Box::new(tap), ..chain }
        };
        let chains = chains.into_iter().enumerate().map(tap).collect();
        let activity = Box::new(Activity { tasks: tasks.clone(), earliest_s, threads: threads.clone() });
        let stage = threads.spawn("recorder", move |threads| record(recorder, &queue, threads));
        (Self { tasks, stage, threads: threads.clone() }, chains, activity)
    }

    /// Waits for the file to close.
    pub fn finish(self) {
        self.threads.send(&self.tasks, Task::Finish);
        drop(self.tasks);
        self.threads.join(self.stage);
    }
}

/// One radio's share of the queue. A fast sweep's blocks are shorter, so a second holds more of them.
fn live_items(signal: &SourceKind) -> usize {
    LIVE_ITEMS.max(signal.sweep_blocks_per_s())
}

fn record(mut recorder: Recorder, tasks: &Receiver<Task>, threads: &Threads) -> Result<()> {
    let mut ticked = Instant::now();
    loop {
        match tasks.recv_timeout(TICK) {
            Ok(Task::Write(node, item)) => recorder.write(node, &item)?,
            Ok(Task::Judge(interval, busy)) => recorder.judge(interval, busy),
            Ok(Task::Finish) | Err(RecvTimeoutError::Disconnected) => {
                return recorder.finish(!threads.has_failed());
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if ticked.elapsed() >= TICK {
            ticked = Instant::now();
            recorder.tick(ticked)?;
        }
    }
}

/// A source that also hands its items to the recorder.
struct Tap {
    source: Box<dyn Source>,
    node: usize,
    /// The position at which the run ends.
    until: u64,
    tasks: Sender<Task>,
    threads: Threads,
    /// What the recorder has missed, and has yet to be told of.
    dropped: Option<Loss>,
    warning: Option<String>,
}

impl Tap {
    fn record(&mut self, mut item: Item) {
        let (position, end) = match &mut item {
            Item::Samples(block) if block.position < self.until => {
                if block.hop.is_none() && block.end() > self.until {
                    let Block { position, samples, .. } = Arc::make_mut(block);
                    samples.truncate((self.until - *position) as usize);
                }
                (block.position, block.end())
            }
            Item::Loss(loss) => {
                if self.source.info().live {
                    self.until = self.until.saturating_add(loss.skipped_by_clock());
                }
                (loss.position, loss.position + loss.samples)
            }
            _ => return,
        };
        // After a drop, wait for real room, so that a slow disk gives few long gaps and not many short ones.
        let room = self.tasks.capacity().expect("the queue is bounded");
        let limit = if self.dropped.is_some() { room / 2 } else { room * 7 / 8 };
        if self.source.info().live && self.tasks.len() >= limit {
            // Said at once, because the run may end before the disk has caught up.
            if self.dropped.is_none() {
                let name = &self.source.info().name;
                self.warning =
                    Some(format!("{name}: the recording has a gap: use a faster disk or a lower --rate"));
            }
            let loss = self.dropped.get_or_insert_with(|| Loss {
                position,
                samples: 0,
                reason: "disk too slow".to_owned(),
            });
            loss.samples = end - loss.position;
            return;
        }
        if let Some(loss) = self.dropped.take() {
            self.threads.send(&self.tasks, Task::Write(self.node, Item::Loss(loss)));
        }
        self.threads.send(&self.tasks, Task::Write(self.node, item));
    }
}

impl Source for Tap {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self) -> Result<Option<Item>> {
        if let Some(warning) = self.warning.take() {
            return Ok(Some(Item::Warning(warning)));
        }
        Ok(self.source.read()?.inspect(|item| self.record(item.clone())))
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}

struct Activity {
    tasks: Sender<Task>,
    /// The recorder counts time from the earliest source's start, which is this offset in the run.
    earliest_s: f64,
    threads: Threads,
}

impl Sink for Activity {
    fn write(&mut self, message: &Message) -> Result<()> {
        if let Message::Frame(frame) = message {
            let busy = frame.bands.iter().any(|band| band.states.contains(&State::Busy));
            let interval = Interval { offset_s: frame.interval.offset_s - self.earliest_s, ..frame.interval };
            self.threads.send(&self.tasks, Task::Judge(interval, busy));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::samples::{SampleFormat, Samples};
    use crate::model::source::{IqInfo, Sweep};

    const BLOCK: u64 = 10;

    struct Endless {
        info: SourceInfo,
        position: u64,
    }

    impl Source for Endless {
        fn info(&self) -> &SourceInfo {
            &self.info
        }

        fn read(&mut self) -> Result<Option<Item>> {
            let samples = Samples::zeroed(SampleFormat::Cs8, BLOCK as usize);
            let block = Block { position: self.position, center_hz: 0.0, hop: None, samples };
            self.position += BLOCK;
            Ok(Some(Item::Samples(Arc::new(block))))
        }
    }

    /// A radio that delivers 800 blocks a second, as a HackRF's firmware does, and a recorder that takes none.
    fn stalled() -> (Tap, Receiver<Task>) {
        let sweep = Sweep { reach_hz: 7.5e6, guard_hz: 1e6, dwell: 8187, blocks: 400, pass_s: 0.5 };
        let signal =
            SourceKind::Iq(IqInfo { sweep: Some(sweep), ..IqInfo::fixed(SampleFormat::Cs8, 20e6, 0.0) });
        let (tasks, queue) = bounded(live_items(&signal));
        let info = SourceInfo { name: "radio".to_owned(), start: None, live: true, length_s: None, signal };
        let source = Box::new(Endless { info, position: 0 });
        let threads = Threads::default();
        (Tap { source, node: 0, until: u64::MAX, tasks, threads, dropped: None, warning: None }, queue)
    }

    fn warnings(tap: &mut Tap, reads: usize) -> usize {
        (0..reads).filter(|_| matches!(tap.read().unwrap(), Some(Item::Warning(_)))).count()
    }

    #[test]
    fn a_fast_sweep_loses_nothing_to_a_stall_of_most_of_a_second() {
        let (mut tap, queue) = stalled();
        assert_eq!((warnings(&mut tap, 700), queue.len()), (0, 700));
    }

    #[test]
    fn a_longer_stall_is_told_while_it_lasts_and_stored_as_one_gap() {
        let (mut tap, queue) = stalled();
        assert_eq!(warnings(&mut tap, 1001), 1);
        assert_eq!(queue.try_iter().count(), 700);
        assert_eq!(warnings(&mut tap, 2), 0);
        let Ok(Task::Write(_, Item::Loss(loss))) = queue.try_recv() else { panic!("no gap was stored") };
        assert_eq!((loss.position, loss.samples), (700 * BLOCK, 300 * BLOCK));
    }
}
