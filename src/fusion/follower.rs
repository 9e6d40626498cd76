//! Follows the levels that one node holds on one segment, and catches up when it has fallen behind.
//!
//! The levels that it has are believed only when they match the node's check. Until they do, it collects rows.

use crate::model::filter::{FilterBanks, FilterKey};
use crate::model::report::{
    DIRECT, HELD_STEP_DB, Held, HeldNews, MOST_HELD_ROWS, MOST_STEPS, Report, check_of, extend_check,
    held_rows, unmixed,
};
use crate::recovery::changes::{find, measure};

/// A search that failed is tried again when the rows have grown by this factor.
const RETRY_GROWTH: f32 = 1.25;

/// Failed searches are paid for from an allowance, so that a node which
/// sends nonsense cannot keep the centre busy. Each report adds the first figure, up to the second.
const EFFORT_A_REPORT: isize = effort(64);
const MOST_EFFORT: isize = 16 * effort(MOST_HELD_ROWS);

/// A search costs about the square of its rows.
const fn effort(rows: usize) -> isize {
    (rows * rows) as isize
}

pub struct Follower {
    key: FilterKey,
    /// The last answer, with any levels that have come unmixed since.
    steps: Vec<u16>,
    check: u32,
    /// The check and count of the node's latest levels.
    wanted: (u32, u16),
    /// Rows that measure those levels, the newest last, and their values.
    rows: Vec<u16>,
    values: Vec<i32>,
    /// How many such rows have come, and how many had at the last search.
    gathered: usize,
    searched: usize,
    effort_left: isize,
}

impl Follower {
    pub fn new(key: FilterKey, channels: usize) -> Self {
        let (steps, rows, values) = (vec![0; channels], Vec::new(), Vec::new());
        let check = check_of(&steps);
        let (key, wanted) = (key.shared(), (check, 0));
        Self { key, steps, check, wanted, rows, values, gathered: 0, searched: 0, effort_left: MOST_EFFORT }
    }

    /// Whether it has the node's latest levels.
    pub fn is_current(&self) -> bool {
        self.check == self.wanted.0
    }

    /// Takes measurements of the node's latest levels. Unmixed ones must lie within the segment.
    pub fn gather(&mut self, held: &Held) {
        if self.wanted.0 != held.check {
            self.want((held.check, held.active));
        }
        if self.is_current() {
            return;
        }
        if let Some(first) = held.first_row.checked_sub(DIRECT) {
            let mut steps = std::mem::take(&mut self.steps);
            steps[first.into()..].iter_mut().zip(&held.values).for_each(|(old, &new)| *old = new as u16);
            return self.set(steps);
        }
        self.rows.extend(held_rows(held.first_row, held.values.len()));
        self.values.extend(&held.values);
        self.gathered += held.values.len();
        let surplus = self.rows.len().saturating_sub(MOST_HELD_ROWS);
        self.rows.drain(..surplus);
        self.values.drain(..surplus);
    }

    /// Takes news from a node of which it has missed nothing.
    pub fn keep_up(&mut self, news: &HeldNews, banks: &mut FilterBanks) {
        match news {
            HeldNews::Mixed(held) => {
                self.gather(held);
                self.solve(banks);
            }
            HeldNews::Listed(changes) => {
                let mut steps = std::mem::take(&mut self.steps);
                changes.iter().for_each(|&(channel, level)| steps[usize::from(channel)] = level);
                self.adopt(steps);
            }
        }
    }

    /// Takes levels that are known to be the node's latest.
    fn adopt(&mut self, steps: Vec<u16>) {
        self.set(steps);
        self.want((self.check, 0));
    }

    fn want(&mut self, wanted: (u32, u16)) {
        (self.wanted, self.gathered, self.searched) = (wanted, 0, 0);
        self.rows.clear();
        self.values.clear();
    }

    fn set(&mut self, steps: Vec<u16>) {
        (self.check, self.steps) = (check_of(&steps), steps);
    }

    /// Searches for the latest levels, from the last answer and then from nothing.
    pub fn solve(&mut self, banks: &mut FilterBanks) {
        self.effort_left = (self.effort_left + EFFORT_A_REPORT).min(MOST_EFFORT);
        let has_more = self.gathered as f32 >= RETRY_GROWTH * self.searched as f32;
        if self.is_current() || !has_more || self.effort_left < 0 {
            return;
        }
        self.searched = self.gathered;
        let ((check, active), nothing) = (self.wanted, vec![0; self.steps.len()]);
        let filters = banks.rows(self.key, self.steps.len(), &self.rows);
        let from = |known| {
            find(&filters, &self.values, known, &|steps| is_possible(steps) && check_of(steps) == check)
        };
        let from_last = || (self.steps != nothing).then(|| from(&self.steps)).flatten();
        let from_nothing = || (self.rows.len() >= active.into()).then(|| from(&nothing)).flatten();
        match from_last().or_else(from_nothing) {
            Some(steps) => self.set(steps),
            None => self.effort_left -= effort(self.rows.len()),
        }
    }

    /// Follows further frames, each given by how far it moves the first rows' readings. Returns each frame's
    /// levels, or nothing unless all were found and match `check`.
    pub fn advance<'a>(
        &mut self,
        banks: &mut FilterBanks,
        frames: impl Iterator<Item = &'a [i32]>,
        check: u32,
    ) -> Option<Vec<Vec<u16>>> {
        let (mut steps, mut series) = (self.current()?.to_vec(), Vec::new());
        for differences in frames {
            if !differences.is_empty() {
                let filters = banks.rows(self.key, steps.len(), &held_rows(0, differences.len()));
                let before = measure(&filters, &steps);
                let values: Vec<i32> = before.iter().zip(differences).map(|(old, more)| old + more).collect();
                let found = (self.effort_left >= 0).then(|| find(&filters, &values, &steps, &|_| true))?;
                self.effort_left -= if found.is_some() { 0 } else { effort(values.len()) };
                steps = found.filter(|steps| is_possible(steps))?;
            }
            series.push(steps.clone());
        }
        if series.iter().fold(0, |so_far, steps| extend_check(so_far, steps)) != check {
            return None;
        }
        self.adopt(steps);
        Some(series)
    }

    /// The node's latest levels, if it has them.
    pub fn current(&self) -> Option<&[u16]> {
        self.is_current().then_some(&self.steps)
    }
}

fn is_possible(steps: &[u16]) -> bool {
    steps.iter().all(|&steps| steps <= MOST_STEPS)
}

/// Adds held levels to a report of faint ones, for channels that were observed and are not faint. If they are not
/// known, the report claims a level that it does not give, so that its channels cannot be free.
pub fn fill_in(report: &mut Report, steps: Option<&[u16]>, channels: usize) {
    report.held = None;
    let Some(steps) = steps else {
        report.active = (report.active + 1).min(channels as u16);
        return;
    };
    let mut levels_db = vec![0.0; channels];
    for run in report.observed(channels) {
        let held = levels_db[run.clone()].iter_mut().zip(&steps[run]);
        held.for_each(|(level_db, &steps)| *level_db = f32::from(steps) * HELD_STEP_DB);
    }
    for (row, &level_db) in report.rows.iter().zip(&report.values) {
        levels_db[usize::from(row - DIRECT)] = level_db;
    }
    (report.rows, report.values) = unmixed(&levels_db, |level_db| level_db > 0.0);
    report.active = report.values.len() as u16;
}
