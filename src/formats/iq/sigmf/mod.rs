//! SigMF recordings: a pair of files, or an archive of pairs.

pub mod meta;
pub mod writer;

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use self::meta::Meta;
use super::capture::{Capture, Hints, Stretch, choose, choose_channel};
use super::raw::{Payload, RawReader};
use crate::formats::files::input::{Input, is_stdin};
use crate::formats::files::path::{extension_of, file_name_of, sibling};
use crate::formats::files::text::{MAX_TEXT_BYTES, excerpt, read_all};

pub const META: &str = "sigmf-meta";
pub const DATA: &str = "sigmf-data";

const MAX_CHANNELS: u64 = 256;
const MAX_ARCHIVE_ENTRIES: usize = 10_000;

/// Clock readings that disagree with the sample count by less than this are jitter, not a gap.
const CLOCK_JITTER_S: f64 = 2e-3;

/// The metadata file of the pair that `path` is half of, or is the common stem of.
pub fn meta_path(path: &Path) -> Option<PathBuf> {
    match &extension_of(path)[..] {
        META => Some(path.to_owned()),
        DATA => Some(sibling(path, META)),
        _ => Some(path.with_added_extension(META)).filter(|meta| !path.exists() && meta.exists()),
    }
}

/// The file that holds the samples which the metadata describes.
pub fn data_path(meta_path: &Path, meta: &Meta) -> PathBuf {
    // Only a name is allowed, so that metadata cannot point outside its folder.
    match meta.global.dataset.as_deref().and_then(|name| Path::new(name).file_name()) {
        Some(name) => meta_path.with_file_name(name),
        None => sibling(meta_path, DATA),
    }
}

/// Both halves of a pair.
pub fn files_of(meta_path: PathBuf) -> Vec<PathBuf> {
    let meta = Meta::read(&meta_path).unwrap_or_default();
    vec![data_path(&meta_path, &meta), meta_path]
}

pub fn open_pair(meta_path: &Path, hints: &Hints) -> Result<Capture> {
    let meta = Meta::read(meta_path)?;
    let data_path = data_path(meta_path, &meta);
    let input = Input::open_verbatim(&data_path).with_context(|| {
        format!("its samples should be in {}, so keep the two files together", data_path.display())
    })?;
    let bytes = 0..input.length().unwrap_or(u64::MAX);
    capture(&meta, input, bytes, hints)
}

