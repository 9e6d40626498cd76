//! The survey's tables as CSV files in one folder.

use std::path::Path;

use anyhow::{Context, Result};

use super::{Files, rankings};
use crate::formats::files::create::Output;
use crate::output::csv::place;
use crate::output::csv::survey::{PLACE_COLUMNS, SIGNAL_COLUMNS, cell, percent, place_cells, signal_cells};
use crate::output::words::{inert_cell, iso};
use crate::survey::{Event, Summary};

const VERSION: &str = "1";
const RANKED: usize = 1000;
const PLACE: &str = "band,channel,center_hz,width_hz,name";

const CHANNELS: &str = "channels.csv";
const HOURS: &str = "hours.csv";
const TRANSMISSIONS: &str = "transmissions.csv";
const QUIETEST: &str = "quietest.csv";
const HOLES: &str = "holes.csv";
const SIGNALS: &str = "signals.csv";
const PLACES: &str = "places.csv";
pub const NAMES: [&str; 7] = [CHANNELS, HOURS, TRANSMISSIONS, QUIETEST, HOLES, SIGNALS, PLACES];

struct Table {
    writer: csv::Writer<Output>,
    failure: String,
}

impl Table {
    fn new(files: &Files, path: &Path, header: &str) -> Result<Self> {
        let mut writer = csv::Writer::from_writer(files.create(path)?);
        writer.write_record(header.split(',').chain(["version"]))?;
        Ok(Self { writer, failure: format!("cannot write {}", path.display()) })
    }

    fn row(&mut self, cells: impl IntoIterator<Item = String>) -> Result<()> {
        self.writer
            .write_record(cells.into_iter().chain([VERSION.to_owned()]))
            .with_context(|| self.failure.clone())
    }

    fn finish(self) -> Result<()> {
        self.writer.into_inner().map_err(|error| error.into_error()).context(self.failure)?.finish()
    }
}

/// Written as they come, since weeks of them would not fit in memory.
pub struct Transmissions(Table);

impl Transmissions {
    pub fn new(files: &Files, folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        let header =
            "time,offset_s,duration_s,band,channel,center_hz,width_hz,name,low_hz,high_hz,peak_db,cut_short";
        Ok(Self(Table::new(files, &folder.join(TRANSMISSIONS), header)?))
    }

    pub fn add(&mut self, event: &Event) -> Result<()> {
        let [band, channel, center_hz, _, name] = place(&event.band, event.peak_channel);
        let when = [iso(event.time), cell(event.interval.offset_s, 6), cell(event.interval.duration_s, 6)];
        let [width_hz, low_hz, high_hz] =
            [event.width_hz(), event.span_hz().start, event.span_hz().end].map(|hz| cell(hz, 3));
        let how = [cell(f64::from(event.peak_db), 1), event.cut_short.to_string()];
        self.0.row(
            when.into_iter().chain([band, channel, center_hz, width_hz, name, low_hz, high_hz]).chain(how),
        )
    }

    pub fn finish(self) -> Result<()> {
        self.0.finish()
    }
}

pub fn save(files: &Files, summary: &Summary, folder: &Path) -> Result<()> {
    let table = |name, header: &str| Table::new(files, &folder.join(name), header);
    let mut channels =
        table(CHANNELS, &format!("{PLACE},occupancy_percent,coverage_percent,busy_s,known_s,peak_db"))?;
    let mut hours = table(HOURS, "band,hour,occupancy_percent,coverage_percent,busy_hour")?;
    let mut quietest =
        table(QUIETEST, &format!("{PLACE},rank,occupancy_percent,coverage_percent,clearance_hz"))?;
    let mut holes = table(HOLES, "band,rank,low_hz,high_hz,width_hz,first_channel,last_channel")?;
    for survey in &summary.bands {
        let band = &survey.band;
        let (sums, label) = (&survey.occupancy, || inert_cell(band.label()).into_owned());
        for channel in 0..band.count() {
            let shares = [percent(sums.duty(channel)), percent(sums.coverage(channel))];
            let times = [sums.busy_s(channel), sums.known_s(channel)].map(|seconds| cell(seconds, 6));
            let peak = cell(sums.peak_db(channel).map(f64::from), 1);
            channels.row(place(band, channel).into_iter().chain(shares).chain(times).chain([peak]))?;
        }
        let busy_hour = survey.hours.busy_hour().map(|(start, _)| start);
        for (&start, load) in &survey.hours.loads {
            let is_busy_hour = (busy_hour == Some(start)).to_string();
            hours.row([
                label(),
                iso(start),
                percent(load.duty()),
                percent(load.known_s / 3600.0),
                is_busy_hour,
            ])?;
        }
        for (rank, quiet) in (1..).zip(rankings::quietest(band, sums, RANKED)) {
            let cells = [
                format!("{rank}"),
                percent(quiet.duty),
                percent(sums.coverage(quiet.channel)),
                cell(quiet.clearance_hz, 3),
            ];
            quietest.row(place(band, quiet.channel).into_iter().chain(cells))?;
        }
        for (rank, hole) in (1..).zip(rankings::holes(band, sums, RANKED)) {
            let hertz = [hole.span_hz.start, hole.span_hz.end, hole.width_hz()].map(|hz| cell(hz, 3));
            let ends = [hole.channels.start, hole.channels.end - 1].map(|channel| channel.to_string());
            holes.row([label(), format!("{rank}")].into_iter().chain(hertz).chain(ends))?;
        }
    }
    let (mut signals, mut places) = (table(SIGNALS, SIGNAL_COLUMNS)?, table(PLACES, PLACE_COLUMNS)?);
    summary.signals.iter().try_for_each(|signal| signals.row(signal_cells(signal)))?;
    for totals in &summary.bands {
        (1..)
            .zip(&totals.places)
            .try_for_each(|(rank, place)| places.row(place_cells(&totals.band, rank, place)))?;
    }
    [channels, hours, quietest, holes, signals, places].into_iter().try_for_each(Table::finish)
}
