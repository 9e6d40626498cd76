//! Cuts a whole report into packets, adding filter rows against loss.

use std::ops::Range;

use super::margin::{Plan, Risk, Sizes};
use crate::link::packet::{EXPONENTS, Header, LEVEL_STEP_DB, Packet, SCATTER_STEP_DB};
use crate::model::report::{DIRECT, Report};
use crate::node::Mixer;

/// Mixed rows beyond the count of lost levels, which keep their recovery well conditioned.
const SPARE_ROWS: usize = 8;

/// Unobserved ranges get at most a third of a packet, at four bytes each.
const BYTES_PER_GAP: usize = 12;

/// The first row of a packet, and its values in dB.
type Run = (u16, Vec<f32>);

pub struct Packer {
    packet_bytes: usize,
    /// Present when the packer chooses the rows. The reports must then hold every level unmixed.
    mixer: Option<Mixer>,
}

impl Packer {
    pub fn new(packet_bytes: usize, mixer: Option<Mixer>) -> Self {
        Self { packet_bytes, mixer }
    }

    /// Says that the node observed none of a segment, which must get through as surely as a report.
    pub fn blind(&self, frame: Header, risk: Risk) -> Vec<Packet> {
        number(Header { blind: true, ..frame }, vec![Run::default(); risk.packets(1)])
    }

    /// `frame` has the time, the segment and the flags.
    pub fn pack(&mut self, frame: Header, report: &Report, channels: usize, risk: Risk) -> Vec<Packet> {
        let header = Header {
            active: report.active,
            threshold: (report.threshold_db / LEVEL_STEP_DB).round() as u16,
            scatter: (report.scatter_db / SCATTER_STEP_DB).round() as u32,
            unobserved: coarsened(&report.unobserved, self.packet_bytes / BYTES_PER_GAP),
            ..frame
        };
        let sizes = Sizes { packet: self.packet_bytes, overhead: header.overhead(), value_bits: 16 };
        let Some(mixer) = &mut self.mixer else { return number(header, as_given(report, sizes.room())) };

        // Rounded before they are mixed, so that unmixed levels can be taken out of the mixture exactly.
        let mut levels = vec![0.0; channels];
        for (row, level) in report.rows.iter().zip(&report.values) {
            levels[usize::from(row - DIRECT)] = (level / LEVEL_STEP_DB).round() * LEVEL_STEP_DB;
        }
        let active: Vec<_> = levels.iter().copied().enumerate().filter(|level| level.1 > 0.0).collect();
        let needed = mixer.rows_needed(active.len(), channels);
        let (mut runs, Plan { packets, values }) = if needed < channels {
            (Vec::new(), risk.plan(needed, 0, sizes))
        } else {
            let plan = risk.plan(channels, SPARE_ROWS, sizes);
            (cut(DIRECT, &levels, plan.values).collect(), plan)
        };
        match &runs[..] {
            [whole] => runs = vec![whole.clone(); packets],
            _ => runs.extend(cut(0, &mixer.mix(&active, channels, (packets - runs.len()) * values), values)),
        }
        number(header, runs)
    }
}

fn cut(first_row: u16, values: &[f32], each: usize) -> impl Iterator<Item = Run> {
    (first_row..).step_by(each).zip(values.chunks(each).map(<[f32]>::to_vec))
}

fn as_given(report: &Report, room: usize) -> Vec<Run> {
    let (mut runs, mut values) = (Vec::new(), &report.values[..]);
    for rows in report.rows.chunk_by(|row, next| row + 1 == *next) {
        runs.extend(cut(rows[0], &values[..rows.len()], room));
        values = &values[rows.len()..];
    }
    // A budget may leave a segment no rows, and its count of active channels must still be told.
    runs.resize(runs.len().max(1), Run::default());
    runs
}

/// Numbers and quantises the runs.
fn number(header: Header, runs: Vec<Run>) -> Vec<Packet> {
    let mixed = runs.iter().filter(|run| run.0 < DIRECT).flat_map(|run| &run.1);
    let largest = mixed.fold(0.0, |most, value| value.abs().max(most));
    let exponent = ((largest / f32::from(i16::MAX)).log2().ceil() as i8).max(*EXPONENTS.start());
    let header = Header { packets: runs.len() as u16, exponent, ..header };
    let packet = |(index, (first_row, values)): (u16, Run)| {
        let step = header.step_at(first_row);
        let values = values.iter().map(|value| (value / step).round() as i16).collect();
        Packet { header: header.clone(), index, first_row, values }
    };
    (0..).zip(runs).map(packet).collect()
}

/// Joins the closest ranges until there are few enough. The levels between them are still sent, so those
/// channels can be busy, but this node no longer vouches that they are free.
fn coarsened(gaps: &[Range<u16>], most: usize) -> Vec<Range<u16>> {
    let mut gaps = gaps.to_vec();
    while gaps.len() > most
        && let Some(closest) = (1..gaps.len()).min_by_key(|&index| gaps[index].start - gaps[index - 1].end)
    {
        gaps[closest - 1].end = gaps.remove(closest).end;
    }
    gaps
}