pub fn is_archive(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// Reads the archive twice, because its metadata may come after its samples.
pub fn open_archive(path: &Path, hints: &Hints) -> Result<Capture> {
    ensure!(!is_stdin(path) && path.is_file(), "a SigMF archive cannot be piped in: save it to a file");
    let entries = list_archive(path).context("its archive is damaged, so copy it again")?;
    let hidden = |name: &Path| file_name_of(name).starts_with("._");
    let metas: Vec<_> =
        entries.iter().filter(|(name, _)| extension_of(name) == META && !hidden(name)).collect();
    ensure!(!metas.is_empty(), "it is an archive with no .{META} file: check that it was copied whole");
    let names: Vec<_> =
        metas.iter().map(|(name, _)| name.file_stem().unwrap_or_default().to_string_lossy().into()).collect();
    let (index, hints) = match metas.len() {
        1 if hints.dataset.as_ref() != names.first() => (0, hints.clone()),
        _ => (choose(&names, hints, "recordings")?, Hints { dataset: None, ..hints.clone() }),
    };
    let (name, bytes) = metas[index];
    ensure!(bytes.end - bytes.start <= MAX_TEXT_BYTES as u64, "its metadata is over the limit of 32 MiB");
    let mut input = Input::open(path)?;
    input.skip(bytes.start)?;
    let meta =
        Meta::parse(&read_all(Input::of_stream(std::io::Read::take(input, bytes.end - bytes.start))?)?)?;
    let is_data =
        |other: &Path| extension_of(other) == DATA && other.with_extension("") == name.with_extension("");
    let Some((_, bytes)) = entries.iter().find(|(other, _)| is_data(other)) else {
        bail!("it holds {} but no .{DATA} file: use the whole recording", name.display());
    };
    let capture = capture(&meta, Input::open(path)?, bytes.clone(), &hints)?;
    Ok(Capture { was_chosen: capture.was_chosen || hints.dataset.is_none(), ..capture })
}

/// Each file's name and where its bytes lie. An archive that was cut gives the files before the cut.
fn list_archive(path: &Path) -> Result<Vec<(PathBuf, Range<u64>)>> {
    fn list<R: std::io::Read>(entries: tar::Entries<'_, R>) -> Result<Vec<(PathBuf, Range<u64>)>> {
        let mut files = Vec::new();
        for entry in entries.take(MAX_ARCHIVE_ENTRIES) {
            let entry = match entry {
                Err(_) if !files.is_empty() => break,
                entry => entry?,
            };
            let start = entry.raw_file_position();
            files.push((entry.path()?.into_owned(), start..start.saturating_add(entry.size())));
        }
        Ok(files)
    }
    match Input::open(path)? {
        plain if plain.length().is_some() => {
            list(tar::Archive::new(std::fs::File::open(path)?).entries_with_seek()?)
        }
        packed => list(tar::Archive::new(packed).entries()?),
    }
}

/// `bytes` is where the dataset lies in the input.
fn capture(meta: &Meta, input: Input, bytes: Range<u64>, hints: &Hints) -> Result<Capture> {
    let encoding = hints.format.map_or_else(|| meta.global.encoding(), |format| Ok(format.into()))?;
    let channels = meta.global.num_channels.unwrap_or(1);
    ensure!((1..=MAX_CHANNELS).contains(&channels), "core:num_channels must be from 1 to {MAX_CHANNELS}");
    let channel = if channels == 1 { 0 } else { choose_channel(channels, hints)? };
    let segments = segments(meta, hints.rate_hz.or(meta.global.sample_rate))?;

    let mut warnings = Vec::new();
    let present = input.length().unwrap_or(u64::MAX).min(bytes.end);
    if present < bytes.end {
        warnings.push("the archive was cut short, and is read up to the cut".to_owned());
    }
    let end = bytes.end.saturating_sub(meta.global.trailing_bytes.unwrap_or(0)).min(present);
    let ranges = byte_ranges(meta, &segments, bytes.start..end, encoding.bytes() as u64 * channels);
    let length = (bytes.end < u64::MAX).then(|| ranges.iter().map(|bytes| bytes.end - bytes.start).sum());
    let mut ranges = ranges.into_iter();
    let next_stretch = move |input: &mut Input| {
        let Some(bytes) = ranges.next() else { return Ok(None) };
        input.skip(bytes.start.saturating_sub(input.position()))?;
        Ok(Some(bytes.end - bytes.start))
    };
    let payload = Payload::new(input, length, Box::new(next_stretch));
    let samples =
        RawReader::new(payload, encoding, hints.precision).one_channel_of(channels as usize, channel);

    let first = meta.captures.first();
    let start = first.and_then(|first| first.time());
    if let (None, Some(text)) = (start, first.and_then(|first| first.datetime.as_ref())) {
        warnings.push(format!("core:datetime {} is not an ISO 8601 time, and is ignored", excerpt(text)));
    }
    let gain_db = meta.global.other.get(meta::GAIN).and_then(|gain| gain.as_f64());
    Ok(Capture {
        rate_hz: meta.global.sample_rate,
        start,
        gain_db,
        was_chosen: channels > 1,
        segments,
        warnings,
        ..Capture::new(samples, None)
    })
}

/// A gap shows as a jump in `core:global_index` or, failing that, in `core:datetime`.
fn segments(meta: &Meta, rate_hz: Option<f64>) -> Result<Vec<Stretch>> {
    let Some(opening) = meta.captures.first() else {
        return Ok(vec![Stretch { first: 0, position: 0, center_hz: None }]);
    };
    let offset = meta.first_sample();
    let mut last = Stretch { first: 0, position: 0, center_hz: opening.frequency };
    let mut segments = vec![last];
    for pair in meta.captures.windows(2) {
        let (before, capture) = (&pair[0], &pair[1]);
        let Some(stored) = capture.sample_start.checked_sub(before.sample_start) else {
            bail!("its captures are out of order: sort them by core:sample_start");
        };
        let by_index =
            || Some(capture.global_index?.saturating_sub(before.global_index.unwrap_or(before.sample_start)));
        let by_clock = || {
            let elapsed_s = capture.time()?.duration_since(before.time()?).as_secs_f64();
            (elapsed_s - stored as f64 / rate_hz? > CLOCK_JITTER_S)
                .then_some((elapsed_s * rate_hz?).round() as u64)
        };
        let lost = by_index().or_else(by_clock).unwrap_or(0).saturating_sub(stored);
        let first = capture.sample_start - offset;
        let position = last.position.saturating_add(first - last.first).saturating_add(lost);
        last = Stretch { first, position, center_hz: capture.frequency.or(last.center_hz) };
        segments.push(last);
    }
    Ok(segments)
}

/// Where each segment's samples lie, between the headers that a dataset in another format has.
fn byte_ranges(meta: &Meta, segments: &[Stretch], bytes: Range<u64>, stride: u64) -> Vec<Range<u64>> {
    let mut at = bytes.start;
    let range = |index: usize| {
        let header = meta.captures.get(index).and_then(|capture| capture.header_bytes).unwrap_or(0);
        let samples = segments.get(index + 1).map_or(u64::MAX, |next| next.first - segments[index].first);
        let start = at.saturating_add(header).min(bytes.end);
        at = start.saturating_add(samples.saturating_mul(stride)).min(bytes.end);
        start..at
    };
    (0..segments.len()).map(range).collect()
}
