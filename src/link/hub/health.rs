//! One node's loss, lateness and clock offset, over the last few seconds.

use crate::model::frame::LinkHealth;

/// Counts fade by a factor of e in this long, or in so many of the node's reports if that is longer.
const MEMORY_MS: f64 = 3000.0;
const MEMORY_REPORTS: f64 = 30.0;

/// Fewer packets than this say too little about loss to advise on.
const FEWEST_PACKETS: f64 = 15.0;

/// Less loss than this is not worth a second packet.
const NEGLIGIBLE: f64 = 0.002;

/// How far the clock offset moves toward each packet's. Delays only lower it, so it is quick to rise.
const CLOCK_RISE: f64 = 0.5;
const CLOCK_FALL: f64 = 0.05;

#[derive(Debug, Default)]
pub struct Health {
    /// Packets that the node is known to have sent for frames now decided, and those that came in time.
    sent: f64,
    came: f64,
    late: f64,
    /// Packets that were taken, and those that could not be read.
    taken: f64,
    malformed: f64,
    clock_offset_ms: Option<f64>,
}

impl Health {
    pub fn settle(&mut self, sent: f64, came: f64) {
        self.sent += sent;
        self.came += came;
    }

    pub fn note_taken(&mut self) {
        self.taken += 1.0;
    }

    /// A packet of many frames may be late for only a share of them.
    pub fn note_late(&mut self, share: f64) {
        self.late += share;
    }

    pub fn note_malformed(&mut self) {
        self.malformed += 1.0;
    }

    /// `ahead_ms` is a frame's end less its packet's arrival.
    pub fn note_clock(&mut self, ahead_ms: i64) {
        let ahead_ms = ahead_ms as f64;
        let old = self.clock_offset_ms.unwrap_or(ahead_ms);
        let step = if ahead_ms > old { CLOCK_RISE } else { CLOCK_FALL };
        self.clock_offset_ms = Some(old + (ahead_ms - old) * step);
    }

    pub fn fade(&mut self, elapsed_ms: i64, period_ms: u32) {
        let kept = (-elapsed_ms as f64 / MEMORY_MS.max(MEMORY_REPORTS * f64::from(period_ms))).exp();
        for count in [&mut self.sent, &mut self.came, &mut self.late, &mut self.taken, &mut self.malformed] {
            *count *= kept;
        }
    }

    /// Most of what it sends cannot be read.
    pub fn is_babbling(&self) -> bool {
        self.malformed > FEWEST_PACKETS.max(self.taken)
    }

    /// Late packets do not count: sending more would only make them later.
    fn loss(&self) -> f64 {
        (self.sent - self.came - self.late).max(0.0) / self.sent.max(1.0)
    }

    /// The loss that the node should plan for, which allows for the error of the estimate.
    pub fn advised_loss(&self) -> Option<f64> {
        // The margin itself may be what chokes the link.
        if self.late > FEWEST_PACKETS.max(self.taken) {
            return Some(0.0);
        }
        let loss = if self.loss() < NEGLIGIBLE { 0.0 } else { self.loss() };
        let standard_error = (loss * (1.0 - loss) / self.sent).sqrt();
        let cautious = loss + standard_error;
        (self.sent >= FEWEST_PACKETS).then(|| (cautious * 1e3).round() / 1e3)
    }

    pub fn link(&self) -> LinkHealth {
        LinkHealth {
            loss: self.loss() as f32,
            late: (self.late / (self.late + self.taken).max(1.0)) as f32,
            clock_offset_s: self.clock_offset_ms.unwrap_or(0.0) / 1e3,
        }
    }
}
