//! Radios, recordings and simulated scenes behind one trait.

pub mod files;
pub mod paced;
pub mod radio;
pub mod recording;
pub mod scene;

use anyhow::Result;

use crate::model::source::{Item, SourceInfo};

/// Where one node's signal comes from.
pub trait Source: Send {
    fn info(&self) -> &SourceInfo;

    /// The next item, or `None` at the end. A radio returns within about 100 ms, whatever its driver does:
    /// with [`Item::Idle`] when it has nothing yet. Its blocks last at most 5 ms.
    fn read(&mut self) -> Result<Option<Item>>;

    /// Moves forwards cheaply, to `offset_s` or somewhere before it. The caller skips the rest.
    fn skip_toward(&mut self, _offset_s: f64) -> Result<()> {
        Ok(())
    }

    /// The share read so far, for sources whose length in seconds is unknown.
    fn progress(&self) -> Option<f64> {
        None
    }
}
