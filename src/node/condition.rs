//! Counts the samples, watches their quality, and words the warnings about it.

use super::framing::FrameEnd;
use super::spectrum::Spectra;
use crate::model::doubt::Doubt;
use crate::model::frame::NodeStatus;
use crate::model::samples::SampleFormat;
use crate::model::source::IqInfo;
use crate::model::vectors::sum;

/// With more than this share of values at the rails, distortion starts to look like signals.
const CLIPPING: f32 = 0.001;

/// Under this many of the converter's steps, r.m.s., its own rounding drowns weak signals. Under the second
/// figure it hardly moves at all, and its silence is no evidence.
const QUIET_STEPS: f32 = 0.7;
const DEAF_STEPS: f32 = 0.2;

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
    /// The power in this frame's strongest piece, as a share of full scale.
    strongest: Option<f32>,
    /// The converter's steps from zero to its rail. `None` for floats.
    steps: Option<f32>,
    jumped: bool,
    quiet_told_s: Option<f64>,
    jump_told_s: Option<f64>,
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
    pub fn new(iq: Option<&IqInfo>) -> Self {
        let integers = iq.filter(|iq| iq.format != SampleFormat::Cf32);
        Self { steps: integers.map(|iq| iq.full_scale * iq.format.full_scale()), ..Self::default() }
    }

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
        if let Some(middle) = spectra.periodograms.get(spectra.periodograms.len() / 2) {
            self.strongest = Some(self.strongest.unwrap_or(0.0).max(sum(&middle.power) / middle.ffts as f32));
        }
    }

    /// Ends a frame's watch on the converter, and says whether it was too still for any channel to be free.
    pub fn is_deaf(&mut self, offset_s: f64, warnings: &mut Vec<String>) -> bool {
        let Some((power, steps)) = self.strongest.take().zip(self.steps) else { return false };
        // I and Q each carry half of the power.
        let rms_steps = steps * (power / 2.0).sqrt();
        if rms_steps < QUIET_STEPS && is_due(&mut self.quiet_told_s, offset_s) {
            warnings.push(format!(
                "the input moves the converter by only {rms_steps:.1} of a step, so weak signals are lost; raise the gain"
            ));
        }
        rms_steps < DEAF_STEPS
    }

    /// Takes how far the whole floor stands above where it was, if it has jumped.
    pub fn note_jump(&mut self, jump_db: Option<f32>, offset_s: f64, warnings: &mut Vec<String>) {
        let was_up = std::mem::replace(&mut self.jumped, jump_db.is_some());
        if let Some(db) = jump_db.filter(|_| !was_up)
            && is_due(&mut self.jump_told_s, offset_s)
        {
            warnings.push(format!(
                "the whole floor jumped by {db:.0} dB at {offset_s:.2} s, as under a jammer or an overload, so no channel is free; {}",
                Doubt::FloorJumped.remedy()
            ));
        }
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
