//! Runs a program and takes its cost from the kernel.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

pub const SPARSENSE: &str = env!("CARGO_BIN_EXE_sparsense");

pub struct Cost {
    pub cpu_s: f64,
    pub wall_s: f64,
    pub peak_mb: f64,
    pub stdout: Vec<u8>,
}

/// `None` if the program is missing or fails.
pub fn try_cost(command: &mut Command) -> Option<Cost> {
    let started = Instant::now();
    let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().ok()?;
    let mut stdout = Vec::new();
    child.stdout.take()?.read_to_end(&mut stdout).ok()?;
    let used = child.wait4().ok().filter(|used| used.status.success())?.rusage;
    let (cpu_s, peak_mb) = ((used.utime + used.stime).as_secs_f64(), used.maxrss as f64 / 1e6);
    Some(Cost { cpu_s, wall_s: started.elapsed().as_secs_f64(), peak_mb, stdout })
}

pub fn cost(command: &mut Command) -> Cost {
    try_cost(command).unwrap_or_else(|| panic!("{command:?} failed"))
}

/// The run that the machine disturbed least.
pub fn quickest(runs: impl IntoIterator<Item = Cost>) -> Cost {
    runs.into_iter().min_by(|a, b| a.wall_s.total_cmp(&b.wall_s)).unwrap()
}

pub fn least_cost(command: &mut Command) -> Cost {
    quickest((0..5).map(|_| cost(command)))
}
