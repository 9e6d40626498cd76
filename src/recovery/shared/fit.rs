//! Least squares on a few channels of one node, kept up to date as channels come and go.

use std::cell::OnceCell;

use multiversion::multiversion;

use super::kernels::{add_scaled, dot, energy, worst_few};
use crate::recovery::Level;
use crate::recovery::observation::ScaledObservation;

/// A column with less than this share of its length outside the others' span adds nothing.
const DEPENDENT: f64 = 1e-6;
/// A vector left with less than this share of its energy has lost digits to cancellation.
const CANCELLED: f64 = 0.05;
/// How many standard errors a level must stand above zero for one node to vouch for it.
pub const SIGNIFICANT: f64 = 5.5;

/// A QR factorisation of the chosen columns. Adding or removing one costs a pass over the rest, not a new start.
#[derive(Clone, Debug)]
pub struct Fit<'a> {
    pub node: &'a ScaledObservation<'a>,
    channels: Vec<usize>,
    /// The orthonormal columns of Q, one after another.
    basis: Vec<f64>,
    /// The columns of R, each down to the diagonal.
    triangle: Vec<Vec<f64>>,
    /// The node's values along each column of Q.
    coordinates: Vec<f64>,
    residual: Vec<f64>,
    errors: OnceCell<Vec<f64>>,
}

impl<'a> Fit<'a> {
    /// Fits those of the channels that are independent of the ones before them.
    pub fn new(node: &'a ScaledObservation<'a>, channels: impl IntoIterator<Item = usize>) -> Self {
        let channels = channels.into_iter();
        let room = channels.size_hint().0.min(node.rows()) + 1;
        let mut fit = Self {
            node,
            channels: Vec::with_capacity(room),
            basis: Vec::with_capacity(room * node.rows()),
            triangle: Vec::with_capacity(room),
            coordinates: Vec::with_capacity(room),
            residual: node.values.clone(),
            errors: OnceCell::new(),
        };
        for channel in channels {
            fit.push(channel);
        }
        fit
    }

    pub fn channels(&self) -> &[usize] {
        &self.channels
    }

    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// The columns of Q.
    pub fn directions(&self) -> impl DoubleEndedIterator<Item = &[f64]> {
        self.basis.chunks_exact(self.node.rows().max(1))
    }

    /// Whether every channel that the node observes is in the fit, so that there is no other answer.
    pub fn is_determined(&self) -> bool {
        self.channels.len() == self.node.matrix.observed
    }

    /// Equations beyond the unknowns.
    pub fn spare(&self) -> usize {
        self.node.rows() - self.channels.len()
    }

    /// The unexplained energy, in units of the noise variance.
    pub fn misfit(&self) -> f64 {
        energy(&self.residual) / self.node.sigma.powi(2)
    }

    /// Removes from `vector` all that the fitted columns span, and returns its coordinates among them.
    pub fn project_out(&self, vector: &mut [f64]) -> Vec<f64> {
        // With room for the diagonal entry, should these become a column of R.
        let mut coordinates = Vec::with_capacity(self.channels.len() + 1);
        coordinates.resize(self.channels.len(), 0.0);
        let before = energy(vector);
        orthogonalise(&self.basis, vector, &mut coordinates);
        // Heavy cancellation leaves rounding error inside the span, which a second pass takes out.
        if energy(vector) < CANCELLED * before {
            orthogonalise(&self.basis, vector, &mut coordinates);
        }
        coordinates
    }

