//! One node on its own, sending its readings to a broker.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use crossbeam_channel::RecvTimeoutError;
use jiff::Timestamp;

use super::chain::ReceiveChain;
use super::stages::detection::News;
use super::stages::nodes::RunningNodes;
use super::threads::{POLL, Threads};
use crate::link::mqtt::{Broker, Client, Event, FAREWELL, Role};
use crate::link::now_ms;
use crate::link::uplink::Uplink;
use crate::output::words;

/// Starts a connection whose refusal ends the run.
pub fn connect(broker: &Broker, role: Role, threads: &Threads) -> Client {
    let (client, connection) = Client::new(broker, role);
    threads.spawn("broker", move |_| connection.run());
    client
}

pub struct NodeRun {
    pub uplink: Uplink,
    pub client: Client,
    pub warn: fn(&str),
}

impl NodeRun {
    /// Runs until the source ends or the run is stopped, and returns the number of frames. `start` is the time of
    /// offset zero.
    pub fn run(mut self, chain: ReceiveChain, start: Timestamp, threads: &Threads) -> Result<u64> {
        let running = RunningNodes::start(vec![chain], start, &Arc::default(), threads);
        let (mut frames, mut was_held_back) = (0, false);
        while !threads.is_overdue() {
            let news = running.news[0].recv_timeout(POLL);
            self.listen();
            match news {
                // A part of a frame would vouch for all of it.
                Ok(News::Reading(reading)) if reading.cut_short => {}
                Ok(News::Reading(reading)) => {
                    self.client.publish(self.uplink.send(&reading, now_ms()));
                    frames += 1;
                }
                Ok(News::Gap(gap)) => (self.warn)(&words::gap(&gap)),
                Ok(News::Warning(text)) => (self.warn)(&text),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.client.publish(self.uplink.overdue(now_ms()));
            let is_held_back = self.uplink.is_held_back(now_ms());
            if is_held_back && !was_held_back {
                (self.warn)(
                    "a centre is older, or has another --method or --update, so reports go whole and unbatched",
                );
            }
            was_held_back = is_held_back;
        }
        self.client.publish(self.uplink.flush());
        self.client.close(FAREWELL);
        running.join(threads);
        if let dropped @ 1.. = self.client.dropped() {
            (self.warn)(&format!("{} never reached the broker", words::counted(dropped, "message")));
        }
        threads.outcome().map(|()| frames)
    }

    fn listen(&mut self) {
        while let Some((at_ms, event)) = self.client.event(Duration::ZERO) {
            match event {
                Event::Message(advice) => self.uplink.heed(&advice.payload, at_ms),
                Event::Warning(text) => (self.warn)(&text),
                Event::Connected => {}
            }
        }
    }
}
