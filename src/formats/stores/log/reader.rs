//! Reads a log back as frames, a chunk at a time.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::STAMP;
use super::band::{self, StoredBand};
use super::order::{self, Stretch, count};
use super::rows::blank_frame;
use crate::formats::stores::durable::Snapshot;
use crate::model::frame::Frame;

pub struct Reader {
    snapshot: Snapshot,
    /// Each band's number, and the rows to read.
    bands: Vec<(usize, Vec<Stretch>)>,
    damaged_frames: u64,
    repeated_frames: u64,
    warnings: Vec<String>,
}

impl Reader {
    /// Sees the log as it is now, even if it is still being written. Only its times are read yet.
    pub fn open(path: &Path) -> Result<Self> {
        let snapshot = STAMP.open(path)?;
        let (mut bands, mut failures, mut damaged_frames, mut repeated_frames) =
            (Vec::new(), Vec::new(), 0, 0);
        for band in band::open_each(&snapshot) {
            let Ok(mut band) = band.map_err(|error| failures.push(error)) else { continue };
            let found = order::stretches(&mut band);
            let sound = count(&found);
            let kept = order::in_order(&mut band, found);
            damaged_frames += band.rows() - sound;
            repeated_frames += sound - count(&kept);
            bands.push((band.number, kept));
        }
        if bands.is_empty() && !failures.is_empty() {
            return Err(failures.swap_remove(0));
        }
        let left_out = failures.iter().map(|error| format!("a band of the log is left out, as {error:#}"));
        let warnings = STAMP.doubt(&snapshot).into_iter().chain(left_out).collect();
        Ok(Self { snapshot, bands, damaged_frames, repeated_frames, warnings })
    }

    /// Keeps only the frames that reach into `wanted`. The others' states and levels are never read.
    pub fn narrow_to(&mut self, wanted: Range<Timestamp>) {
        let wanted_us = wanted.start.as_microsecond()..wanted.end.as_microsecond();
        for (number, stretches) in &mut self.bands {
            // A band that no longer opens is reported when it is read.
            let Ok(Some(mut band)) = StoredBand::open(&self.snapshot, *number) else { continue };
            stretches.iter_mut().for_each(|stretch| stretch.narrow(&mut band, &wanted_us));
            stretches.retain(|stretch| stretch.count() > 0);
        }
    }

    /// The time of the first frame, which is at offset zero.
    pub fn start(&self) -> Timestamp {
        let starts_us = self.bands.iter().filter_map(|(_, stretches)| Some(stretches.first()?.span_us.start));
        starts_us.min().and_then(|start_us| Timestamp::from_microsecond(start_us).ok()).unwrap_or_default()
    }

    /// How many frames [`Self::for_each`] gives, unless it meets damage.
    pub fn count(&self) -> u64 {
        self.bands.iter().map(|(_, stretches)| count(stretches)).sum()
    }

    /// Gives the frames of one band in order of time, then those of the next. Returns what to warn of.
    ///
    /// The frame is used again for the next, unless `take` keeps it.
    pub fn for_each(mut self, mut take: impl FnMut(&Arc<Frame>) -> Result<()>) -> Result<Vec<String>> {
        let start_us = self.start().as_microsecond();
        for (number, stretches) in &self.bands {
            let mut band = StoredBand::open(&self.snapshot, *number)?.context("a band has gone")?;
            let mut frame = Arc::new(blank_frame(&band.band));
            self.damaged_frames +=
                band.for_each(stretches.iter().map(|stretch| stretch.rows.clone()), |rows| {
                    (0..rows.count()).try_for_each(|row| {
                        rows.decode(row, start_us, Arc::make_mut(&mut frame));
                        take(&frame)
                    })
                })?;
        }
        let causes = [
            (self.damaged_frames, "are damaged or were cut off while being written"),
            (self.repeated_frames, "cover time that it already holds"),
        ];
        for (frames, cause) in causes.into_iter().filter(|(frames, _)| *frames > 0) {
            self.warnings.push(format!("frames of the log that {cause} are left out: {frames} of them"));
        }
        Ok(self.warnings)
    }
}
