//! One band's group: its channels, and six tables with a row for every frame.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::rows::Rows;
use super::{MAX_BANDS, group_name};
use crate::formats::stores::durable::{Constant, Damaged, Element, Shape, Snapshot, Store, Table, TableId};
use crate::model::band::Band;
use crate::model::text::printable;

/// The last chunk is packed again at every checkpoint, and damage costs a whole one, so chunks stay small.
const CHUNK_BYTES: usize = 1 << 16;
const CHUNK_ROWS: usize = 256;

/// In the order of [`Rows`].
pub fn shapes(band: &Band) -> [Shape; 6] {
    // A power of two, so that the chunks of all the tables end together.
    let grid_rows = 1 << (CHUNK_BYTES / band.count()).clamp(1, CHUNK_ROWS).ilog2();
    let grid =
        |name| Shape { across: Some(band.count()), ..Shape::column(name, Element::Unsigned(1), grid_rows) };
    [
        Shape::column("time_us", Element::Signed(8), CHUNK_ROWS),
        Shape::column("duration_s", Element::Float(8), CHUNK_ROWS),
        Shape::column("continuous", Element::Unsigned(1), CHUNK_ROWS),
        grid("state"),
        grid("snr_db"),
        grid("dilution_db"),
    ]
}

pub fn create(store: &mut Store, number: usize, band: &Band) -> Result<Vec<TableId>> {
    let layout = serde_json::to_string(band)?;
    store.make_room(2 * layout.len() + 2 * size_of::<f64>() * band.count())?;
    let each = |value: fn(&Band, usize) -> f64| {
        Constant::Numbers((0..band.count()).map(|channel| value(band, channel)).collect())
    };
    let constants = vec![
        ("layout", Constant::Text(layout)),
        ("center_hz", each(Band::center_hz)),
        ("width_hz", each(Band::width_hz)),
    ];
    let label = printable(band.label());
    Ok(store.add_group(&group_name(number), vec![("label", (*label).into())], constants, shapes(band).into()))
}

/// Opens one band after the other.
pub fn open_each(snapshot: &Snapshot) -> impl Iterator<Item = Result<StoredBand>> {
    (0..MAX_BANDS).map_while(|number| {
        let damaged = || format!("its group {} is damaged", group_name(number));
        StoredBand::open(snapshot, number).with_context(damaged).transpose()
    })
}

pub struct StoredBand {
    pub number: usize,
    pub band: Arc<Band>,
    tables: [Table; 6],
    /// Without checksums, rows are judged by whether they make sense.
    is_checked: bool,
}

impl StoredBand {
    pub fn open(snapshot: &Snapshot, number: usize) -> Result<Option<Self>> {
        let Some(group) = snapshot.group(&group_name(number))? else { return Ok(None) };
        let band: Arc<Band> = serde_json::from_str(&group.constant_text("layout")?)?;
        let [a, b, c, d, e, f] = shapes(&band).map(|shape| group.table(&shape));
        Ok(Some(Self { number, band, tables: [a?, b?, c?, d?, e?, f?], is_checked: snapshot.is_checked() }))
    }

    /// Those that only some tables have count, and read as damaged.
    pub fn rows(&self) -> u64 {
        self.tables.iter().map(Table::rows).max().unwrap_or(0)
    }

    /// When a frame starts and ends, in microseconds.
    pub fn span_us(&mut self, row: u64) -> Result<Range<i64>, Damaged> {
        /// No frame lasts a year.
        const LONGEST_FRAME_S: f64 = 366.0 * 86_400.0;
        let [times, durations, ..] = &mut self.tables;
        let (start_us, duration_s): (i64, f64) = (times.row(row)?, durations.row(row)?);
        // A version 1 kill could leave the zeros that a chunk is filled up with.
        let mut is_filling = || row > 0 && times.row::<i64>(row + 1).unwrap_or(0) == 0;
        let makes_sense = duration_s > 0.0
            && duration_s < LONGEST_FRAME_S
            && jiff::Timestamp::from_microsecond(start_us).is_ok()
            && (self.is_checked || start_us != 0 || !is_filling());
        let span_us = || start_us..start_us + (duration_s * 1e6) as i64;
        makes_sense.then(span_us).ok_or(Damaged { until: row + 1 })
    }

    /// Gives the sound rows of `wanted` a few at a time, and returns how many were damaged.
    pub fn for_each(
        &mut self,
        wanted: impl IntoIterator<Item = Range<u64>>,
        mut take: impl FnMut(&Rows) -> Result<()>,
    ) -> Result<u64> {
        let mut damaged = 0;
        for mut rows in wanted {
            while !rows.is_empty() {
                rows.start += match self.read(rows.clone()) {
                    Ok(found) => take(&found).map(|()| found.count() as u64)?,
                    Err(Damaged { until }) => {
                        let lost = until.min(rows.end) - rows.start;
                        damaged += lost;
                        lost
                    }
                };
            }
        }
        Ok(damaged)
    }

    /// The first of `rows`, up to the end of their chunk.
    fn read(&mut self, rows: Range<u64>) -> Result<Rows<'_>, Damaged> {
        let [a, b, c, d, e, f] = self.tables.each_mut().map(|table| table.rows_from(rows.start));
        let found = Rows::new([a?, b?, c?, d?, e?, f?], self.band.count(), rows.end - rows.start);
        let until = rows.start + found.count() as u64;
        (self.is_checked || found.make_sense()).then_some(found).ok_or(Damaged { until })
    }
}
