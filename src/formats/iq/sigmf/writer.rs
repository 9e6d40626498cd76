//! Builds the metadata for samples as they are written, and packs the two into an archive.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::meta::{CaptureSegment, GAIN, Meta};
use super::{DATA, META};
use crate::formats::iq::capture::MAX_SEGMENTS;
use crate::model::signal::{Block, IqInfo};

/// Starts a capture segment at each retune and after each gap.
pub struct MetaBuilder {
    meta: Meta,
    rate_hz: f64,
    start: Option<Timestamp>,
    stored: u64,
    /// Where the last block ended, and its centre.
    last: Option<(u64, f64)>,
}

impl MetaBuilder {
    /// `original` is the metadata of a SigMF source, whose annotations and descriptions are carried over.
    pub fn new(iq: &IqInfo, start: Option<Timestamp>, original: Option<Meta>) -> Self {
        let mut meta = Meta::new(iq.format, iq.rate_hz);
        if let Some(original) = original {
            let offset = original.first_sample();
            meta.global.other.extend(original.global.other);
            // The bytes may have changed even though the samples have not.
            meta.global.other.remove("core:sha512");
            meta.annotations = original.annotations;
            meta.annotations
                .iter_mut()
                .for_each(|note| note.sample_start = note.sample_start.saturating_sub(offset));
        } else if let Some(gain_db) = iq.gain_db {
            let extensions = json!([{"name": "sparsense", "version": "1.0.0", "optional": true}]);
            meta.global.other.extend([("core:extensions".into(), extensions), (GAIN.into(), gain_db.into())]);
        }
        Self { meta, rate_hz: iq.rate_hz, start, stored: 0, last: None }
    }

    pub fn add(&mut self, block: &Block) -> Result<()> {
        if self.last != Some((block.position, block.center_hz)) {
            ensure!(
                self.meta.captures.len() < MAX_SEGMENTS,
                "it has too many retunes for SigMF: convert to .h5"
            );
            let offset = SignedDuration::try_from_secs_f64(block.position as f64 / self.rate_hz)?;
            let time = self.start.map(|start| start.checked_add(offset)).transpose()?;
            self.meta.captures.push(CaptureSegment {
                sample_start: self.stored,
                global_index: Some(block.position),
                frequency: Some(block.center_hz),
                datetime: time.map(|time| time.to_string()),
                ..CaptureSegment::default()
            });
        }
        self.stored += block.samples.count() as u64;
        self.last = Some((block.end(), block.center_hz));
        Ok(())
    }

    pub fn finish(self) -> Meta {
        self.meta
    }
}

/// Writes an archive of one recording called `name`. `write_data` writes the samples and gives the metadata.
pub fn write_archive(
    file: File,
    name: &Path,
    write_data: impl FnOnce(&mut dyn Write) -> Result<Meta>,
) -> Result<()> {
    let mut archive = tar::Builder::new(file);
    let mut header = tar::Header::new_gnu();
    header.set_mode(0o644);
    header.set_mtime(Timestamp::now().as_second() as u64);
    let mut data = archive.append_writer(&mut header, name.join(name).with_added_extension(DATA))?;
    let meta = write_data(&mut data)?;
    data.finish()?;
    let mut text = archive.append_writer(&mut header, name.join(name).with_added_extension(META))?;
    meta.write(&mut text)?;
    text.finish()?;
    Ok(archive.finish()?)
}
