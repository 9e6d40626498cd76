//! Builds the metadata for samples as they are written, and packs the two into an archive.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;
use tar::{EntryType, Header};

use super::meta::{CaptureSegment, GAIN, Meta};
use super::{DATA, META};
use crate::formats::iq::capture::MAX_SEGMENTS;
use crate::model::source::{Block, IqInfo};

const TAR_BLOCK_BYTES: u64 = 512;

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
            meta.global.other.extend(original.global.other);
            // The bytes may have changed even though the samples have not.
            meta.global.other.remove("core:sha512");
            meta.annotations = original.annotations;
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
    mut file: File,
    name: &Path,
    write_data: impl FnOnce(&mut dyn Write) -> Result<Meta>,
) -> Result<()> {
    let path = |extension| name.join(name).with_added_extension(extension).to_string_lossy().into_owned();
    let meta = append(&mut file, &path(DATA), write_data)?;
    append(&mut file, &path(META), |text| meta.write(text))?;
    Ok(file.write_all(&[0; 2 * TAR_BLOCK_BYTES as usize])?)
}

/// Adds a file to an archive. Its headers are written again once its size is known.
fn append<T>(archive: &mut File, path: &str, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let headers_at = archive.stream_position()?;
    archive.write_all(&posix_headers(path, 0))?;
    let data_at = archive.stream_position()?;
    let written = write(archive)?;
    let size = archive.stream_position()? - data_at;
    archive.write_all(&vec![0; (size.next_multiple_of(TAR_BLOCK_BYTES) - size) as usize])?;
    archive.seek(SeekFrom::Start(headers_at))?;
    archive.write_all(&posix_headers(path, size))?;
    archive.seek(SeekFrom::End(0))?;
    Ok(written)
}

/// SigMF requires POSIX.1-2001: a pax header, which holds any name and size, and then a ustar header.
/// Their length does not depend on the size.
fn posix_headers(path: &str, size: u64) -> Vec<u8> {
    const MOST_USTAR_BYTES: u64 = 0o777_7777_7777;
    let record = |text: String| {
        // A record starts with its own length, those digits included.
        let with_digits = |length: usize| text.len() + length.to_string().len();
        format!("{}{text}", with_digits(with_digits(text.len())))
    };
    let mut pax = (record(format!(" path={path}\n")) + &record(format!(" size={size:020}\n"))).into_bytes();
    let header = |kind: EntryType, path: &str, size: u64| {
        let mut header = Header::new_ustar();
        header.as_old_mut().name.iter_mut().zip(path.bytes()).for_each(|(place, byte)| *place = byte);
        header.set_entry_type(kind);
        header.set_size(if size <= MOST_USTAR_BYTES { size } else { 0 });
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(Timestamp::now().as_second() as u64);
        header.set_cksum();
        header.as_bytes().to_vec()
    };
    let pax_header = header(EntryType::XHeader, "PaxHeader", pax.len() as u64);
    pax.resize(pax.len().next_multiple_of(TAR_BLOCK_BYTES as usize), 0);
    [pax_header, pax, header(EntryType::Regular, path, size)].concat()
}
