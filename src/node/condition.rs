//! Counts the samples, watches their quality, and words the warnings about it.

use super::framing::FrameEnd;
use super::spectrum::Spectra;
use crate::model::frame::NodeStatus;

/// With more than this share of values at the rails, distortion starts to look like signals.
const CLIPPING: f32 = 0.001;

/// A warning is repeated no more often than this.
const REPEAT_S: f64 = 600.0;

#[derive(Default)]
pub struct Condition {
    /// Since the start.
    samples: u64,
    lost_samples: u64,
    /// In this frame.
    spoiled: u64,
    /// In this frame's worst piece.
    clipped: f32,
    clipping_told_s: Option<f64>,
    spoiled_told_s: Option<f64>,
}

fn is_due(told_s: &mut Option<f64>, now_s: f64) -> bool {
    let due = told_s.is_none_or(|told_s| now_s - told_s >= REPEAT_S);
    if due {
        *told_s = Some(now_s);
    }
    due
}

impl Condition {
    pub fn samples(&self) -> u64 {
        self.samples
    }

    pub fn lost_samples(&self) -> u64 {
        self.lost_samples
    }

    pub fn note(&mut self, spectra: &Spectra) {
        self.samples += (spectra.samples - spectra.spoiled) as u64;
        self.spoiled += spectra.spoiled as u64;
        self.clipped = self.clipped.max(spectra.clipped);
    }

    /// Ends a frame: its status, and how many of its samples were spoiled.
    pub fn close(&mut self, end: &FrameEnd, warnings: &mut Vec<String>) -> (NodeStatus, u64) {
        let (clipped, spoiled) = (std::mem::take(&mut self.clipped), std::mem::take(&mut self.spoiled));
        self.samples += end.stranded;
        self.lost_samples += end.lost + spoiled;
        let offset_s = end.interval.offset_s;
        if clipped > CLIPPING && is_due(&mut self.clipping_told_s, offset_s) {
            warnings.push(format!(
                "clipping: {:.1}% of values are at the converter's rails, which makes false signals; lower the gain",
                100.0 * clipped
            ));
        }
        if spoiled > 0 && is_due(&mut self.spoiled_told_s, offset_s) {
            warnings.push(format!(
                "NaN, infinite or absurd samples at {offset_s:.3} s are skipped with those around them; \
                 check --sample-format, and the program that wrote them"
            ));
        }
        (if clipped > CLIPPING { NodeStatus::Clipping } else { NodeStatus::Ok }, spoiled)
    }
}
