//! Fits the lowest and the highest floor to a quiet spectrum.

use super::layout::Layout;
use super::noisiness::{Series, has_flat_stretch, is_comb};
use super::row::Row;
use super::walk::{GENEROUS, STRICT, Walk};
use super::{curve, passband, shape};
use crate::model::doubt::Doubt;
use crate::model::units::to_db;
use crate::node::statistics::{Averaging, noise_reach, scatter_db};

/// A cell this far above the floor, beyond its scatter, is no guide to the gain.
const SIGNAL_DB: f32 = 1.5;

/// The floor in each cell, in dB.
pub struct FloorRange {
    /// Minus infinity where no floor could be established.
    pub low_db: Vec<f32>,
    /// NaN everywhere if nothing was measured.
    pub high_db: Vec<f32>,
    /// Whether the highest floor runs through the cell.
    pub is_noise: Vec<bool>,
    /// Why the two floors differ, where they do.
    pub doubts: Vec<Doubt>,
}

/// `averaging` is that of `quiet_db`, and `series` shows how the cells move in time.
pub fn fit(layout: &Layout, quiet_db: &[f32], averaging: Averaging, series: &Series) -> FloorRange {
    let cell_values = averaging.over(layout.bins_per_cell());
    let shape = shape::measure(layout, quiet_db, scatter_db(cell_values));
    let row = Row::new(layout, quiet_db, &shape, averaging);
    let read = |row: &Row| read(layout, row, &shape.is_known, series);
    let mut range = read(&row);
    if let Some(passband) = layout.is_one_tuning().then(|| passband::find(&row, quiet_db)).flatten() {
        let inside = passband.of(&row);
        let cells = inside.points[0].cells.start..inside.points[inside.points.len() - 1].cells.end;
        range.weigh_passband(read(&inside), cells, passband.is_certain);
    }
    for (cell, (shape_db, spur_db)) in shape.db.iter().zip(&shape.spurs_db).enumerate() {
        // A hop that lacks the spur keeps its plain floor there.
        let spur_db = spur_db.min((quiet_db[cell] - range.high_db[cell] - shape_db).max(0.0));
        range.high_db[cell] += shape_db + spur_db;
        range.low_db[cell] += shape_db + if shape.spurs_are_sure { spur_db } else { 0.0 };
    }
    // A merged point of noise may still hold a cell with a signal.
    let reach_db = SIGNAL_DB + to_db(noise_reach(cell_values, 3.0));
    for ((is_noise, quiet_db), high_db) in range.is_noise.iter_mut().zip(quiet_db).zip(&range.high_db) {
        *is_noise &= *quiet_db <= high_db + reach_db;
    }
    range
}

fn read(layout: &Layout, row: &Row, shape_is_known: &[bool], series: &Series) -> FloorRange {
    let (walk, cells) = (Walk::new(row, shape_is_known), layout.cells.len());
    let (mut surely_noise, mut maybe_noise) = (walk.noise(&STRICT), walk.noise(&GENEROUS));
    maybe_noise.iter_mut().zip(&surely_noise).for_each(|(maybe, surely)| *maybe |= surely);
    let is_established = series.keep_steady(row, &mut surely_noise)
        && has_flat_stretch(row, &surely_noise)
        && !(layout.is_one_tuning() && is_comb(row));

    let mut high_db = curve::through(layout, row, &maybe_noise);
    let (low_db, doubt) = if is_established {
        let mut low_db = if surely_noise == maybe_noise {
            high_db.clone()
        } else {
            curve::through(layout, row, &surely_noise)
        };
        if layout.is_one_tuning() {
            curve::flatten_middle(layout, &mut low_db);
        } else if !row.resolves_hops {
            curve::flatten_hills(layout, &mut low_db);
        }
        for (low_db, high_db) in low_db.iter_mut().zip(&mut high_db) {
            (*low_db, *high_db) = (low_db.min(*high_db), high_db.max(*low_db));
        }
        (low_db, Doubt::UnevenFloor)
    } else {
        (vec![f32::NEG_INFINITY; cells], Doubt::NoNoiseInView)
    };
    let mut is_noise = vec![false; cells];
    for (point, &noise) in row.points.iter().zip(if is_established { &surely_noise } else { &maybe_noise }) {
        is_noise[point.cells.clone()].fill(noise);
    }
    FloorRange { low_db, high_db, is_noise, doubts: vec![doubt; cells] }
}

impl FloorRange {
    pub fn is_established(&self) -> bool {
        self.low_db.iter().any(|db| db.is_finite())
    }

    /// Sets this reading of a whole tuning against a reading of the `cells` of its passband alone.
    fn weigh_passband(&mut self, inside: Self, cells: std::ops::Range<usize>, is_certain: bool) {
        let shows_noise = |range: &Self| {
            let noise = range.is_noise[cells.clone()].iter().filter(|&&noise| noise).count();
            range.is_established() && 2 * noise > cells.len()
        };
        // The walk has followed the filter's skirt by itself, or what fills the passband is plainly a signal.
        if (shows_noise(self) && !is_certain) || !shows_noise(&inside) {
            return;
        }
        if is_certain {
            *self = inside;
            for cell in (0..cells.start).chain(cells.end..self.low_db.len()) {
                (self.low_db[cell], self.doubts[cell]) = (f32::NEG_INFINITY, Doubt::StopBand);
            }
        } else {
            (self.high_db, self.is_noise) = (inside.high_db, inside.is_noise);
            self.doubts.fill(Doubt::FilterOrSignal);
        }
    }
}
