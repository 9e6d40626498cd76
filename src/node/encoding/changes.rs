//! Reports that follow change: levels are held until they really move, and the rows sent depend on how many moved.

use crate::model::band::SEGMENT_CHANNELS;
use crate::model::filter::{FilterBanks, FilterKey};
use crate::model::report::{
    DIRECT, HELD_STEP_DB, HOLD_DB, Held, MOST_HELD_ROWS, MOST_STEPS, Report, check_of, held_rows,
};
use crate::model::vectors::{count_true, places_where, row_of};
use crate::recovery::changes::{find, measure};
use crate::recovery::{Method, measurements_needed};

/// The centre raises a threshold of z deviations to at most the root of z² + 2 ln N, to share its false alarms
/// among N nodes. This is the root of 2 ln N for about 3,000 nodes, more than a centre takes.
const CROWD_DEVIATIONS: f32 = 4.0;

/// Rows are tried out only for up to so many changes, since the work grows faster than their square.
const MOST_TRIED_CHANGES: usize = 20;

/// Each trial has one row more than the last, and a share of one in so many.
const TRIAL_GROWTH: usize = 6;

/// So many rows, and so many more for each change, nearly always lead the search straight to the answer.
const AMPLE_ROWS: (usize, usize) = (4, 4);

/// The level that any centre calls busy, whatever other nodes hear. From here up its exact value decides nothing.
pub fn certain_db(threshold_db: f32, scatter_db: f32) -> f32 {
    threshold_db.hypot(CROWD_DEVIATIONS * scatter_db)
}

/// One segment's held levels.
pub struct Holder {
    steps: Vec<u16>,
}

impl Holder {
    pub fn new(channels: usize) -> Self {
        Self { steps: vec![0; channels] }
    }

    pub fn steps(&self) -> &[u16] {
        &self.steps
    }

    /// Takes a report with every level unmixed, and returns it with only those too faint to hold.
    ///
    /// A channel that is faint or unobserved keeps its held level, which the centre then passes over. So one that
    /// flickers in and out of doubt changes nothing here.
    pub fn hold(&mut self, whole: &Report) -> Report {
        let certain_db = certain_db(whole.threshold_db, whole.scatter_db);
        let least_steps = (certain_db / HELD_STEP_DB).ceil() as u16;
        let is_news = move |(&steps, &level_db): (&u16, &f32)| {
            let is_near = (f32::from(steps) * HELD_STEP_DB - level_db).abs() <= HOLD_DB;
            let is_held = is_near & (steps >= least_steps) & (level_db >= certain_db);
            ((level_db > 0.0) | (steps > 0)) & !is_held
        };
        let (mut rows, mut values, mut first) = (Vec::new(), Vec::new(), 0);
        for run in whole.observed(self.steps.len()) {
            let (steps, levels_db) = (&mut self.steps[run.clone()], &whole.values[first..][..run.len()]);
            let news = row_of(steps.iter().zip(levels_db).map(is_news));
            for at in places_where(&news, |is_news| is_news) {
                match levels_db[at] {
                    ..=0.0 => steps[at] = 0,
                    faint_db if faint_db < certain_db => {
                        rows.push(whole.rows[first + at]);
                        values.push(faint_db);
                    }
                    level_db => {
                        steps[at] = ((level_db / HELD_STEP_DB + 0.5) as u16).max(least_steps).min(MOST_STEPS)
                    }
                }
            }
            first += run.len();
        }
        Report {
            unobserved: whole.unobserved.clone(),
            active: values.len() as u16,
            numbers: values.len(),
            held: None,
            rows,
            values,
            ..*whole
        }
    }
}

/// The way from the held levels that a centre has to those that it should have.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    pub key: FilterKey,
    pub from: &'a [u16],
    pub to: &'a [u16],
}

fn count_active(steps: &[u16]) -> usize {
    count_true(steps.iter().map(|&steps| steps > 0))
}

