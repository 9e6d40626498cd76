//! Transmissions as SigMF annotations.

use std::io::Write;
use std::ops::Range;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use serde_json::Map;

use crate::formats::iq::capture::Stretch;
use crate::formats::iq::sigmf::meta::{Annotation, CaptureSegment, Meta};
use crate::model::samples::SampleFormat;
use crate::model::source::IqInfo;
use crate::output::words::is_dated;
use crate::survey::Event;

/// SigMF is one JSON document, which its readers hold in memory whole.
const MOST: usize = 100_000;
/// Logs and sweep logs have no samples, so their annotations count microseconds.
const NOMINAL_RATE_HZ: f64 = 1e6;

pub struct Annotations {
    meta: Meta,
    rate_hz: f64,
    /// Where stored samples lie in time; empty when they are simply counted from the start.
    segments: Vec<Stretch>,
    stored: u64,
    added: usize,
}

impl Annotations {
    /// Adds to a SigMF recording's own metadata.
    pub fn onto(meta: Meta, rate_hz: f64, segments: Vec<Stretch>, stored: Option<u64>) -> Self {
        Self { meta, rate_hz, segments, stored: stored.unwrap_or(u64::MAX), added: 0 }
    }

    /// Metadata that stands alone, for any other input.
    pub fn alone(iq: Option<&IqInfo>, start: Timestamp) -> Self {
        let (format, rate_hz) =
            iq.map_or((SampleFormat::Cf32, NOMINAL_RATE_HZ), |iq| (iq.format, iq.rate_hz));
        let mut meta = Meta::new(format, rate_hz);
        meta.global.other.insert("core:metadata_only".into(), true.into());
        meta.captures.push(CaptureSegment {
            frequency: iq.filter(|iq| iq.centers_hz.len() == 1).map(|iq| iq.centers_hz[0]),
            datetime: is_dated(start).then(|| format!("{start:.6}")),
            ..CaptureSegment::default()
        });
        Self::onto(meta, rate_hz, Vec::new(), None)
    }

    pub(super) fn add(&mut self, event: &Event) -> Result<()> {
        ensure!(
            self.added < MOST,
            "over {MOST} transmissions are too many for SigMF: use --csv, or a shorter --duration"
        );
        self.added += 1;
        let Range { start, end } =
            self.sample_at(event.interval.offset_s)..self.sample_at(event.interval.end_s());
        let other = [
            ("core:label", event.name().unwrap_or("busy").to_owned()),
            ("core:comment", format!("peak {:.1} dB above the noise floor", event.peak_db)),
            ("core:generator", "sparsense".to_owned()),
        ];
        self.meta.annotations.push(Annotation {
            sample_start: start.saturating_add(self.meta.first_sample()),
            sample_count: Some(end.saturating_sub(start).max(1)),
            freq_lower_edge: Some(event.span_hz().start),
            freq_upper_edge: Some(event.span_hz().end),
            other: Map::from_iter(other.map(|(key, value)| (key.to_owned(), value.into()))),
        });
        Ok(())
    }

    /// The stored sample at an offset, or the next one if the offset falls in a gap.
    fn sample_at(&self, offset_s: f64) -> u64 {
        let position = (offset_s * self.rate_hz).round() as u64;
        let next = self.segments.partition_point(|segment| segment.position <= position);
        let within = next.checked_sub(1).map(|index| self.segments[index]);
        let sample = within.map_or(position, |segment| segment.first + (position - segment.position));
        sample.min(self.segments.get(next).map_or(self.stored, |segment| segment.first))
    }

    pub(super) fn write(&mut self, out: &mut dyn Write) -> Result<()> {
        self.meta.annotations.sort_by_key(|annotation| annotation.sample_start);
        self.meta.write(out)
    }
}
