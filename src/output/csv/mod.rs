//! A CSV row for each channel that is not free in each frame, and for each gap and alert.

pub mod survey;

use std::io::{self, Write};

use anyhow::Result;
use jiff::Timestamp;

use super::words::{inert_cell, iso, rounded};
use super::{Message, Sink};
use crate::model::band::Band;
use crate::model::frame::{Frame, State};
use crate::model::report::Interval;

const VERSION: &str = "1";
const HEADER: &str =
    "time,offset_s,duration_s,band,channel,center_hz,width_hz,name,state,snr_db,note,version";

pub struct CsvSink<W: Write> {
    table: csv::Writer<W>,
    /// The time columns of the latest frame.
    latest: [String; 3],
}

impl<W: Write> CsvSink<W> {
    pub fn new(out: W) -> Result<Self> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(HEADER.split(',')).map_err(io_error)?;
        Ok(Self { table, latest: Default::default() })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        self.latest = when(frame.time, frame.interval);
        for verdict in &frame.bands {
            for (channel, state) in verdict.states.iter().enumerate() {
                let (state, snr_db) = match state {
                    State::Free => continue,
                    State::Busy => ("busy", Some(verdict.snr_db[channel])),
                    State::Unknown => ("unknown", None),
                };
                row(&mut self.table, &self.latest, place(&verdict.band, channel), state, snr_db, "")?;
            }
        }
        Ok(())
    }
}

impl<W: Write + Send> Sink for CsvSink<W> {
    fn write(&mut self, message: &Message) -> Result<()> {
        let (table, nowhere) = (&mut self.table, <[String; 5]>::default);
        match message {
            Message::Frame(frame) => self.frame(frame),
            Message::Gap(gap) => {
                let note = format!("{}: {}", gap.node, gap.reason);
                row(table, &when(gap.time, gap.interval), nowhere(), "gap", None, &note)
            }
            Message::Alert(alert) => {
                let when = when(alert.time, Interval { offset_s: alert.offset_s, duration_s: 0.0 });
                let heard = alert.heard.as_ref();
                let place = heard.map_or_else(nowhere, |heard| place(&heard.band, heard.channel));
                let note = format!("{}: {}", alert.name, alert.message);
                row(table, &when, place, "alert", heard.map(|heard| heard.snr_db), &note)
            }
            Message::Skipped { frames } => {
                let note = format!("{frames} frames after this one were not read in time");
                row(table, &self.latest, nowhere(), "skipped", None, &note)
            }
            Message::Event(_)
            | Message::Signals(_)
            | Message::Warning(_)
            | Message::Rewound
            | Message::Summary(_) => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.table.flush()?)
    }
}

fn when(time: Timestamp, interval: Interval) -> [String; 3] {
    [iso(time), rounded(interval.offset_s, 9).to_string(), rounded(interval.duration_s, 9).to_string()]
}

/// The columns `band`, `channel`, `center_hz`, `width_hz` and `name`.
pub fn place(band: &Band, channel: usize) -> [String; 5] {
    [
        inert_cell(band.label()).into_owned(),
        channel.to_string(),
        rounded(band.center_hz(channel), 3).to_string(),
        rounded(band.width_hz(channel), 3).to_string(),
        inert_cell(band.name(channel).unwrap_or_default()).into_owned(),
    ]
}

fn row<W: Write>(
    table: &mut csv::Writer<W>,
    when: &[String; 3],
    place: [String; 5],
    state: &str,
    snr_db: Option<f32>,
    note: &str,
) -> Result<()> {
    let (snr_db, note) = (snr_db.map(|db| format!("{db:.1}")).unwrap_or_default(), inert_cell(note));
    let cells = when.iter().chain(&place).map(String::as_str).chain([state, &snr_db, &note, VERSION]);
    Ok(table.write_record(cells).map_err(io_error)?)
}

/// Unwraps the I/O error, so that a closed pipe is recognised as one.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
