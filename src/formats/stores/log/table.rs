//! One band's datasets, each with a row for every frame.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, Group, H5Type};
use jiff::Timestamp;
use ndarray::{ArrayView2, s};

use super::rows::{Rows, UNKNOWN};
use crate::formats::h5::attributes;
use crate::model::band::{Band, MAX_CHANNELS};
use crate::model::text::printable;

/// The datasets with a value for each frame, and those with one for each frame and channel.
const COLUMNS: [&str; 3] = ["time_us", "duration_s", "continuous"];
const GRIDS: [&str; 3] = ["state", "snr_db", "dilution_db"];

/// The last chunk is packed again at every commit, so chunks stay small.
const CHUNK_BYTES: usize = 1 << 16;
const CHUNK_ROWS: usize = 256;
const PACKING: u8 = 4;
/// Deflate packs no better than this, so a dataset that claims more has rows that were never written.
const BEST_PACKING: u64 = 1100;

pub struct Table {
    pub band: Arc<Band>,
    /// How many rows are whole.
    pub rows: usize,
    /// How many more were being written when the writer was killed.
    pub torn: usize,
    /// As [`COLUMNS`] and [`GRIDS`] name them.
    columns: [Dataset; 3],
    grids: [Dataset; 3],
}

impl Table {
    pub fn create(file: &File, name: &str, band: &Band) -> Result<Self> {
        let (group, count) = (file.create_group(name)?, band.count());
        attributes::put_text(&group, "label", &printable(band.label()))?;
        let layout: VarLenUnicode = serde_json::to_string(band)?.parse()?;
        group.new_dataset::<VarLenUnicode>().create("layout")?.write_scalar(&layout)?;
        for (name, value) in
            [("center_hz", Band::center_hz as fn(&Band, usize) -> f64), ("width_hz", Band::width_hz)]
        {
            let values: Vec<f64> = (0..count).map(|channel| value(band, channel)).collect();
            let builder =
                group.new_dataset_builder().chunk(count.min(CHUNK_BYTES)).shuffle().deflate(PACKING);
            builder.with_data(&values).create(name)?;
        }
        fn column<T: H5Type>(group: &Group, name: &str) -> hdf5::Result<Dataset> {
            group.new_dataset::<T>().chunk(CHUNK_ROWS).shuffle().deflate(PACKING).shape(0..).create(name)
        }
        column::<i64>(&group, COLUMNS[0])?;
        column::<f64>(&group, COLUMNS[1])?;
        column::<u8>(&group, COLUMNS[2])?;
        for (name, fill) in GRIDS.into_iter().zip([UNKNOWN, 0, 0]) {
            let builder = group.new_dataset::<u8>().chunk((batch_rows(band), count)).deflate(PACKING);
            builder.fill_value(fill).shape((0.., count)).create(name)?;
        }
        Self::open(&group)
    }

    pub fn open(group: &Group) -> Result<Self> {
        let layout = attributes::text_in(&*group.dataset("layout")?).context("its layout is not text")?;
        let band: Arc<Band> = serde_json::from_str(&layout)?;
        let open = |name: &str, across: &[usize]| -> Result<Dataset> {
            let dataset = group.dataset(name)?;
            let (shape, chunk) = (dataset.shape(), dataset.chunk().unwrap_or_default());
            ensure!(shape.get(1..) == Some(across), "{name} has the wrong shape");
            let cells =
                |shape: &[usize]| shape.iter().fold(1u64, |cells, &side| cells.saturating_mul(side as u64));
            // A kill can leave the last rows declared but not stored.
            let stored = dataset.storage_size().min(dataset.file()?.size());
            let fits = cells(&shape).saturating_sub(2 * MAX_CHANNELS as u64) / BEST_PACKING <= stored;
            ensure!(fits && cells(&chunk) <= MAX_CHANNELS as u64, "{name} claims more than it stores");
            Ok(dataset)
        };
        let open_all = |[a, b, c]: [&str; 3], across: &[usize]| {
            anyhow::Ok([open(a, across)?, open(b, across)?, open(c, across)?])
        };
        let (columns, grids) = (open_all(COLUMNS, &[])?, open_all(GRIDS, &[band.count()])?);
        let rows = columns.iter().chain(&grids).map(|dataset| dataset.shape()[0]).min().unwrap_or(0);
        let mut table = Self { band, rows, torn: 0, columns, grids };
        table.drop_torn_tail();
        Ok(table)
    }

    /// A kill within a commit can spoil the chunks that it was replacing, which are always the last.
    fn drop_torn_tail(&mut self) {
        let whole = self.rows.saturating_sub(1) / CHUNK_ROWS * CHUNK_ROWS;
        let last = self.rows.saturating_sub(1)..self.rows;
        if self.rows > 0 && self.read(last).is_err() {
            (self.rows, self.torn) = (whole, self.rows - whole);
        }
    }

    /// The rows from `first` to the end of their chunk.
    pub fn batch(&self, first: usize) -> Range<usize> {
        first..(first + 1).next_multiple_of(batch_rows(&self.band))
    }

    pub fn first_time(&self) -> Option<Timestamp> {
        let first = self.columns[0].read_slice_1d::<i64, _>(0..self.rows.min(1)).ok()?;
        Timestamp::from_microsecond(*first.first()?).ok()
    }

    pub fn read(&self, rows: Range<usize>) -> Result<Rows> {
        let grid = |index: usize| {
            self.grids[index]
                .read_slice_2d(s![rows.clone(), ..])
                .map(|cells| cells.into_raw_vec_and_offset().0)
        };
        Rows {
            time_us: self.columns[0].read_slice_1d(rows.clone())?.to_vec(),
            duration_s: self.columns[1].read_slice_1d(rows.clone())?.to_vec(),
            continuous: self.columns[2].read_slice_1d(rows.clone())?.to_vec(),
            state: grid(0)?,
            snr_db: grid(1)?,
            dilution_db: grid(2)?,
        }
        .check()
    }

    pub fn append(&mut self, rows: &Rows) -> Result<()> {
        let place = self.rows..self.rows + rows.count();
        self.resize(place.end)?;
        for (dataset, cells) in self.grids.iter().zip([&rows.state, &rows.snr_db, &rows.dilution_db]) {
            let cells = ArrayView2::from_shape((rows.count(), self.band.count()), cells)?;
            dataset.write_slice(cells, s![place.clone(), ..])?;
        }
        self.columns[0].write_slice(&rows.time_us, place.clone())?;
        self.columns[1].write_slice(&rows.duration_s, place.clone())?;
        Ok(self.columns[2].write_slice(&rows.continuous, place)?)
    }

    /// Gives every dataset this many rows.
    pub fn resize(&mut self, rows: usize) -> Result<()> {
        self.rows = rows;
        self.grids.iter().try_for_each(|dataset| dataset.resize((rows, self.band.count())))?;
        Ok(self.columns.iter().try_for_each(|dataset| dataset.resize(rows))?)
    }

    /// More than one commit can add to the file.
    pub fn commit_bytes(band: &Band) -> u64 {
        (4 * batch_rows(band) * band.count() + CHUNK_BYTES) as u64
    }
}

/// A power of two, so that the chunks of all the datasets end together.
fn batch_rows(band: &Band) -> usize {
    1 << (CHUNK_BYTES / band.count()).clamp(1, CHUNK_ROWS).ilog2()
}
