//! One segment: its nodes' levels to its channels' states.

use std::ops::Range;

use super::evidence::Scales;
use super::heard::{Heard, Received};
use crate::model::frame::{BandFrame, Hearing, State};
use crate::model::report::{DIRECT, Report};

/// Writes the verdict on `channels` into `frame`.
///
/// A channel is free only if some node observed it, and no node may have heard more there than could be
/// recovered.
pub fn decide(frame: &mut BandFrame, channels: Range<usize>, counted: &[(&Received, &Heard)]) {
    let came: Vec<(usize, &Report, &Heard)> = (counted.iter())
        .filter(|(_, heard)| !heard.garbled)
        .filter_map(|&(received, heard)| Some((received.sender, received.report?, heard)))
        .collect();
    if came.len() == counted.len() {
        mark_free(&mut frame.states[channels.clone()], &came);
    }

    let mut levels = Vec::new();
    for (report, (.., heard)) in came.iter().enumerate() {
        levels.extend(heard.levels.iter().map(|&(channel, level)| (channel, report, level)));
    }
    if levels.is_empty() {
        return;
    }
    levels.sort_by_key(|level| level.0);
    let scales = Scales::new(&came.iter().map(|(_, report, _)| *report).collect::<Vec<_>>());
    frame.hearings.reserve(levels.len());
    for levels in levels.chunk_by(|a, b| a.0 == b.0) {
        if scales.is_busy(levels.iter().map(|&(_, report, level)| (report, level))) {
            let channel = channels.start + levels[0].0;
            frame.states[channel] = State::Busy;
            for &(_, report, snr_db) in levels {
                frame.snr_db[channel] = frame.snr_db[channel].max(snr_db);
                frame.hearings.push(Hearing { channel, node: came[report].0, snr_db });
            }
        }
    }
}

fn mark_free(states: &mut [State], came: &[(usize, &Report, &Heard)]) {
    let channels = states.len();
    for (_, report, _) in came {
        report.observed(channels).for_each(|run| states[run].fill(State::Free));
    }
    for (_, report, _) in came.iter().filter(|(.., heard)| !heard.complete) {
        for channel in report.observed(channels).flatten() {
            if report.rows.binary_search(&(DIRECT + channel as u16)).is_err() {
                states[channel] = State::Unknown;
            }
        }
    }
}
