//! The noise floor, as a range: the lowest and the highest that the evidence allows.
//!
//! One model serves a tuning, a live sweep and a sweep log, since a tuning is a sweep of one hop:
//!
//! ```text
//! power = shape(offset in the hop) x gain(hop, time) x (noise(frequency) + signals)
//! ```
//!
//! The [`history`] of recent frames gives a quiet spectrum. To that, [`fit`] fits the parts that change slowly:
//! the [`shape`], and the noise that a [`walk`] finds. The [`tracker`] adds each frame's [`gain`], and watches for a
//! [`jump`].

mod curve;
mod fit;
mod gain;
mod history;
mod jump;
pub mod layout;
mod noisiness;
mod passband;
mod row;
mod shape;
pub mod tracker;
mod walk;

pub use history::FRAMES as PREVIEW_FRAMES;
