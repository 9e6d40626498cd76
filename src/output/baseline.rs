//! Averages a run's spectra, and saves them as a noise baseline when it ends.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::{Message, Sink};
use crate::formats::files::create::save;
use crate::formats::stores::baseline::{BandBaseline, Baseline, Conditions};
use crate::model::band::Band;
use crate::model::units::from_db;

/// A channel's summed power, and the frames in the sum.
type Sum = (f64, u64);

pub struct BaselineSink {
    path: PathBuf,
    overwrite: bool,
    conditions: Conditions,
    sums: Vec<(Arc<Band>, Vec<Sum>)>,
}

impl BaselineSink {
    pub fn new(path: PathBuf, overwrite: bool, conditions: Conditions, bands: &[Arc<Band>]) -> Self {
        let sums = bands.iter().map(|band| (band.clone(), vec![(0.0, 0); band.count()])).collect();
        Self { path, overwrite, conditions, sums }
    }
}

impl Sink for BaselineSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        let Message::Frame(frame) = message else { return Ok(()) };
        for ((_, sums), verdict) in self.sums.iter_mut().zip(&frame.bands) {
            let powers_db = verdict.spectrum.iter().flat_map(|spectrum| &spectrum.power_db);
            for (sum, &db) in sums.iter_mut().zip(powers_db).filter(|(_, db)| db.is_finite()) {
                *sum = (sum.0 + f64::from(from_db(db)), sum.1 + 1);
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let measured = self.sums.iter().flat_map(|(_, sums)| sums).any(|sum| sum.1 > 0);
        ensure!(measured, "nothing was measured, so no baseline was saved: run for longer");
        let mean_cdb = |&(sum, frames): &Sum| {
            (frames > 0).then(|| (1000.0 * (sum / frames as f64).log10()).round() as i32)
        };
        let bands = self.sums.iter().map(|(band, sums)| BandBaseline {
            band: band.clone(),
            power_cdb: sums.iter().map(mean_cdb).collect(),
        });
        let baseline = Baseline::new(self.conditions.clone(), bands.collect());
        save(&self.path, self.overwrite, &[], |out| baseline.write(out))
    }
}
