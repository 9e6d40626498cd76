//! Joins the files of one Digital RF channel into a capture.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;

use super::metadata_files;
use crate::formats::files::path::file_name_of;
use crate::formats::h5;
use crate::formats::h5::attributes::{number_in, value};
use crate::formats::h5::column::check_size;
use crate::formats::iq::capture::{Capture, MAX_SEGMENTS, SampleReader, Stretch};
use crate::formats::iq::dataset::IqDataset;
use crate::formats::iq::encoding::Precision;
use crate::model::samples::{SampleFormat, Samples};

pub fn subchannels(path: &Path) -> Result<Vec<IqDataset>> {
    let name = || file_name_of(path);
    let data = h5::open(path).with_context(name)?.dataset("rf_data");
    let data = data.ok().with_context(|| format!("{} has no samples: name the channel's folder", name()))?;
    if value::<i64>(&data, "is_complex") == Some(0) {
        bail!("it holds real-valued samples, not IQ: use a complex channel");
    }
    let found = IqDataset::all_in(&data);
    ensure!(!found.is_empty(), "{} holds no complex samples: use a complex channel", name());
    Ok(found)
}

fn open_file(path: &Path, subchannel: usize, precision: Precision) -> Result<IqDataset> {
    subchannels(path)?.into_iter().nth(subchannel).context("it lacks the subchannel")?.checked(precision)
}

/// A file's unbroken stretches, as the first sample's index since 1970 and the number of samples.
fn stretches(data: &IqDataset) -> Result<Vec<(u64, u64)>> {
    let index = data.dataset().file()?.dataset("rf_data_index")?;
    check_size(&index)?;
    let index = index.read_raw::<u64>()?;
    let starts = index.as_chunks::<2>().0;
    let ends = starts.iter().skip(1).map(|&[_, row]| row).chain([data.length()]);
    let found: Option<Vec<_>> =
        starts.iter().zip(ends).map(|(&[at, row], end)| Some((at, end.checked_sub(row)?))).collect();
    found.filter(|_| matches!(starts, [[_, 0], ..])).context("its rf_data_index is out of order")
}

/// The segments of the files so far.
struct JoinedFiles {
    /// The centre from each sample index on.
    tunings: BTreeMap<u64, f64>,
    /// The sample indices that the files span.
    span: Range<u64>,
    stored: u64,
    segments: Vec<Stretch>,
}

impl JoinedFiles {
    /// Adds all of a file's stretches, or none.
    fn extend(&mut self, stretches: &[(u64, u64)]) -> Result<()> {
        let follow = |end, &(at, count): &(u64, u64)| at.checked_add(count).filter(|_| at >= end);
        self.span.end =
            stretches.iter().try_fold(self.span.end, follow).context("it overlaps the file before")?;
        for &(at, count) in stretches {
            let retunes = self.tunings.range(at..at + count).map(|(&at, _)| at);
            for cut in [at].into_iter().chain(retunes) {
                let tuning = self.tunings.range(..=cut).next_back().or(self.tunings.first_key_value());
                let (first, position) = (self.stored + cut - at, cut - self.span.start);
                let next = Stretch { first, position, center_hz: tuning.map(|(_, &hz)| hz) };
                let kind = |segment: &Stretch| (segment.position - segment.first, segment.center_hz);
                if self.segments.last().is_none_or(|last| kind(last) != kind(&next)) {
                    self.segments.push(next);
                }
            }
            self.stored += count;
        }
        Ok(())
    }
}

