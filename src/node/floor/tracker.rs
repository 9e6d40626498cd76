//! Follows the floor from frame to frame: refits its slow parts now and then, and its gain every time.

use super::fit::{FloorRange, fit};
use super::gain::Residuals;
use super::history::{FRAMES, History};
use super::jump::JumpWatch;
use super::layout::Layout;
use super::noisiness::Series;
use crate::model::doubt::Doubt;
use crate::model::units::{from_db, to_db};
use crate::model::vectors::{count_true, each_from_db, highest, places_where, row_of, runs_where};
use crate::node::robust::median;
use crate::node::spectrum::Periodogram;
use crate::node::statistics::{Averaging, noise_reach};

/// A signal that arrives over noise is kept out of the history for this long, however wide it is.
const HELD_S: f64 = 600.0;

/// A cell has moved when it is this ratio from where it was, beyond its scatter.
const MOVED: f32 = 1.6;

/// When this share of the cells have fallen, what was fitted was not the floor.
const FALLEN_SHARE: f32 = 0.1;

/// A steady signal this far above the floor shows whether the gain has changed, and by how much.
const WITNESS: f32 = 4.0;
const WITNESS_AGREEMENT_DB: f32 = 1.5;

/// When the strongest signal falls by this ratio, automatic gain may bring the floor back up.
const BURST_ENDED: f32 = 0.25;

/// Only about this share of the history is quiet enough to be averaged.
const QUIET_SHARE: f32 = 0.75;

/// With fewer values than this behind a cell, the fit cannot tell which cells are noise to measure the gain on.
const TELLING_VALUES: f32 = 4.0;

/// No jammer lifts a receiver's floor this far. What came before was a muted input, and is forgotten.
const SILENCE_DB: f32 = 60.0;

/// One frame's spectrum.
pub struct Measurement<'a> {
    /// In each bin of the layout. NaN where there is none.
    pub power: &'a [f32],
    pub averaging: Averaging,
    pub offset_s: f64,
    /// The frame cut finer in time, with the averaging of each cut, if the samples are to hand.
    pub instants: Option<(&'a [Periodogram], Averaging)>,
}

/// The fitted floor, and the quiet spectrum that it was fitted to, as powers.
#[derive(Default)]
struct Model {
    low: Vec<f32>,
    high: Vec<f32>,
    quiet: Vec<f32>,
    is_noise: Vec<bool>,
    /// The values of noise behind each cell of `quiet`.
    cell_values: f32,
    /// The floor again in each bin, and why it is a range there.
    low_bins: Vec<f32>,
    high_bins: Vec<f32>,
    bin_doubts: Vec<Doubt>,
}

/// What one hop's floor is multiplied by in this frame.
#[derive(Clone, Copy, Default)]
pub struct HopGain {
    /// The best estimate, against which a channel is compared with its own past.
    pub measured: f32,
    pub low: f32,
    pub high: f32,
    doubt: Option<Doubt>,
}

pub struct FloorTracker {
    pub layout: Layout,
    pub gains: Vec<HopGain>,
    history: History,
    model: Model,
    /// The frames seen, and the count at which to fit again.
    frames: usize,
    next_fit: usize,
    /// Frames that were read ahead, and are in the history already.
    previewed: usize,
    /// When each cell last showed no more than noise.
    last_quiet_s: Vec<f64>,
    gain_db: f32,
    jump: JumpWatch,
    /// The strongest cell of each of the last two frames.
    peaks: [f32; 2],
}

impl FloorTracker {
    pub fn new(layout: Layout) -> Self {
        Self {
            gains: vec![HopGain::default(); layout.hops.len()],
            last_quiet_s: vec![f64::NEG_INFINITY; layout.cells.len()],
            layout,
            history: History::default(),
            model: Model::default(),
            frames: 0,
            next_fit: 0,
            previewed: 0,
            gain_db: 0.0,
            jump: JumpWatch::default(),
            peaks: [0.0; 2],
        }
    }

    /// Takes a frame that [`Self::update`] will be given later, so that the first is as good as the last.
    pub fn preview(&mut self, power: &[f32]) {
        self.history.push(self.layout.cell_powers(power));
        self.previewed += 1;
    }