    /// A channel's column of R and of Q, unless the fitted columns span it already.
    fn split(&self, channel: usize) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut outside = self.node.matrix.column(channel);
        let mut coordinates = self.project_out(&mut outside);
        let length = energy(&outside).sqrt();
        let norm = f64::from(self.node.matrix.norms[channel]);
        (norm > 0.0 && length > DEPENDENT * norm).then(|| {
            outside.iter_mut().for_each(|value| *value /= length);
            coordinates.push(length);
            (coordinates, outside)
        })
    }

    pub fn spans(&self, channel: usize) -> bool {
        self.split(channel).is_none()
    }

    /// Adds a channel, and says whether it was independent enough to add.
    pub fn push(&mut self, channel: usize) -> bool {
        let Some((column, direction)) = (self.spare() > 0).then(|| self.split(channel)).flatten() else {
            return false;
        };
        let coordinate = dot(&direction, &self.residual);
        add_scaled(&mut self.residual, -coordinate, &direction);
        self.errors.take();
        self.channels.push(channel);
        self.basis.extend(direction);
        self.triangle.push(column);
        self.coordinates.push(coordinate);
        true
    }

    /// Removes the channel at this position, by Givens rotations.
    pub fn remove(&mut self, position: usize) {
        let rows = self.node.rows();
        self.errors.take();
        self.channels.remove(position);
        self.triangle.remove(position);
        for upper in position..self.channels.len() {
            let (a, b) = (self.triangle[upper][upper], self.triangle[upper][upper + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for column in self.triangle[upper..].iter_mut().chain([&mut self.coordinates]) {
                (column[upper], column[upper + 1]) = rotate(column[upper], column[upper + 1]);
            }
            self.triangle[upper].pop();
            let (first, second) = self.basis[upper * rows..].split_at_mut(rows);
            for (a, b) in first.iter_mut().zip(second) {
                (*a, *b) = rotate(*a, *b);
            }
        }
        let kept = self.channels.len();
        add_scaled(&mut self.residual, self.coordinates[kept], &self.basis[kept * rows..]);
        self.basis.truncate(kept * rows);
        self.coordinates.truncate(kept);
    }

    fn back_substitute(&self, vector: &mut [f64]) {
        for (index, column) in self.triangle[..vector.len()].iter().enumerate().rev() {
            let value = vector[index] / column[index];
            vector[index] = value;
            add_scaled(&mut vector[..index], -value, column);
        }
    }

    /// The best level for each channel, of either sign, in the node's scaled units.
    pub fn solution(&self) -> Vec<f64> {
        let mut levels = self.coordinates.clone();
        self.back_substitute(&mut levels);
        levels
    }

    /// Each level's standard error.
    pub fn errors(&self) -> &[f64] {
        self.errors.get_or_init(|| {
            // The length of each row of R's inverse, found by forward substitution.
            let mut row = Vec::with_capacity(self.channels.len());
            let error = |start: usize| {
                row.clear();
                row.push(self.node.sigma / self.triangle[start][start]);
                for (index, column) in self.triangle.iter().enumerate().skip(start + 1) {
                    row.push(-dot(&row, &column[start..index]) / column[index]);
                }
                energy(&row).sqrt()
            };
            (0..self.channels.len()).map(error).collect()
        })
    }

    /// Each level in standard errors.
    pub fn scores(&self) -> Vec<f64> {
        self.solution().iter().zip(self.errors()).map(|(level, error)| level / error).collect()
    }

    /// Removes, weakest first, the channels whose levels are negative or could be noise.
    pub fn prune(&mut self) {
        self.remove_below(SIGNIFICANT);
    }

    /// Removes, weakest first, the channels with a lower score than this.
    pub fn remove_below(&mut self, least: f64) {
        loop {
            let worst = worst_few(&self.scores(), least);
            if worst.is_empty() {
                return;
            }
            worst.into_iter().for_each(|position| self.remove(position));
        }
    }

    /// The positive levels in the caller's units, in order of channel.
    pub fn levels(&self) -> Vec<Level> {
        let level = |(&channel, value): (&usize, f64)| Level { channel, value: value * self.node.unit };
        let mut levels: Vec<_> =
            self.channels.iter().zip(self.solution()).filter(|&(_, value)| value > 0.0).map(level).collect();
        levels.sort_unstable_by_key(|level| level.channel);
        levels
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn orthogonalise(basis: &[f64], vector: &mut [f64], coordinates: &mut [f64]) {
    for (direction, coordinate) in basis.chunks_exact(vector.len().max(1)).zip(coordinates) {
        let along = dot(direction, vector);
        add_scaled(vector, -along, direction);
        *coordinate += along;
    }
}
