//! What one node reported in one frame.

use super::filters::Matrix;
use super::shared::kernels::rms;
use super::shared::noise::within_noise;
use super::{Error, Filters, Level};

/// The error of a sum taken in single precision, and a safe bound on one in double, relative to its size.
const SINGLE_ROUNDING: f64 = 2e-7;
const DOUBLE_ROUNDING: f64 = 1e-12;
/// Noise up to this share of the values is as good as none.
const NEGLIGIBLE_NOISE: f64 = 2e-6;

/// The values that arrived from one node in one frame, with the filters that made them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observation {
    /// Any number that names the node from frame to frame.
    pub node: u64,
    /// One row for each value. Leave out the rows of lost values.
    pub filters: Filters,
    /// Each filter's weighted sum of the node's levels.
    pub values: Vec<f64>,
    /// The standard deviation of each value's noise. Floating-point rounding is allowed for without it.
    pub noise_sigma: f64,
    /// How many of the node's levels are not zero, if it said. An answer with another count is not solved.
    pub active: Option<usize>,
    /// Each value's row in a bank that all nodes share; 0, 1, 2... if absent. Only completion reads it.
    pub rows: Option<Vec<usize>>,
}

impl Observation {
    /// An observation without noise.
    pub fn new(node: u64, filters: Filters, values: Vec<f64>) -> Self {
        Self { node, filters, values, noise_sigma: 0.0, active: None, rows: None }
    }

    /// Sets [`Self::noise_sigma`].
    #[must_use]
    pub fn with_noise_sigma(self, noise_sigma: f64) -> Self {
        Self { noise_sigma, ..self }
    }

    /// Sets [`Self::active`].
    #[must_use]
    pub fn with_active(self, active: usize) -> Self {
        Self { active: Some(active), ..self }
    }

    /// Sets [`Self::rows`].
    #[must_use]
    pub fn with_rows(self, rows: impl IntoIterator<Item = usize>) -> Self {
        Self { rows: Some(rows.into_iter().collect()), ..self }
    }

    fn check(&self, channels: usize) -> Result<(), Error> {
        Error::check_length("channels in the filters", channels, self.filters.channels())?;
        Error::check_length("values, one for each filter", self.filters.rows(), self.values.len())?;
        if let Some(rows) = &self.rows {
            Error::check_length("row numbers, one for each value", self.values.len(), rows.len())?;
        }
        if !self.values.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite("values"));
        }
        if !self.noise_sigma.is_finite() {
            return Err(Error::NotFinite("noise level"));
        }
        if self.noise_sigma < 0.0 { Err(Error::NegativeNoise) } else { Ok(()) }
    }
}

/// An observation that has been checked, and scaled so that its values are of size one.
#[derive(Debug)]
pub(super) struct ScaledObservation<'a> {
    pub matrix: &'a Matrix,
    pub values: Vec<f64>,
    /// Noise and rounding together; never zero.
    pub sigma: f64,
    pub active: Option<usize>,
    /// What a level of one here is in the caller's units.
    pub unit: f64,
}

impl<'a> ScaledObservation<'a> {
    pub fn new(observation: &'a Observation, channels: usize) -> Result<Self, Error> {
        observation.check(channels)?;
        let Observation { values, noise_sigma, active, .. } = observation;
        let matrix = observation.filters.matrix();
        let size = rms(values).max(*noise_sigma);
        let size = if size > 0.0 { size } else { 1.0 };
        let single = values.iter().all(|&value| f64::from(value as f32) == value);
        let rounding = if single { SINGLE_ROUNDING } else { DOUBLE_ROUNDING };
        Ok(Self {
            matrix,
            values: values.iter().map(|value| value / size).collect(),
            sigma: (noise_sigma / size).hypot(rounding),
            active: *active,
            unit: size / matrix.unit,
        })
    }

    pub fn rows(&self) -> usize {
        self.values.len()
    }

    /// The length of the values as a vector, or of the noise if that is more.
    pub fn length(&self) -> f64 {
        (self.rows() as f64).sqrt()
    }

    pub fn is_noisy(&self) -> bool {
        self.sigma > NEGLIGIBLE_NOISE
    }

    /// Whether an answer found from this node alone is complete. In noise, a channel too weak for any one node can
    /// still be plain to all of them together.
    pub fn stands_alone(&self) -> bool {
        self.active.is_some() || !self.is_noisy()
    }

    /// Whether an answer with this many levels agrees with the node's own count.
    pub fn allows(&self, levels: usize) -> bool {
        self.active.is_none_or(|active| active == levels)
    }

    /// Whether the node's own count shows that no answer could leave an equation to spare.
    pub fn is_hopeless(&self) -> bool {
        self.active.is_some_and(|active| active >= self.rows() && self.rows() < self.matrix.observed)
    }

    /// Whether these levels give the node's values, to within its noise.
    pub fn is_predicted_by(&self, levels: &[Level]) -> bool {
        // Levels fitted to an earlier frame miss by that frame's noise as well as by this one's.
        let variance = 2.0 * self.sigma.powi(2);
        let mut misfit = 0.0;
        self.values.iter().enumerate().all(|(row, value)| {
            let terms =
                levels.iter().map(|level| level.value / self.unit * self.matrix.at(row, level.channel));
            misfit += (value - terms.sum::<f64>()).powi(2) / variance;
            within_noise(misfit, self.rows())
        })
    }
}
