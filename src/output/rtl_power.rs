//! Mean power in the columns of rtl_power, for heat-map scripts.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Message, Sink};
use crate::formats::sweeps::HACKRF_ROW_HZ;
use crate::model::band::Band;
use crate::model::frame::{BandFrame, Frame, State, time_at};
use crate::model::units::{from_db, to_db};
use crate::survey::PerBand;

const ROW_BINS: usize = 1024;

/// One band's sums over the present interval, and the rows that it is written in.
struct Sums {
    band: Arc<Band>,
    energy: Vec<f32>,
    seen_s: Vec<f32>,
    frames: u64,
    rows: Vec<Range<usize>>,
    /// What comes before each row's first measured channel. heatmap.py would paint it as 0 dB.
    unmeasured: Vec<Range<usize>>,
}

impl Sums {
    fn new(band: &Arc<Band>) -> Self {
        let zeros = vec![0.0; band.count()];
        Self {
            band: band.clone(),
            energy: zeros.clone(),
            seen_s: zeros,
            frames: 0,
            rows: Vec::new(),
            unmeasured: rows(band).collect(),
        }
    }

    /// Channels that are measured for the first time get rows of their own, as readers know a row by its edges.
    fn add_new_rows(&mut self) {
        for unmeasured in &mut self.unmeasured {
            if let Some(first) = unmeasured.clone().find(|&channel| self.seen_s[channel] > 0.0) {
                self.rows.push(first..std::mem::replace(&mut unmeasured.end, first));
            }
        }
        self.rows.sort_by_key(|row| row.start);
    }

    fn write(&mut self, out: &mut impl Write, stamp: &str) -> io::Result<()> {
        self.add_new_rows();
        for row in &self.rows {
            let (low_hz, step_hz) = (self.band.center_hz(row.start), self.band.width_hz(row.start));
            let high_hz = low_hz + row.len() as f64 * step_hz;
            // Scripts take `low` for the first value's centre. hackrf_sweep puts that half a step higher, as
            // rtl_power does in an odd row, so a third decimal in the step tells our own reader which is meant.
            let is_ambiguous = row.len() % 2 == 1 || (high_hz - low_hz - HACKRF_ROW_HZ).abs() <= 1.0;
            let mark = if is_ambiguous { "0" } else { "" };
            write!(out, "{stamp}, {low_hz:.0}, {high_hz:.0}, {step_hz:.2}{mark}, {}", self.frames)?;
            for channel in row.clone() {
                match to_db(self.energy[channel] / self.seen_s[channel]) {
                    db if db.is_finite() => write!(out, ", {db:.2}")?,
                    _ => write!(out, ", nan")?,
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn clear(&mut self) {
        self.energy.fill(0.0);
        self.seen_s.fill(0.0);
        self.frames = 0;
    }

    /// Without a spectrum, as at a fusion centre, levels above the floor stand in for powers.
    fn add(&mut self, verdict: &BandFrame, duration_s: f32) {
        self.frames += 1;
        for (channel, (energy, seen_s)) in self.energy.iter_mut().zip(&mut self.seen_s).enumerate() {
            let db = match &verdict.spectrum {
                Some(spectrum) => spectrum.power_db[channel],
                None if verdict.states[channel] == State::Unknown => f32::NAN,
                None => verdict.snr_db[channel],
            };
            if db.is_finite() {
                *energy += from_db(db) * duration_s;
                *seen_s += duration_s;
            }
        }
    }
}

pub struct RtlPowerSink<W> {
    out: W,
    interval_s: f64,
    zone: TimeZone,
    bands: PerBand<Sums>,
    /// The time of offset zero, and the offset at which the open interval is due to end.
    open: Option<(Timestamp, f64)>,
}

impl<W: Write> RtlPowerSink<W> {
    /// Scripts tell sweeps apart by their whole-second stamps, so `interval_s` is at least one.
    pub fn new(out: W, interval_s: f64, zone: TimeZone) -> Self {
        Self { out, interval_s, zone, bands: PerBand::default(), open: None }
    }

    fn frame(&mut self, frame: &Frame) -> io::Result<()> {
        // A frame belongs to the interval in which it ends, give or take rounding.
        let end_s = frame.interval.end_s();
        let due_s = ((end_s - 1e-6) / self.interval_s).ceil() * self.interval_s;
        if self.open.is_some_and(|(_, open_s)| open_s != due_s) {
            self.sweep()?;
        }
        self.open = Some((time_at(frame.time, -frame.interval.offset_s), due_s));
        for verdict in &frame.bands {
            self.bands.entry(&verdict.band, Sums::new).add(verdict, frame.interval.duration_s as f32);
        }
        // A slow sweep's rows need not wait for the next one.
        if frame.interval.duration_s > 1.5 * self.interval_s {
            self.sweep()?;
        }
        Ok(())
    }

    /// Writes the open interval, stamped with its end.
    fn sweep(&mut self) -> io::Result<()> {
        let Some((start, due_s)) = self.open.take() else { return Ok(()) };
        let stamp = self.zone.to_datetime(time_at(start, due_s)).strftime("%F, %T").to_string();
        for sums in self.bands.values_mut() {
            if sums.seen_s.iter().any(|&seen_s| seen_s > 0.0) {
                sums.write(&mut self.out, &stamp)?;
            }
            sums.clear();
        }
        Ok(())
    }
}

/// Cuts a band into rows of equal channels side by side.
fn rows(band: &Band) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let first = Some(next).filter(|&first| first < band.count())?;
        let (limit, width_hz) = (band.count().min(first + ROW_BINS), band.width_hz(first));
        let strays = |&channel: &usize| {
            let expected_hz = band.center_hz(first) + (channel - first) as f64 * width_hz;
            band.width_hz(channel) != width_hz
                || (band.center_hz(channel) - expected_hz).abs() > width_hz / 100.0
        };
        next = (first + 1..limit).find(strays).unwrap_or(limit);
        Some(first..next)
    })
}

impl<W: Write + Send> Sink for RtlPowerSink<W> {
    fn write(&mut self, message: &Message) -> Result<()> {
        if let Message::Frame(frame) = message {
            self.frame(frame)?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }

    fn finish(&mut self) -> Result<()> {
        self.sweep()?;
        self.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::files::input::Input;
    use crate::formats::iq::capture::Hints;
    use crate::formats::sweeps::SweepLog;
    use crate::survey::synthetic::frame_on;

    fn band_read_from(rows: impl Into<Vec<u8>>) -> String {
        SweepLog::open(Input::of_bytes(rows), &Hints::default()).unwrap().band().label().to_owned()
    }

    #[test]
    fn the_frozen_rows_of_an_odd_length_keep_their_frequencies() {
        assert_eq!(
            band_read_from(include_str!("../../tests/frozen/rtl-power-v1.csv")),
            "99.75M:100.25M:100k"
        );
    }

    #[test]
    fn rows_are_read_back_at_their_own_frequencies() {
        // Even, odd, and with the span and the number of samples that hackrf_sweep would have.
        for label in ["100M:102M:500k", "100M:102.5M:500k", "100M:105M:500k"] {
            let band: Arc<Band> = Arc::new(label.parse().unwrap());
            let mut sink = RtlPowerSink::new(Vec::new(), 1.0, TimeZone::UTC);
            for index in 0..80 {
                let frame = frame_on(&band, f64::from(index) * 0.025, 0.025, &".".repeat(band.count()));
                sink.frame(&frame).unwrap();
            }
            sink.finish().unwrap();
            assert_eq!(band_read_from(sink.out), label);
        }
    }
}
