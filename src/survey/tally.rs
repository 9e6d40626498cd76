//! Busy and unknown time for a row of channels, or of wider places.

use std::ops::Range;

use jiff::Timestamp;

use super::runs::Runs;

/// What was known for under this share of the time says too little to be called quiet.
const LEAST_KNOWN_SHARE: f64 = 0.5;
/// An hour that was known for less competes as if the rest of this time had been free.
const FAIR_HOUR_S: f64 = 1800.0;

/// Free time costs no write, so a quiet band's pages are never touched.
#[derive(Clone, Debug)]
pub struct Tally {
    /// The length of all frames, and their number.
    pub watched_s: f64,
    pub frames: u64,
    busy_s: Vec<f64>,
    unknown_s: Vec<f64>,
    /// How often each turned busy.
    spells: Vec<u32>,
    busy_before: Vec<Range<usize>>,
    /// The hour under way, with `watched_s` and each one's busy and unknown time at its start.
    hour: Option<(Timestamp, f64)>,
    hour_marks: Vec<[f64; 2]>,
    /// The busy and known time of each one's worst finished hour, and its start in seconds since 1970.
    worst: Vec<(f32, f32, i64)>,
}

impl Tally {
    pub fn new(count: usize) -> Self {
        Self {
            watched_s: 0.0,
            frames: 0,
            busy_s: vec![0.0; count],
            unknown_s: vec![0.0; count],
            spells: vec![0; count],
            busy_before: Vec::new(),
            hour: None,
            hour_marks: vec![[0.0; 2]; count],
            worst: vec![(0.0, 0.0, 0); count],
        }
    }

    pub fn add(&mut self, runs: &Runs, duration_s: f64) {
        self.watched_s += duration_s;
        self.frames += 1;
        for (runs, sums) in [(&runs.busy, &mut self.busy_s), (&runs.unknown, &mut self.unknown_s)] {
            runs.iter().for_each(|run| sums[run.clone()].iter_mut().for_each(|sum| *sum += duration_s));
        }
        if self.busy_before != runs.busy {
            let mut before = self.busy_before.iter().peekable();
            for index in runs.busy.iter().cloned().flatten() {
                while before.next_if(|run| run.end <= index).is_some() {}
                let fresh = before.peek().is_none_or(|run| index < run.start);
                self.spells[index] = self.spells[index].saturating_add(fresh.into());
            }
            self.busy_before.clone_from(&runs.busy);
        }
    }

    /// Counts busy time as free after all.
    pub fn take_back(&mut self, index: usize, idle_s: f64) {
        self.busy_s[index] -= idle_s;
    }

    /// What is added from now on belongs to the hour that began at `start`.
    pub fn enter_hour(&mut self, start: Timestamp) {
        if self.hour.is_some_and(|(current, _)| current == start) {
            return;
        }
        for index in 0..self.busy_s.len() {
            let marks = [self.busy_s[index], self.unknown_s[index]];
            if marks != self.hour_marks[index] {
                (self.worst[index], self.hour_marks[index]) = (self.worst_so_far(index), marks);
            }
        }
        self.hour = Some((start, self.watched_s));
    }

    fn worst_so_far(&self, index: usize) -> (f32, f32, i64) {
        let (worst, [busy_mark_s, unknown_mark_s]) = (self.worst[index], self.hour_marks[index]);
        let Some((start, watched_mark_s)) = self.hour else { return worst };
        let known_s = self.watched_s - watched_mark_s - (self.unknown_s[index] - unknown_mark_s);
        let current = ((self.busy_s[index] - busy_mark_s) as f32, known_s as f32, start.as_second());
        let load = |(busy_s, known_s, _): (f32, f32, i64)| busy_s / known_s.max(FAIR_HOUR_S as f32);
        if load(current) > load(worst) { current } else { worst }
    }

    /// The start and the duty of the busiest hour, if any was busy.
    pub fn worst_hour(&self, index: usize) -> Option<(Timestamp, f64)> {
        let (busy_s, known_s, start) = self.worst_so_far(index);
        Timestamp::from_second(start).ok().zip(share(busy_s.into(), known_s.into()))
    }

    pub fn busy_s(&self, index: usize) -> f64 {
        self.busy_s[index]
    }

    pub fn known_s(&self, index: usize) -> f64 {
        self.watched_s - self.unknown_s[index]
    }

    pub fn spells(&self, index: usize) -> u32 {
        self.spells[index]
    }

    pub fn trusted_duty(&self, index: usize) -> Option<f64> {
        let known_s = self.known_s(index);
        share(self.busy_s[index], known_s).filter(|_| known_s >= LEAST_KNOWN_SHARE * self.watched_s)
    }
}

pub fn share(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| (part / whole).min(1.0))
}
