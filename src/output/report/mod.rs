//! The occupancy survey: a sink that gathers a run in bounded memory, and writes it up at the end.

mod annotations;
mod by_hour;
mod charts;
mod choices;
mod files;
mod page;
mod picture;
mod rankings;
mod section;
mod tables;
#[cfg(test)]
mod tests;
mod ticks;
mod unknown;
mod waterfall;

use std::path::Path;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub use self::annotations::Annotations;
pub use self::files::Files;
use self::unknown::Causes;
use self::waterfall::Waterfall;
use super::{Message, Sink};
use crate::model::frame::{Frame, time_at};
use crate::survey::{Event, PerBand, Summary};

/// Bands past this many get no waterfall, which is the bulk of a band's memory.
const WATERFALLS: usize = 16;
const WARNINGS_LISTED: usize = 20;

/// What the report gathers of one band, beyond the run's summary.
struct BandRecord {
    waterfall: Option<Waterfall>,
    causes: Causes,
    first: Timestamp,
    last: Timestamp,
}

pub struct ReportSink {
    title: String,
    zone: TimeZone,
    files: Files,
    bands: PerBand<BandRecord>,
    waterfalls: usize,
    warnings: Vec<String>,
    transmissions: Option<tables::Transmissions>,
    annotations: Annotations,
}

impl ReportSink {
    /// Times are shown in `zone`.
    pub fn new(title: &str, zone: TimeZone, files: Files, annotations: Annotations) -> Result<Self> {
        files.check()?;
        Ok(Self {
            title: title.to_owned(),
            zone,
            transmissions: None,
            files,
            bands: PerBand::default(),
            waterfalls: 0,
            warnings: Vec::new(),
            annotations,
        })
    }

    fn frame(&mut self, frame: &Frame) -> Result<()> {
        // Not before the first frame, so that a run which cannot start leaves nothing behind.
        if let (Some(folder), None) = (&self.files.csv_folder, &self.transmissions) {
            self.transmissions = Some(tables::Transmissions::new(&self.files, folder)?);
        }
        for verdict in &frame.bands {
            let record = self.bands.entry(&verdict.band, |band| {
                self.waterfalls += 1;
                let bands = self.waterfalls.max(frame.bands.len());
                BandRecord {
                    waterfall: (self.waterfalls <= WATERFALLS).then(|| Waterfall::new(band, frame, bands)),
                    causes: Causes::default(),
                    first: frame.time,
                    last: frame.time,
                }
            });
            record.causes.add(frame);
            record.waterfall.iter_mut().for_each(|waterfall| waterfall.add(verdict, frame.interval));
            record.first = record.first.min(frame.time);
            record.last = record.last.max(time_at(frame.time, frame.interval.duration_s));
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<()> {
        if self.files.sigmf.is_some() {
            self.annotations.add(event)?;
        }
        self.transmissions.as_mut().map_or(Ok(()), |table| table.add(event))
    }

    fn warn(&mut self, text: String) {
        if self.warnings.len() < WARNINGS_LISTED && !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    fn save(&mut self, summary: &Summary) -> Result<()> {
        ensure!(self.waterfalls > 0, "there is no frame to report on: check that the file holds some");
        self.files.save(&self.files.page, |out| Ok(out.write_all(page::page(self, summary)?.as_bytes())?))?;
        if let Some(path) = &self.files.sigmf {
            self.files.save(path, |out| self.annotations.write(out))?;
        }
        if let (Some(folder), Some(transmissions)) = (&self.files.csv_folder, self.transmissions.take()) {
            transmissions.finish()?;
            tables::save(&self.files, summary, folder)?;
        }
        // These come last, as only the first picture's name could be checked beforehand.
        self.files.png.as_ref().map_or(Ok(()), |path| self.save_pictures(path))
    }

    /// The first band's picture takes the name that was given, and the others add their number to it.
    fn save_pictures(&self, path: &Path) -> Result<()> {
        let waterfalls = self.bands.iter().filter_map(|(_, record)| record.waterfall.as_ref());
        for (number, waterfall) in (1..).zip(waterfalls) {
            let mut stem = path.file_stem().unwrap_or_default().to_owned();
            stem.push(format!("-{number}.png"));
            let path = if number == 1 { path.to_owned() } else { path.with_file_name(stem) };
            self.files.save(&path, |out| picture::with_axes(waterfall, &self.zone).write_png(out))?;
        }
        Ok(())
    }
}

impl Sink for ReportSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Frame(frame) => self.frame(frame)?,
            Message::Event(event) => self.event(event)?,
            Message::Gap(gap) => self.warn(super::words::gap(gap)),
            Message::Warning(text) => self.warn(text.clone()),
            Message::Summary(summary) => self.save(summary)?,
            Message::Alert(_) | Message::Signals(_) | Message::Skipped { .. } | Message::Rewound => {}
        }
        Ok(())
    }
}
