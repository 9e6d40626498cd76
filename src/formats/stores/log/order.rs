//! Puts a band's frames in order of time, so that each moment counts once however it was logged.

use std::ops::Range;

use super::band::StoredBand;

/// Rows that follow each other in the file, and in time with no room for a frame between.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub rows: Range<u64>,
    pub span_us: Range<i64>,
}

impl Stretch {
    pub fn count(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// The first row whose frame is not `too_early`, with its start.
    fn first_after(&self, band: &mut StoredBand, too_early: impl Fn(&Range<i64>) -> bool) -> (u64, i64) {
        let (mut candidates, mut start_us) = (self.rows.clone(), self.span_us.end);
        while !candidates.is_empty() {
            let middle = candidates.start.midpoint(candidates.end);
            match band.span_us(middle) {
                Ok(span_us) if !too_early(&span_us) => (candidates.end, start_us) = (middle, span_us.start),
                _ => candidates.start = middle + 1,
            }
        }
        (candidates.start, start_us)
    }

    /// Keeps the frames that reach into `wanted_us`.
    pub fn narrow(&mut self, band: &mut StoredBand, wanted_us: &Range<i64>) {
        if self.span_us.end <= wanted_us.start || self.span_us.start >= wanted_us.end {
            return self.rows.end = self.rows.start;
        }
        if self.span_us.start < wanted_us.start {
            (self.rows.start, self.span_us.start) =
                self.first_after(band, |frame| frame.end <= wanted_us.start);
        }
        if self.span_us.end > wanted_us.end {
            (self.rows.end, self.span_us.end) = self.first_after(band, |frame| frame.start < wanted_us.end);
        }
    }
}

/// The rows whose times can be trusted, in the order of the file.
pub fn stretches(band: &mut StoredBand) -> Vec<Stretch> {
    let (mut found, mut row, mut last_start_us) = (Vec::<Stretch>::new(), 0, 0);
    let rows = band.rows();
    while row < rows {
        let frame = match band.span_us(row) {
            Ok(span_us) => span_us,
            Err(damaged) => {
                row = damaged.until;
                continue;
            }
        };
        // A sweep's frames last its usual interval, so neighbours overlap or part a little.
        let follows = |last: &&mut Stretch| {
            last.rows.end == row
                && frame.start > last_start_us
                && frame.end > last.span_us.end
                && frame.start - last.span_us.end < frame.end - frame.start
        };
        match found.last_mut().filter(follows) {
            Some(last) => (last.rows.end, last.span_us.end) = (row + 1, frame.end),
            None => found.push(Stretch { rows: row..row + 1, span_us: frame.clone() }),
        }
        if let [.., before, middle, after] = &found[..]
            && after.count() == 1
            && is_stray(before, middle, after)
        {
            found.remove(found.len() - 2);
        }
        (row, last_start_us) = (row + 1, frame.start);
    }
    found
}

/// Whether `middle` is one frame with a wrong time: its neighbours leave just its length between them.
fn is_stray(before: &Stretch, middle: &Stretch, after: &Stretch) -> bool {
    let (place_us, length_us) =
        (before.span_us.end..after.span_us.start, middle.span_us.end - middle.span_us.start);
    middle.count() == 1
        && (length_us / 2..2 * length_us).contains(&(place_us.end - place_us.start))
        && (middle.span_us.end <= place_us.start || middle.span_us.start >= place_us.end)
}

/// Where stretches overlap, the one that starts first is kept whole. A frame counts where its middle is.
pub fn in_order(band: &mut StoredBand, mut stretches: Vec<Stretch>) -> Vec<Stretch> {
    stretches.sort_by_key(|stretch| stretch.span_us.start);
    let mut covered_us = i64::MIN;
    stretches.retain_mut(|stretch| {
        if stretch.span_us.end <= covered_us {
            return false;
        }
        if stretch.span_us.start < covered_us {
            (stretch.rows.start, stretch.span_us.start) =
                stretch.first_after(band, |frame| frame.start.midpoint(frame.end) < covered_us);
        }
        if stretch.count() > 0 {
            covered_us = stretch.span_us.end;
        }
        stretch.count() > 0
    });
    stretches
}

pub fn count(stretches: &[Stretch]) -> u64 {
    stretches.iter().map(Stretch::count).sum()
}
