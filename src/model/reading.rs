//! Readings: what a node makes of one frame.

use super::doubt::Doubt;
use super::frame::{NodeStatus, Spectrum};
use super::report::{Interval, Report};

/// The reports, and beside them what only a screen in the same process gets to see.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub interval: Interval,
    /// The stream ended within this frame.
    pub cut_short: bool,
    /// One for each segment in which anything was observed.
    pub reports: Vec<Report>,
    pub status: NodeStatus,
    pub doubt: Option<Doubt>,
    /// Counted through all bands.
    pub spectrum: Spectrum,
    /// The levels as measured, before any were held for the link. Empty where they are not known.
    pub levels_db: Vec<f32>,
    /// Samples taken in and lost since the start.
    pub samples: u64,
    pub lost_samples: u64,
}
