//! The fusion centre's loop for nodes across a network: live from a broker, or again from a report log.

use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Sender, bounded};

use super::playback::Playback;
use super::stages::outputs::Outputs;
use super::threads::{POLL, Stage, Threads};
use crate::formats::stores::report_log::{Entry, Reader, Writer};
use crate::link::hub::{Cause, Hub};
use crate::link::mqtt::{Client, Event, FAREWELL, Message};
use crate::link::now_ms;
use crate::model::usage::usage;

/// Recovery may put the centre this far behind. From there each frame gets half its length, to catch up.
const SLACK_MS: i64 = 1000;

/// Further behind than this, as after a suspend, it skips to the present.
const SKIP_MS: i64 = 5000;

/// The log notes these with an empty topic.
const CONNECTED: &[u8] = b"connected";
const STOPPED: &[u8] = b"stopped";

const LOG_QUEUE: usize = 16_384;

pub struct FuseRun {
    pub hub: Hub,
    pub outputs: Outputs,
    /// No frame that has ended by this offset is shown.
    pub from_s: f64,
    /// No frame that ends later is decided.
    pub until_ms: i64,
}

impl FuseRun {
    /// Runs until the time is up or the run is stopped, and closes the outputs.
    pub fn listen(mut self, client: &Client, log: Option<Writer>, threads: &Threads) {
        let log = log.map(|writer| start_log(writer, threads));
        let mut keep = |entry| {
            if let Some((entries, _)) = &log {
                threads.send(entries, entry);
            }
        };
        let outcome = self.follow(client, &mut keep, threads);
        client.close(FAREWELL);
        if let Some((entries, stage)) = log {
            drop(entries);
            threads.join(stage);
        }
        self.finish(outcome, threads);
    }

    fn follow(&mut self, client: &Client, keep: &mut dyn FnMut(Entry), threads: &Threads) -> Result<()> {
        let note = |time_ms, text: &[u8]| Entry { time_ms, topic: String::new(), payload: text.to_vec() };
        // The time that the hub has been brought up to, which a message stamped just before must not undo.
        let mut time_ms = now_ms();
        let mut advised_ms = time_ms;
        while !threads.is_stopping() && !self.is_over() {
            let wait = Duration::from_millis((self.hub.due_ms() - now_ms()).max(0) as u64);
            let event = client.event(wait.min(POLL));
            let now = now_ms();
            if self.hub.is_ahead_of(now) || now - self.hub.due_ms() > SKIP_MS {
                self.outputs
                    .warn("the clock jumped, or this machine is too slow: going on from now".to_owned());
                self.hub.jump_to(now);
                time_ms = now;
            }
            time_ms = time_ms.max(event.as_ref().map_or(now, |event| event.0.min(now)));
            while self.is_due(time_ms) {
                let budget_ms = (self.hub.due_ms() + SLACK_MS - now_ms()).max(self.hub.frame_ms() / 2);
                let deadline = Instant::now() + Duration::from_millis(budget_ms as u64);
                self.decide(&|| threads.is_overdue() || Instant::now() > deadline)?;
            }
            if (time_ms - advised_ms).abs() >= POLL.as_millis() as i64 {
                client.publish(self.hub.advise(time_ms));
                advised_ms = time_ms;
            }
            match event.map(|event| event.1) {
                Some(Event::Message(Message { topic, payload, .. })) => {
                    let outcome = self.hub.receive(&topic, &payload, time_ms);
                    if !matches!(outcome, Err(Cause::Flood | Cause::Oversized | Cause::Full)) {
                        keep(Entry { time_ms, topic, payload });
                    }
                }
                Some(Event::Connected) => {
                    self.hub.connected(time_ms);
                    keep(note(time_ms, CONNECTED));
                }
                Some(Event::Warning(text)) => self.outputs.warn(text),
                None => {}
            }
        }
        keep(note(time_ms, STOPPED));
        Ok(())
    }

    /// Takes the log's messages at the times that they first came, and closes the outputs.
    pub fn replay(mut self, log: Reader, playback: &Playback, threads: &Threads) {
        let outcome = self.read(log, playback, threads);
        self.finish(outcome, threads);
    }

    fn read(&mut self, mut log: Reader, playback: &Playback, threads: &Threads) -> Result<()> {
        if let Some(warning) = log.warning.take() {
            self.outputs.warn(warning);
        }
        let mut has_shown = false;
        while !threads.is_stopping() && !self.is_over() {
            let (entry, damaged) = (log.read()?, log.take_damaged());
            if damaged > 0 {
                self.outputs.warn(format!(
                    "messages of the report log that are damaged count as lost: {damaged} of them"
                ));
            }
            let Some(Entry { time_ms, topic, payload }) = entry else {
                if self.from_s > 0.0 && !has_shown {
                    return Err(usage("the log has no frames after --from: give an earlier time"));
                }
                break;
            };
            while self.is_due(time_ms) && !self.hub.is_idle() && !threads.is_stopping() {
                let shown_s = self.decide(&|| threads.is_overdue())?;
                has_shown |= shown_s > 0.0;
                playback.note_progress(log.progress());
                playback.dwell(shown_s, threads);
            }
            if self.hub.is_ahead_of(time_ms) || (self.is_due(time_ms) && self.hub.is_idle()) {
                self.hub.jump_to(time_ms);
            }
            match (&topic[..], &payload[..]) {
                ("", CONNECTED) => self.hub.connected(time_ms),
                ("", _) => {}
                _ => _ = self.hub.receive(&topic, &payload, time_ms),
            }
        }
        Ok(())
    }

    fn is_over(&self) -> bool {
        self.hub.decided_ms() >= self.until_ms
    }

    fn is_due(&self, time_ms: i64) -> bool {
        self.hub.due_ms() <= time_ms && !self.is_over()
    }

    /// Returns the length of the frame that was shown, or zero if none was.
    fn decide(&mut self, out_of_time: &(dyn Fn() -> bool + Sync)) -> Result<f64> {
        let frame = self.hub.decide(out_of_time)?.filter(|frame| frame.interval.end_s() > self.from_s + 1e-9);
        self.hub.take_warnings().into_iter().for_each(|text| self.outputs.warn(text));
        let duration_s = frame.as_ref().map_or(0.0, |frame| frame.interval.duration_s);
        frame.into_iter().for_each(|frame| self.outputs.frame(frame));
        Ok(duration_s)
    }

    fn finish(mut self, outcome: Result<()>, threads: &Threads) {
        match outcome {
            Ok(()) => self.outputs.sum_up(),
            Err(error) => threads.fail(error),
        }
        self.outputs.finish();
    }
}

fn start_log(mut writer: Writer, threads: &Threads) -> (Sender<Entry>, Stage) {
    let (entries, queue) = bounded(LOG_QUEUE);
    let stage = threads.spawn("report log", move |_| {
        loop {
            match queue.recv_timeout(POLL) {
                Ok(entry) => writer.push(&entry)?,
                Err(error) if error.is_disconnected() => return writer.finish(),
                Err(_) => {}
            }
            writer.tick(Instant::now())?;
        }
    });
    (entries, stage)
}
