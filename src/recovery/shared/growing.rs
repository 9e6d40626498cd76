//! A fit that can tell which channel would add the most to it.

use super::fit::Fit;

/// Squared lengths are kept in single precision, so a smaller share of one than this is rounding error.
pub const ROUNDING_SHARE: f32 = 1e-5;

/// Whether a squared length is more than rounding error, in a column of this norm.
fn exceeds_rounding(squared_length: f32, norm: f32) -> bool {
    squared_length > ROUNDING_SHARE * norm.powi(2)
}

/// One node's fit, and how much of each column lies outside it.
#[derive(Clone)]
pub struct GrowingFit<'a> {
    pub fit: Fit<'a>,
    /// Squared lengths. Empty until the first search needs them.
    pub outside: Vec<f32>,
}

impl<'a> GrowingFit<'a> {
    pub fn new(fit: Fit<'a>) -> Self {
        Self { fit, outside: Vec::new() }
    }

    /// Accounts for a direction that has joined the fit (-1) or left it (+1).
    fn shift(&mut self, direction: &[f64], sign: f32) {
        if !self.outside.is_empty() {
            let along = self.fit.node.matrix.components(direction);
            self.outside.iter_mut().zip(along).for_each(|(outside, along)| *outside += sign * along * along);
        }
    }

    pub fn push(&mut self, channel: usize) {
        if self.fit.push(channel) {
            let direction = self.fit.directions().last().unwrap_or_default().to_vec();
            self.shift(&direction, -1.0);
        }
    }

    pub fn remove(&mut self, channel: usize) {
        if let Some(position) = self.fit.channels().iter().position(|&each| each == channel) {
            self.fit.remove(position);
            let mut direction = self.fit.node.matrix.column(channel);
            self.fit.project_out(&mut direction);
            self.shift(&direction, 1.0);
        }
    }

    pub fn is_outside(&self, channel: usize) -> bool {
        exceeds_rounding(self.outside[channel], self.fit.node.matrix.norms[channel])
    }

    /// The cosine between the residual and each column's part outside the fit.
    pub fn cosines(&mut self) -> Vec<f32> {
        let matrix = self.fit.node.matrix;
        if self.outside.is_empty() {
            self.outside = matrix.norms.iter().map(|norm| norm * norm).collect();
            let directions: Vec<_> = self.fit.directions().map(<[f64]>::to_vec).collect();
            directions.iter().for_each(|direction| self.shift(direction, -1.0));
        }
        let mut cosines = matrix.components(self.fit.residual());
        for ((cosine, outside), norm) in cosines.iter_mut().zip(&self.outside).zip(&matrix.norms) {
            let divided = *cosine / outside.sqrt();
            *cosine = if exceeds_rounding(*outside, *norm) { divided } else { 0.0 };
        }
        cosines
    }
}
