//! What a user can ask of a node.

use std::ops::{Range, RangeInclusive};

use super::encoding::Measurements;
use crate::model::filter::{FilterDesign, FilterKey};
use crate::recovery::Method;

pub const DEFAULT_FRAME_S: f64 = 0.05;
pub const DEFAULT_FALSE_ALARM: f64 = 1e-5;
pub const FRAMES_S: RangeInclusive<f64> = 0.001..=3600.0;
pub const FALSE_ALARMS: RangeInclusive<f64> = 1e-15..=0.2;

#[derive(Clone, Debug)]
pub struct Settings {
    pub frame_s: f64,
    /// The odds that noise alone makes one channel busy in one frame.
    pub false_alarm: f64,
    pub threshold_db: Option<f32>,
    /// Also report levels below the threshold, for the centre to add to those of other nodes.
    pub weak_evidence: bool,
    pub remove_dc: bool,
    /// Channels that touch these are left unobserved.
    pub ignored: Vec<Range<f64>>,
    /// Each channel's power with the antenna off, counted through all bands. NaN where there is none.
    pub baseline_db: Option<Vec<f32>>,
    pub measurements: Measurements,
    pub method: Method,
    pub filters: FilterKey,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            frame_s: DEFAULT_FRAME_S,
            false_alarm: DEFAULT_FALSE_ALARM,
            threshold_db: None,
            weak_evidence: false,
            remove_dc: true,
            ignored: Vec::new(),
            baseline_db: None,
            measurements: Measurements::Auto,
            method: Method::Auto,
            filters: FilterKey { design: FilterDesign::Gaussian, seed: 0, node: 0 },
        }
    }
}
