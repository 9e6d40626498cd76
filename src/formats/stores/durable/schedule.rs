//! When a store writes and syncs: often enough for the stated loss, and seldom enough for an SD card.

use std::time::{Duration, Instant};

/// With a tick every 200 ms, a kill costs under a second.
const COMMIT_AFTER: Duration = Duration::from_millis(700);

/// This leaves the disk most of a second of the five that a power cut may cost.
const SYNC_AFTER: Duration = Duration::from_secs(4);

/// How far other programs, which do not read the journal, may lag behind.
const CHECKPOINT_AFTER: Duration = Duration::from_secs(120);

/// Rows have stopped when none has come for this many of the longest pause so far, and for a second.
const PAUSES_UNTIL_IDLE: u32 = 3;
const SHORTEST_IDLE: Duration = Duration::from_secs(1);

/// Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Save {
    /// Rows survive a kill.
    Commit,
    /// They survive a power cut.
    Sync,
    /// Other programs see them.
    Checkpoint,
}

#[derive(Default)]
pub struct Schedule {
    /// Whether rows came since the last tick.
    pub has_news: bool,
    last_tick: Option<Instant>,
    last_news: Option<Instant>,
    longest_pause: Duration,
    /// For each kind of [`Save`], since when rows have waited for it.
    waiting_since: [Option<Instant>; 3],
}

impl Schedule {
    pub fn due(&mut self, now: Instant) -> Option<Save> {
        let last_tick = self.last_tick.replace(now).unwrap_or(now);
        if std::mem::take(&mut self.has_news) {
            self.longest_pause = self.longest_pause.max(now - self.last_news.replace(now).unwrap_or(now));
            self.waiting_since.iter_mut().for_each(|since| _ = since.get_or_insert(last_tick));
        }
        let is_idle = now - self.last_news? >= SHORTEST_IDLE.max(PAUSES_UNTIL_IDLE * self.longest_pause);
        let limits =
            [(Save::Checkpoint, CHECKPOINT_AFTER), (Save::Sync, SYNC_AFTER), (Save::Commit, COMMIT_AFTER)];
        let is_due = |&(save, limit): &(Save, Duration)| {
            self.waiting_since[save as usize].is_some_and(|since| is_idle || now - since >= limit)
        };
        limits.into_iter().find(is_due).map(|(save, _)| save)
    }

    pub fn done(&mut self, save: Save) {
        self.has_news = false;
        self.waiting_since[..=save as usize].fill(None);
    }

    /// Whether there are rows that no checkpoint holds.
    pub fn is_behind(&self) -> bool {
        self.has_news || self.waiting_since[Save::Checkpoint as usize].is_some()
    }
}
