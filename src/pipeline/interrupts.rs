//! Ctrl-C and SIGTERM: a running pipeline winds down, and anything else ends at once. Both exit with 0.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use anyhow::Result;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::threads::Threads;

static END_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub fn install() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 0, END_AT_ONCE.clone())?;
    }
    Ok(())
}

/// Threads that the signals stop from now on. `on_terminal` adds the loss of the terminal, which must be
/// left alone otherwise, so that `nohup` works.
pub fn threads(on_terminal: bool) -> Result<Threads> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM].into_iter().chain(on_terminal.then_some(SIGHUP)) {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    END_AT_ONCE.store(false, Ordering::Relaxed);
    Ok(Threads::stopped_by(stop))
}
