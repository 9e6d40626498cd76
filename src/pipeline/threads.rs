//! A run's threads, the flag that stops them, and the first failure among them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender, bounded};

/// How often a waiting thread looks at the stop flag.
pub const POLL: Duration = Duration::from_millis(50);

/// Waking a thread for each frame costs more than many a frame does. So at a queue of frames, a thread that must
/// wait first naps, and then deals with all that has gathered. A shorter queue would not last through the nap.
pub const NAP: Duration = Duration::from_millis(4);
const ROOM_FOR_A_NAP: usize = 16;

pub fn nap_if_empty<T>(frames: &Receiver<T>) {
    if frames.capacity() >= Some(ROOM_FOR_A_NAP) && frames.is_empty() {
        std::thread::sleep(NAP);
    }
}

pub fn nap_if_full<T>(frames: &Sender<T>) {
    if frames.capacity() >= Some(ROOM_FOR_A_NAP) && frames.is_full() {
        std::thread::sleep(NAP);
    }
}

/// After a stop, stages get this long to pass on what they hold; a source that is stuck is then left behind.
const DRAIN: Duration = Duration::from_millis(600);

/// After a stop, threads get this long to close their files.
const CLOSE: Duration = Duration::from_millis(1500);

#[derive(Default)]
struct Shared {
    stop: Arc<AtomicBool>,
    stopped_at: OnceLock<Instant>,
    failure: Mutex<Option<Error>>,
}

#[derive(Clone, Default)]
pub struct Threads(Arc<Shared>);

/// A thread that can be waited for, or left behind.
pub struct Stage(Receiver<()>);

impl Threads {
    /// Threads that also stop when `flag` is set, as by a signal handler.
    pub fn stopped_by(flag: Arc<AtomicBool>) -> Self {
        Self(Arc::new(Shared { stop: flag, ..Shared::default() }))
    }

    pub fn stop(&self) {
        self.0.stop.store(true, Ordering::Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.0.stop.load(Ordering::Relaxed)
    }

    fn stopped_for(&self, grace: Duration) -> bool {
        self.is_stopping() && self.0.stopped_at.get_or_init(Instant::now).elapsed() > grace
    }

    /// Whether the time to drain after a stop is over.
    pub fn is_overdue(&self) -> bool {
        self.stopped_for(DRAIN)
    }

    /// Ends the run with this reason, unless there is one already.
    pub fn fail(&self, error: Error) {
        self.0.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.stop();
    }

    /// The first failure, if any.
    pub fn outcome(&self) -> Result<()> {
        self.0.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }

    /// Unlike [`Self::outcome`], it leaves the failure for whoever reports it.
    pub fn has_failed(&self) -> bool {
        self.0.failure.lock().unwrap_or_else(PoisonError::into_inner).is_some()
    }

    /// Starts a thread whose error or panic ends the run.
    pub fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce(&Threads) -> Result<()> + Send + 'static,
    ) -> Stage {
        let (alive, done) = bounded::<()>(0);
        let threads = self.clone();
        let started = std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            let _alive = alive;
            let bug =
                |_| Err(anyhow!("the {name} stage failed, which is a bug: please report the message above"));
            if let Err(error) = catch_unwind(AssertUnwindSafe(|| work(&threads))).unwrap_or_else(bug) {
                threads.fail(error);
            }
        });
        if let Err(error) = started {
            self.fail(Error::from(error).context("cannot start a thread: raise the limit on processes"));
        }
        Stage(done)
    }

    /// Waits for a thread: without limit in a running pipeline, briefly once it has been told to stop.
    pub fn join(&self, stage: Stage) {
        while stage.0.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) && !self.stopped_for(CLOSE) {}
    }

    /// The next item, or `None` when the sender is done or has been left behind.
    pub fn receive<T>(&self, queue: &Receiver<T>) -> Option<T> {
        loop {
            match queue.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) if !self.is_overdue() => {}
                outcome => return outcome.ok(),
            }
        }
    }

    /// Waits for room. False when the receiver is gone or has been left behind.
    pub fn send<T>(&self, queue: &Sender<T>, mut item: T) -> bool {
        loop {
            match queue.send_timeout(item, POLL) {
                Err(SendTimeoutError::Timeout(back)) if !self.is_overdue() => item = back,
                outcome => return outcome.is_ok(),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stage_that_fails_or_panics_stops_the_run_with_its_reason() {
        let threads = Threads::default();
        threads.join(threads.spawn("disk", |_| Err(anyhow!("it is full"))));
        threads.join(threads.spawn("later", |_| Err(anyhow!("a consequence"))));
        assert!(threads.is_stopping());
        assert_eq!(threads.outcome().unwrap_err().to_string(), "it is full");

        let threads = Threads::default();
        threads.join(threads.spawn("buggy", |_| panic!("on purpose")));
        assert!(threads.outcome().unwrap_err().to_string().contains("the buggy stage failed"));
    }
}