    pub fn update(&mut self, measurement: &Measurement) {
        let powers = self.layout.cell_powers(measurement.power);
        if !powers.iter().any(|power| power.is_finite()) {
            return self.gains.fill(HopGain::default());
        }
        self.frames += 1;
        if self.model.high.is_empty() {
            if self.previewed == 0 {
                self.preview(measurement.power);
            }
            self.fit(measurement, None);
        }
        self.measure_gains(&powers, measurement);
        if self.gain_db - self.jump.trusted_db > SILENCE_DB {
            *self = Self::new(std::mem::take(&mut self.layout));
            return self.update(measurement);
        }
        let mut at_unit_gain = powers.clone();
        self.remove_gains(&mut at_unit_gain);
        let has_fallen = self.has_fallen(&at_unit_gain, measurement.averaging);
        let fallen = has_fallen.then(|| at_unit_gain.clone());
        if self.frames > self.previewed && !self.jump.is_away(self.gain_db) {
            self.remember(at_unit_gain, measurement);
        }
        if has_fallen || self.frames >= self.next_fit {
            self.fit(measurement, fallen.as_deref());
            self.measure_gains(&powers, measurement);
        }
        self.watch_for_jump(&powers, measurement.offset_s);
    }

    /// How far the whole floor stands above where it is trusted, if it has jumped.
    pub fn jump_db(&self) -> Option<f32> {
        self.jump.has_jumped.then_some(self.gain_db - self.jump.trusted_db)
    }

    /// Replaces the contents of `low` and `high` with the floor in each bin of a hop.
    pub fn floors(&self, hop: usize, low: &mut Vec<f32>, high: &mut Vec<f32>) {
        let (gain, bins) = (self.gains[hop], &self.layout.hops[hop].bins);
        for (floor, fitted, scale) in
            [(low, &self.model.low_bins, gain.low), (high, &self.model.high_bins, gain.high)]
        {
            floor.clear();
            floor.extend(fitted.get(bins.clone()).unwrap_or_default().iter().map(|floor| floor * scale));
            floor.resize(bins.len(), f32::NAN);
        }
    }

    /// Why the floor is a range in one of a hop's bins.
    #[inline]
    pub fn doubt(&self, hop: usize, bin: usize) -> Doubt {
        let fitted = self.model.bin_doubts.get(self.layout.hops[hop].bins.start + bin).copied();
        fitted.max(self.gains[hop].doubt).unwrap_or(Doubt::NoNoiseInView)
    }

    fn cell_values(&self, averaging: Averaging) -> f32 {
        averaging.over(self.layout.bins_per_cell())
    }

    /// With `fallen`, cells that are far below their quiet level in that frame count as they are there.
    fn fit(&mut self, measurement: &Measurement, fallen: Option<&[f32]>) {
        let (averaging, bins_per_cell) = (measurement.averaging, self.layout.bins_per_cell());
        let mut quiet_db = self.history.quiet_db(self.cell_values(averaging));
        let mut quiet = quiet_db.clone();
        each_from_db(&mut quiet);
        let mut frames = (QUIET_SHARE * self.history.frames.len() as f32).max(1.0);
        let cell_values = self.cell_values(averaging) * frames;
        if let Some(powers) = fallen {
            let fall_db = -to_db(self.fallen_ratio(averaging));
            for (quiet_db, db) in quiet_db.iter_mut().zip(powers.iter().map(|&power| to_db(power))) {
                *quiet_db = if db < *quiet_db - fall_db || quiet_db.is_nan() { db } else { *quiet_db };
            }
            frames = 1.0;
        }
        let instants: Vec<Vec<f32>> = measurement
            .instants
            .iter()
            .flat_map(|instants| instants.0)
            .map(|instant| self.layout.cell_powers(&instant.mean()))
            .collect();
        let series = match measurement.instants {
            Some((_, averaging)) => {
                Series { spectra: instants.iter().map(Vec::as_slice).collect(), averaging, bins_per_cell }
            }
            None => Series {
                spectra: self.history.frames.iter().map(Vec::as_slice).collect(),
                averaging,
                bins_per_cell,
            },
        };
        let range = fit(&self.layout, &quiet_db, averaging.times(frames), &series);
        // The fit improves fast while the history is short, and a floor in doubt may soon be established.
        let seen = self.frames.max(self.previewed);
        let wait = if range.is_established() { seen.min(FRAMES) } else { seen.min(FRAMES / 8) };
        self.next_fit = if fallen.is_some() { self.frames + 1 } else { seen + wait };

        let FloorRange { low_db: mut low, high_db: mut high, is_noise, doubts } = range;
        let [low_bins, high_bins] = [&mut low, &mut high].map(|floor| {
            each_from_db(floor);
            self.layout.spread(floor)
        });
        let mut bin_doubts = Vec::with_capacity(self.layout.bins());
        self.layout
            .cells
            .iter()
            .zip(doubts)
            .for_each(|(cell, doubt)| bin_doubts.resize(cell.bins.end, doubt));
        self.model = Model { low, high, quiet, is_noise, cell_values, low_bins, high_bins, bin_doubts };
    }

