//! Makes frames of the readings of nodes in this process.

use std::ops::Range;

use anyhow::Result;
use jiff::Timestamp;

use super::{Fusion, Input};
use crate::model::frame::{BandFrame, Frame, Hearing, NodeHealth, NodeStatus, Spectrum, time_at};
use crate::model::reading::Reading;
use crate::model::report::{HOLD_DB, Interval, NodeInfo};
use crate::model::vectors::runs_where;

pub struct FrameBuilder {
    fusion: Fusion,
    start: Timestamp,
    /// All have the same bands.
    infos: Vec<NodeInfo>,
    health: Vec<NodeHealth>,
}

impl FrameBuilder {
    pub fn new(fusion: Fusion, start: Timestamp, infos: Vec<NodeInfo>) -> Self {
        let unheard = |info: &NodeInfo| NodeHealth {
            name: info.name.clone(),
            status: NodeStatus::Lost,
            ..NodeHealth::default()
        };
        Self { fusion, start, health: infos.iter().map(unheard).collect(), infos }
    }

    /// `readings` has an entry for each node.
    pub fn frame(
        &mut self,
        interval: Interval,
        readings: &[Option<&Reading>],
        out_of_time: &(dyn Fn() -> bool + Sync),
    ) -> Result<Frame> {
        let inputs: Vec<Input> = (0..)
            .zip(self.infos.iter().zip(readings))
            .map(|(id, (info, reading))| {
                Input::whole(id, info, reading.map_or(&[], |reading| &reading.reports))
            })
            .collect();
        let mut bands = self.fusion.decide(&inputs, out_of_time)?;

        let mut first = 0;
        for band in &mut bands {
            let count = band.states.len();
            band.spectrum = Some(first_measured(readings, first..first + count));
            restore_levels(band, readings, first);
            first += count;
        }
        for (health, reading) in self.health.iter_mut().zip(readings) {
            // A node in a long gap, or not yet started, has no reading either.
            let absent = if health.status == NodeStatus::Lost { NodeStatus::Lost } else { NodeStatus::Ended };
            (health.status, health.measurements) = (absent, 0);
            health.doubt = reading.and_then(|reading| reading.doubt);
            if let Some(reading) = reading {
                health.status = reading.status;
                health.measurements = reading.reports.iter().map(|report| report.numbers).sum();
                (health.samples, health.lost_samples) = (reading.samples, reading.lost_samples);
            }
        }
        Ok(Frame {
            time: time_at(self.start, interval.offset_s),
            interval,
            continuous: false,
            bands,
            nodes: self.health.clone(),
        })
    }
}

/// Each channel's power and floor, from the first node that has them. The channels are counted through all bands.
fn first_measured(readings: &[Option<&Reading>], channels: Range<usize>) -> Spectrum {
    let mut spectra = readings.iter().flatten().map(|Reading { spectrum, .. }| {
        [&spectrum.power_db, &spectrum.floor_db].map(|db| &db[channels.clone()])
    });
    let [mut power_db, mut floor_db] = match spectra.next() {
        Some(first) => first.map(<[f32]>::to_vec),
        None => [(); 2].map(|()| vec![f32::NAN; channels.len()]),
    };
    for [other_power_db, other_floor_db] in spectra {
        for run in Vec::from_iter(runs_where(&power_db, f32::is_nan)) {
            power_db[run.clone()].copy_from_slice(&other_power_db[run.clone()]);
            floor_db[run.clone()].copy_from_slice(&other_floor_db[run]);
        }
    }
    Spectrum { power_db, floor_db }
}

/// Puts the measured levels in place of those that were held, since a transmission's edges are timed by them.
/// `first` is the band's first channel, counted through all bands. No state changes.
fn restore_levels(band: &mut BandFrame, readings: &[Option<&Reading>], first: usize) {
    let mut last_channel = None;
    for Hearing { channel, node, snr_db } in &mut band.hearings {
        let measured = readings[*node].and_then(|reading| reading.levels_db.get(first + *channel));
        *snr_db = measured.copied().filter(|db| (db - *snr_db).abs() <= HOLD_DB).unwrap_or(*snr_db);
        if last_channel.replace(*channel) != Some(*channel) || *snr_db > band.snr_db[*channel] {
            band.snr_db[*channel] = *snr_db;
        }
    }
}
