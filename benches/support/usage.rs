//! What a running process has used so far, from /proc.

use anyhow::{Context, Result};

const TICKS_PER_SECOND: f64 = 100.0;

#[allow(dead_code, reason = "each benchmark reads the figures that it needs")]
pub struct Usage {
    pub cpu_s: f64,
    pub resident_mb: f64,
    pub peak_mb: f64,
}

impl Usage {
    pub fn of(process: u32) -> Result<Self> {
        let read = |name| std::fs::read_to_string(format!("/proc/{process}/{name}"));
        let (stat, status) = (read("stat")?, read("status")?);
        let ticks: f64 = stat.split(' ').skip(13).take(2).map(str::parse::<f64>).sum::<Result<_, _>>()?;
        let megabytes = |key: &str| {
            let line = status.lines().find_map(|line| line.strip_prefix(key)).context("it has ended")?;
            anyhow::Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
        };
        Ok(Self {
            cpu_s: ticks / TICKS_PER_SECOND,
            resident_mb: megabytes("VmRSS:")?,
            peak_mb: megabytes("VmHWM:")?,
        })
    }
}