    fn measure_gains(&mut self, powers: &[f32], measurement: &Measurement) {
        let ratios = row_of(powers.iter().zip(&self.model.high).map(|(power, floor)| power / floor));
        let (layout, averaging) = (&self.layout, measurement.averaging);
        let residuals = Residuals { layout, ratios: &ratios, is_noise: &self.model.is_noise, averaging };
        if self.model.cell_values >= TELLING_VALUES {
            self.gain_db = residuals.whole_db(self.gain_db);
        }
        let whole = from_db(self.gain_db);
        self.gains.fill(HopGain { measured: whole, low: whole, high: whole, doubt: None });
        for (hop, gain) in self.gains.iter_mut().enumerate().filter(|_| !layout.is_one_tuning()) {
            let hop_db = residuals.hop_db(hop, self.gain_db);
            if hop_db != 0.0 {
                let measured = whole * from_db(hop_db);
                *gain = HopGain { measured, low: measured, high: measured, doubt: None };
            }
            if let Some(lift_db) = residuals.overload_db(hop, self.gain_db + hop_db) {
                (gain.high, gain.doubt) = (gain.measured * from_db(lift_db), Some(Doubt::Overload));
            }
        }
    }

    /// A hop that has sunk by itself stays sunk, so that the history learns of it: a signal may have left.
    fn remove_gains(&self, powers: &mut [f32]) {
        let whole = from_db(self.gain_db);
        for (cells, gain) in self.layout.hop_cells.iter().zip(&self.gains) {
            let scale = 1.0 / if gain.measured * MOVED < whole { whole } else { gain.measured };
            powers[cells.clone()].iter_mut().for_each(|power| *power *= scale);
        }
    }

    fn fallen_ratio(&self, averaging: Averaging) -> f32 {
        noise_reach(self.cell_values(averaging), -3.0) / MOVED
    }

    /// Counts the cells that were not measured before, too.
    fn has_fallen(&self, powers: &[f32], averaging: Averaging) -> bool {
        let ratio = self.fallen_ratio(averaging);
        let has_fallen =
            |(power, quiet): (&f32, &f32)| (*power < quiet * ratio) | (quiet.is_nan() & !power.is_nan());
        count_true(powers.iter().zip(&self.model.quiet).map(has_fallen)) as f32
            > FALLEN_SHARE * powers.len() as f32
    }

    fn remember(&mut self, mut powers: Vec<f32>, measurement: &Measurement) {
        let reach = MOVED * noise_reach(self.cell_values(measurement.averaging), 3.0);
        let is_quiet =
            row_of(powers.iter().zip(&self.model.low).map(move |(power, low)| *power <= reach * low));
        runs_where(&is_quiet, |is_quiet| is_quiet)
            .for_each(|run| self.last_quiet_s[run].fill(measurement.offset_s));
        for cell in places_where(&is_quiet, |is_quiet| !is_quiet) {
            if self.model.is_noise[cell] && measurement.offset_s - self.last_quiet_s[cell] < HELD_S {
                powers[cell] = self.model.quiet[cell];
            }
        }
        self.history.push(powers);
    }

    fn watch_for_jump(&mut self, powers: &[f32], offset_s: f64) {
        let peak = highest(powers);
        let burst_has_ended = peak < BURST_ENDED * self.peaks[0].max(self.peaks[1]);
        self.peaks = [peak, self.peaks[0]];
        let Model { quiet, high, .. } = &self.model;
        let witnesses = (0..powers.len()).filter(|&cell| quiet[cell] > WITNESS * high[cell]);
        let signals_moved_too = self.gain_db > self.jump.trusted_db + WITNESS_AGREEMENT_DB
            && (to_db(median(witnesses.map(|cell| powers[cell] / quiet[cell]))) - self.gain_db).abs()
                < WITNESS_AGREEMENT_DB;
        self.jump.note(self.gain_db, offset_s, burst_has_ended || signals_moved_too);
        if let Some(jump_db) = self.jump_db() {
            for gain in &mut self.gains {
                (gain.low, gain.doubt) = (gain.low / from_db(jump_db), Some(Doubt::FloorJumped));
            }
        }
    }
}
