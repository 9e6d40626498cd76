//! Where a frame's bins lie, and the cells into which the floor groups them.

use std::ops::Range;

use crate::node::robust::mean;

/// The floor is fitted on about this many cells, within the limits for one hop.
const CELLS: usize = 4096;
const FEWEST_CELLS_PER_HOP: usize = 48;
const MOST_CELLS_PER_HOP: usize = 512;

/// With fewer cells than this, a step at a hop's boundary cannot be told from a signal's edge nearby.
pub const RESOLVED_HOP_CELLS: usize = 16;

/// Evenly spaced bins that were measured at one time, through one gain.
#[derive(Clone, Debug)]
pub struct Hop {
    /// Its place in the frame's row of bins.
    pub bins: Range<usize>,
    /// The centre of its first bin.
    pub first_hz: f64,
    pub bin_hz: f64,
}

/// A few adjacent bins of one hop.
#[derive(Clone, Debug)]
pub struct Cell {
    pub bins: Range<usize>,
    pub hop: usize,
    pub mhz: f64,
    /// From -1 at the hop's lower edge to 1 at its upper.
    pub offset: f32,
}

#[derive(Default)]
pub struct Layout {
    /// In order of frequency. They may overlap.
    pub hops: Vec<Hop>,
    pub cells: Vec<Cell>,
    /// The cells of each hop.
    pub hop_cells: Vec<Range<usize>>,
}

/// Cuts a range into `count` runs that are as near equal as can be.
pub fn divide(range: Range<usize>, count: usize) -> impl Iterator<Item = Range<usize>> {
    let edge = move |run: usize| range.start + run * (range.end - range.start) / count;
    (0..count).map(move |run| edge(run)..edge(run + 1))
}

impl Layout {
    pub fn new(hops: Vec<Hop>) -> Self {
        let per_hop = (CELLS / hops.len()).clamp(FEWEST_CELLS_PER_HOP, MOST_CELLS_PER_HOP);
        let (mut cells, mut hop_cells) = (Vec::new(), Vec::new());
        for (index, hop) in hops.iter().enumerate() {
            let first = cells.len();
            cells.extend(divide(hop.bins.clone(), per_hop.min(hop.bins.len())).map(|bins| {
                let middle = (bins.start + bins.end) as f64 / 2.0 - hop.bins.start as f64;
                let mhz = (hop.first_hz + (middle - 0.5) * hop.bin_hz) / 1e6;
                Cell { bins, hop: index, mhz, offset: (2.0 * middle / hop.bins.len() as f64 - 1.0) as f32 }
            }));
            hop_cells.push(first..cells.len());
        }
        Self { hops, cells, hop_cells }
    }

    pub fn is_one_tuning(&self) -> bool {
        self.hops.len() == 1
    }

    pub fn bins(&self) -> usize {
        self.cells.last().map_or(0, |cell| cell.bins.end)
    }

    pub fn bins_per_cell(&self) -> f32 {
        self.bins() as f32 / self.cells.len() as f32
    }

    /// The mean power in each cell. NaN where no bin has any.
    pub fn cell_powers(&self, bins: &[f32]) -> Vec<f32> {
        let positive = |power: f32| if power > 0.0 { power } else { f32::NAN };
        if self.cells.len() == bins.len() {
            return bins.iter().copied().map(positive).collect();
        }
        self.cells.iter().map(|cell| positive(mean(bins[cell.bins.clone()].iter().copied()))).collect()
    }

    /// A value for each bin, read between the values of its hop's cells.
    pub fn spread(&self, cell_values: &[f32]) -> Vec<f32> {
        if cell_values.len() == self.bins() {
            return cell_values.to_vec();
        }
        let mut bins = vec![f32::NAN; self.bins()];
        for (hop, cells) in self.hops.iter().zip(&self.hop_cells) {
            let cells_per_bin = cells.len() as f32 / hop.bins.len() as f32;
            for (bin, value) in bins[hop.bins.clone()].iter_mut().enumerate() {
                *value = interpolate(&cell_values[cells.clone()], (bin as f32 + 0.5) * cells_per_bin - 0.5);
            }
        }
        bins
    }
}

/// Reads `values` between its entries, and holds its ends.
fn interpolate(values: &[f32], at: f32) -> f32 {
    let at = at.clamp(0.0, (values.len() - 1) as f32);
    let (below, above) = (at as usize, (at as usize + 1).min(values.len() - 1));
    values[below] + (values[above] - values[below]) * (at - below as f32)
}
