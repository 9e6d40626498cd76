//! Limits how fast one node may send.

use super::drops::Cause;

/// A message counts once for each so many bytes begun.
const MESSAGE_BYTES: usize = 512;

/// A token bucket.
#[derive(Debug)]
pub struct Allowance {
    left: f64,
    at_ms: i64,
}

impl Allowance {
    /// Messages a second from one node, and at once.
    pub const RATE: f64 = 10_000.0;

    pub fn new(now_ms: i64) -> Self {
        Self { left: Self::RATE, at_ms: now_ms }
    }

    pub fn spend(&mut self, bytes: usize, now_ms: i64) -> Result<(), Cause> {
        let earned = (now_ms - std::mem::replace(&mut self.at_ms, now_ms)).max(0) as f64 / 1e3 * Self::RATE;
        self.left = (self.left + earned).min(Self::RATE);
        let cost = bytes.div_ceil(MESSAGE_BYTES).max(1) as f64;
        if cost > self.left {
            return Err(Cause::Flood);
        }
        self.left -= cost;
        Ok(())
    }
}
