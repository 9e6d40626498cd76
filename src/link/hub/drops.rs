//! Counts the messages that the centre drops, by cause.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Malformed,
    Oversized,
    /// Over the sender's rate, or over what is kept for it.
    Flood,
    /// Over the limits on nodes, bands or channels.
    Full,
    /// A packet from a node whose announcement has not come.
    Unannounced,
    Late,
    Early,
    Duplicate,
}

impl Cause {
    pub const ALL: [Self; 8] = [
        Self::Malformed,
        Self::Oversized,
        Self::Flood,
        Self::Full,
        Self::Unannounced,
        Self::Late,
        Self::Early,
        Self::Duplicate,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::Oversized => "oversized",
            Self::Flood => "flood",
            Self::Full => "full",
            Self::Unannounced => "unannounced",
            Self::Late => "late",
            Self::Early => "early",
            Self::Duplicate => "duplicate",
        }
    }
}

/// Shared with the outputs that show it.
#[derive(Debug, Default)]
pub struct Traffic {
    received: AtomicU64,
    dropped: [AtomicU64; Cause::ALL.len()],
}

impl Traffic {
    pub(super) fn count(&self, outcome: Result<(), Cause>) {
        self.received.fetch_add(1, Ordering::Relaxed);
        if let Err(cause) = outcome {
            self.dropped[cause as usize].fetch_add(1, Ordering::Relaxed);
        }
    }

    pub fn received(&self) -> u64 {
        self.received.load(Ordering::Relaxed)
    }

    pub fn dropped(&self, cause: Cause) -> u64 {
        self.dropped[cause as usize].load(Ordering::Relaxed)
    }

    /// Such as `dropped 12 of 900 messages: 10 late, 2 malformed`, if any was.
    pub fn describe(&self) -> Option<String> {
        let counts = Cause::ALL.map(|cause| (self.dropped(cause), cause.name()));
        let total: u64 = counts.iter().map(|count| count.0).sum();
        let parts: Vec<_> = counts
            .iter()
            .filter(|count| count.0 > 0)
            .map(|(count, name)| format!("{count} {name}"))
            .collect();
        (total > 0).then(|| format!("dropped {total} of {} messages: {}", self.received(), parts.join(", ")))
    }
}