pub fn capture(
    channel: &Path,
    paths: Vec<PathBuf>,
    subchannel: usize,
    precision: Precision,
) -> Result<Capture> {
    let first = open_file(&paths[0], subchannel, precision)?;
    let origin = stretches(&first)?[0].0;
    let (tunings, gain_db) = metadata(channel, subchannel);
    let mut timeline = JoinedFiles { tunings, span: origin..origin, stored: 0, segments: Vec::new() };
    let (mut files, mut warnings) = (VecDeque::new(), Vec::new());
    for path in paths {
        let added = open_file(&path, subchannel, precision).and_then(|data| {
            ensure!(data.format() == first.format(), "its sample format differs");
            timeline.extend(&stretches(&data)?).map(|()| data.length())
        });
        match added {
            Ok(length) => files.push_back((path, length)),
            Err(error) => warnings.push(format!("{} is skipped: {error:#}", file_name_of(&path))),
        }
        ensure!(timeline.segments.len() <= MAX_SEGMENTS, "it has over {MAX_SEGMENTS} gaps: read part of it");
    }
    let JoinedFiles { segments, stored, .. } = timeline;
    ensure!(!segments.is_empty(), "none of its files can be read: {}", warnings[0]);
    warnings.truncate(10);

    let attribute = |name| value::<f64>(first.dataset(), name);
    let ratio = attribute("sample_rate_numerator").zip(attribute("sample_rate_denominator"));
    let rate_hz =
        ratio.map(|(numerator, denominator)| numerator / denominator).or(attribute("samples_per_second"));
    let start = rate_hz
        .and_then(|rate_hz| Timestamp::from_microsecond((origin as f64 / rate_hz * 1e6).round() as i64).ok());
    // Continuous channels are padded with the lowest integer, or with NaN, which needs no help.
    let filler = match first.format() {
        _ if attribute("is_continuous") == Some(0.0) => None,
        SampleFormat::Cs8 => Some(Samples::Cs8(vec![i8::MIN; 2])),
        SampleFormat::Cs16 => Some(Samples::Cs16(vec![i16::MIN; 2])),
        SampleFormat::Cu8 | SampleFormat::Cf32 => None,
    };
    let samples =
        Files { files, open: None, next: 0, total: stored, subchannel, precision, format: first.format() };
    Ok(Capture { rate_hz, start, gain_db, segments, warnings, filler, ..Capture::new(samples, None) })
}

/// The centre from each sample index on, and the first gain, out of the channel's Digital Metadata.
fn metadata(channel: &Path, subchannel: usize) -> (BTreeMap<u64, f64>, Option<f64>) {
    let (mut tunings, mut gain_db) = (BTreeMap::new(), None);
    for file in metadata_files(channel).iter().filter_map(|path| h5::open(path).ok()) {
        for name in file.member_names().unwrap_or_default() {
            let centers =
                file.dataset(&format!("{name}/center_frequencies")).ok().filter(|list| list.size() <= 1024);
            let center_hz = centers.and_then(|list| list.read_raw::<f64>().ok()?.get(subchannel).copied());
            tunings.extend(name.parse::<u64>().ok().zip(center_hz));
            gain_db = gain_db.or_else(|| {
                file.dataset(&format!("{name}/receiver/gain")).ok().and_then(|gain| number_in(&gain))
            });
        }
    }
    (tunings, gain_db)
}

/// The files still to be read and their lengths. Only the first is open.
struct Files {
    files: VecDeque<(PathBuf, u64)>,
    open: Option<IqDataset>,
    /// Counts from the start of the first file.
    next: u64,
    total: u64,
    subchannel: usize,
    precision: Precision,
    format: SampleFormat,
}

impl SampleReader for Files {
    fn format(&self) -> SampleFormat {
        self.format
    }

    fn count(&self) -> Option<u64> {
        Some(self.total)
    }

    fn read(&mut self, count: usize) -> Result<Samples> {
        while let Some((_, length)) = self.files.pop_front_if(|(_, length)| *length <= self.next) {
            (self.next, self.open) = (self.next - length, None);
        }
        let Some((path, length)) = self.files.front() else { return Ok(Samples::zeroed(self.format, 0)) };
        let data = match &mut self.open {
            Some(data) => data,
            closed => closed.insert(open_file(path, self.subchannel, self.precision)?),
        };
        let samples = data.read_at(self.next, (length - self.next).min(count as u64) as usize)?;
        self.next += samples.count() as u64;
        Ok(samples)
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        self.next += count;
        Ok(())
    }
}