impl Transition<'_> {
    fn changes(self) -> usize {
        count_true(self.from.iter().zip(self.to).map(|(from, to)| from != to))
    }

    /// The way for a centre that has nothing.
    pub fn for_newcomer(self) -> Self {
        static NOTHING: [u16; SEGMENT_CHANNELS] = [0; _];
        Self { from: &NOTHING[..self.to.len()], ..self }
    }

    /// The same, if that takes fewer changes. A centre that fails from its last answer tries from nothing.
    pub fn or_from_nothing(self) -> Self {
        if count_active(self.to) < self.changes() { self.for_newcomer() } else { self }
    }

    /// The rows that will do if these very rows arrive, found by running the centre's search on ever more of them.
    /// That is a third to a half of what would be safe untried. `None` if there are too many changes to try.
    pub fn fewest_rows(self, banks: &mut FilterBanks, first_row: u16) -> Option<usize> {
        let more = |rows: usize| rows + 1 + rows / TRIAL_GROWTH;
        let trials = std::iter::successors(Some(more(self.changes())), |&rows| Some(more(rows)));
        self.first_that_does(trials.take_while(|&rows| rows <= MOST_HELD_ROWS), banks, first_row)
    }

    /// The same from one trial, of rows that nearly always do. This is for a link on which rows cost nothing.
    pub fn ample_rows(self, banks: &mut FilterBanks) -> Option<usize> {
        self.first_that_does([AMPLE_ROWS.0 + AMPLE_ROWS.1 * self.changes()], banks, 0)
    }

    fn first_that_does(
        self,
        trials: impl IntoIterator<Item = usize>,
        banks: &mut FilterBanks,
        first_row: u16,
    ) -> Option<usize> {
        let will_do = |&rows: &usize| {
            let filters = banks.rows(self.key.shared(), self.to.len(), &held_rows(first_row, rows));
            find(&filters, &measure(&filters, self.to), self.from, &|_| true)
                .is_some_and(|found| found == self.to)
        };
        match self.changes() {
            0 => Some(0),
            1..=MOST_TRIED_CHANGES => trials.into_iter().find(will_do),
            _ => None,
        }
    }

    /// The rows that will do whichever of them arrive. `None` if mixing will not do.
    pub fn reliable_rows(self) -> Option<usize> {
        // A level that can fall as well as rise counts as two channels.
        let columns = self.to.len() + count_active(self.from);
        Some(measurements_needed(self.changes(), columns, Method::Auto))
            .filter(|&rows| rows <= MOST_HELD_ROWS)
    }

    pub fn mixed(self, banks: &mut FilterBanks, first_row: u16, rows: usize) -> Held {
        let filters = banks.rows(self.key.shared(), self.to.len(), &held_rows(first_row, rows));
        self.held(first_row, measure(&filters, self.to))
    }

    pub fn unmixed(self) -> Held {
        self.held(DIRECT, self.to.iter().map(|&steps| steps.into()).collect())
    }

    /// Channel and level of each change.
    pub fn listed(self) -> Vec<(u16, u16)> {
        let has_changed = row_of(self.from.iter().zip(self.to).map(|(from, to)| from != to));
        let changed = places_where(&has_changed, |has_changed| has_changed);
        changed.map(|channel| (channel as u16, self.to[channel])).collect()
    }

    /// How far the first rows' readings move. These are smaller numbers than the readings, but of use only to a
    /// centre that has the levels from before.
    pub fn differences(self, banks: &mut FilterBanks) -> Option<Vec<i32>> {
        let rows = held_rows(0, self.fewest_rows(banks, 0)?);
        let filters = banks.rows(self.key.shared(), self.to.len(), &rows);
        let (before, after) = (measure(&filters, self.from), measure(&filters, self.to));
        Some(after.iter().zip(before).map(|(after, before)| after - before).collect())
    }

    fn held(self, first_row: u16, values: Vec<i32>) -> Held {
        Held { check: check_of(self.to), active: count_active(self.to) as u16, first_row, values }
    }
}
