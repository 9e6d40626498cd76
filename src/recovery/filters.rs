//! One node's filter coefficients, laid out for recovery.

use std::sync::Arc;

use multiversion::multiversion;

use super::Error;

/// The layout of an `f64`: its exponent lies above the mantissa.
const MANTISSA_BITS: u32 = 52;
const EXPONENT_MASK: i16 = 0x7ff;

/// The filters behind one node's values: a row for each value, a column for each channel.
///
/// Clones share their storage. A column of zeros means that the node says nothing of that channel, and its level
/// there counts as zero.
#[derive(Clone, Debug)]
pub struct Filters(Arc<Matrix>);

impl Filters {
    /// Copies rows of `f32` or `f64` coefficients, each `channels` long.
    ///
    /// # Errors
    /// If a row has another length, or a coefficient is not finite.
    pub fn from_rows<T: Copy + Into<f64>>(
        channels: usize,
        rows: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Result<Self, Error> {
        let owners: Vec<_> = rows.into_iter().collect();
        let rows: Vec<&[T]> = owners.iter().map(AsRef::as_ref).collect();
        for row in &rows {
            Error::check_length("coefficients in a filter", channels, row.len())?;
        }
        Ok(Self(Arc::new(Matrix::new(channels, &rows)?)))
    }

    /// How many filters there are.
    pub fn rows(&self) -> usize {
        self.0.rows
    }

    /// How many channels each covers.
    pub fn channels(&self) -> usize {
        self.0.norms.len()
    }

    pub(super) fn matrix(&self) -> &Matrix {
        &self.0
    }
}

/// Coefficients divided by `unit`, row after row.
///
/// Searches read all of them and need little precision, while fits read a few columns and need it all. So each is
/// kept as an `f32`, and what that leaves over as a second one.
#[derive(Debug)]
pub(super) struct Matrix {
    pub rows: usize,
    /// A power of two, so that dividing by it is exact.
    pub unit: f64,
    /// The length of each column.
    pub norms: Vec<f32>,
    /// How many columns are not zero.
    pub observed: usize,
    coarse: Vec<f32>,
    /// Empty if the coefficients came in single precision.
    fine: Vec<f32>,
}

impl Matrix {
    fn new<T: Copy + Into<f64>>(channels: usize, rows: &[&[T]]) -> Result<Self, Error> {
        // The unit is two to the highest exponent. NaN and infinity have the highest of all.
        let exponent = |&value: &T| (value.into().to_bits() >> MANTISSA_BITS) as i16 & EXPONENT_MASK;
        let highest = rows.iter().map(|row| row.iter().map(exponent).fold(1, i16::max)).fold(1, i16::max);
        let unit = f64::from_bits((highest as u64) << MANTISSA_BITS);
        if unit.is_infinite() {
            return Err(Error::NotFinite("filters"));
        }
        let (mut coarse, mut fine) = (Vec::with_capacity(rows.len() * channels), Vec::new());
        let mut norms = vec![0.0_f32; channels];
        let scale = unit.recip();
        for row in rows {
            let scaled = row.iter().map(|&value| value.into() * scale);
            coarse.extend(scaled.clone().map(|value| value as f32));
            if size_of::<T>() > size_of::<f32>() {
                fine.extend(scaled.map(|value| (value - f64::from(value as f32)) as f32));
            }
            for (norm, value) in norms.iter_mut().zip(&coarse[coarse.len() - channels..]) {
                *norm += value * value;
            }
        }
        norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
        let observed = norms.iter().filter(|&&norm| norm > 0.0).count();
        Ok(Self { rows: rows.len(), unit, norms, observed, coarse, fine })
    }

    pub fn channels(&self) -> usize {
        self.norms.len()
    }

    /// Whether the two hold the same filters.
    pub fn matches(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.coarse == other.coarse
    }

    pub fn at(&self, row: usize, channel: usize) -> f64 {
        let index = row * self.channels() + channel;
        f64::from(self.coarse[index]) + self.fine.get(index).map_or(0.0, |&fine| f64::from(fine))
    }

    /// An entry of the matrix whose columns all have length one, or zero.
    pub fn normalised(&self, row: usize, channel: usize) -> f64 {
        let norm = self.norms[channel];
        if norm > 0.0 { self.at(row, channel) / f64::from(norm) } else { 0.0 }
    }

    pub fn column(&self, channel: usize) -> Vec<f64> {
        (0..self.rows).map(|row| self.at(row, channel)).collect()
    }

    /// Every column's component along `direction`, in single precision.
    pub fn components(&self, direction: &[f64]) -> Vec<f32> {
        let mut sums = vec![0.0; self.channels()];
        let length = super::shared::kernels::energy(direction).sqrt();
        if length > 0.0 && !sums.is_empty() {
            add_rows(&mut sums, &self.coarse, direction, length.recip());
        }
        sums
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_rows(sums: &mut [f32], rows: &[f32], weights: &[f64], scale: f64) {
    for (row, weight) in rows.chunks_exact(sums.len()).zip(weights) {
        let weight = (weight * scale) as f32;
        for (sum, value) in sums.iter_mut().zip(row) {
            *sum += weight * value;
        }
    }
}
