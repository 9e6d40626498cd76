//! What ends a run from outside: a signal, or a reader of its output that leaves.
//!
//! A running pipeline winds down, and anything else ends at once. Both exit with 0.

use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::Result;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::threads::Threads;

static END_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub fn install() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 0, END_AT_ONCE.clone())?;
    }
    Ok(())
}

/// Threads that the signals stop from now on. A hang-up is one of them, unless the run has no dashboard
/// (`on_terminal`) and was started to outlive its terminal.
pub fn threads(on_terminal: bool) -> Result<Threads> {
    let stop = Arc::new(AtomicBool::new(false));
    let hang_up = (on_terminal || !ignores_hang_up()).then_some(SIGHUP);
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    END_AT_ONCE.store(false, Ordering::Relaxed);
    Ok(Threads::stopped_by(stop))
}

/// Whether `nohup` or the like started this process. Where the system does not say, it may have.
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored =
        status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_none_or(|signals| signals & 1 << (SIGHUP - 1) != 0)
}

/// Standard output, whose `flush` fails once its reader has left, even if there was nothing to write.
pub struct WatchedStdout {
    /// `None` for a file, which has no reader.
    poll: Option<Poll>,
    events: Events,
}

impl WatchedStdout {
    pub fn new() -> Self {
        let watches = |poll: &Poll| {
            poll.registry()
                .register(&mut SourceFd(&io::stdout().as_raw_fd()), Token(0), Interest::WRITABLE)
                .is_ok()
        };
        Self { poll: Poll::new().ok().filter(watches), events: Events::with_capacity(1) }
    }
}

impl Write for WatchedStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()?;
        let was_polled =
            self.poll.as_mut().is_some_and(|poll| poll.poll(&mut self.events, Some(Duration::ZERO)).is_ok());
        if was_polled && self.events.iter().any(|event| event.is_write_closed()) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(())
    }
}
