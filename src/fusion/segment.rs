//! One segment: its nodes' reports to its nodes' levels.

use std::collections::HashMap;

use anyhow::Result;

use super::heard::{Heard, Received};
use super::matrices::Matrices;
use super::trust::{Conduct, is_plausible};
use crate::model::frame::Update;
use crate::model::report::{DIRECT, MAX_LEVEL_DB, Report};
use crate::recovery::{Decoder, Error, Method, Observation, UpdateMode, measurements_needed};

/// An absent node is remembered for so many frames, so that a pause does not clear its record.
const MEMORY_FRAMES: u32 = 200;

/// What is kept of a node from one frame to the next.
#[derive(Default)]
struct Memory {
    levels: Option<Vec<(usize, f32)>>,
    conduct: Conduct,
    /// Frames since it last had a report due.
    absent: u32,
}

/// The part of a report that is left for the decoder.
struct Puzzle {
    observation: Observation,
    /// It has rows enough that failing to solve it is the node's fault.
    is_fair: bool,
}

pub struct SegmentDecoder {
    channels: usize,
    method: Method,
    mode: UpdateMode,
    wary: bool,
    decoder: Decoder,
    /// For frames to which completion does not apply.
    joint: Decoder,
    memories: HashMap<u64, Memory>,
}

impl SegmentDecoder {
    pub fn new(channels: usize, method: Method, mode: UpdateMode, wary: bool) -> Self {
        let [decoder, joint] = [method, Method::Joint].map(|method| Decoder::new(channels, method, mode));
        Self { channels, method, mode, wary, decoder, joint, memories: HashMap::new() }
    }

    /// One answer for each report, and the most work that any needed.
    pub fn recover(
        &mut self,
        received: &[Received],
        matrices: &mut Matrices,
        out_of_time: &(dyn Fn() -> bool + Sync),
    ) -> Result<(Vec<Heard>, Update)> {
        let mut memories: Vec<Memory> =
            received.iter().map(|each| self.memories.remove(&each.node).unwrap_or_default()).collect();
        let mut update = Update::Unchanged;
        let (mut heard, mut observations, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (received, memory) in received.iter().zip(&mut memories) {
            let (plain, puzzle) = match received.report.filter(|_| memory.conduct.deserves_effort()) {
                Some(report) => self.read(received, report, matrices)?,
                None => Default::default(),
            };
            if plain.complete {
                update = update.max(self.change(memory, &plain.levels));
            }
            if let Some(Puzzle { observation, is_fair }) = puzzle {
                observations.push(observation);
                owners.push((heard.len(), is_fair));
            }
            heard.push(plain);
        }
        let mut hurried = false;
        if !observations.is_empty() {
            let recovery = match self.decoder.step(&observations, out_of_time) {
                Err(Error::FiltersNotShared) => self.joint.step(&observations, out_of_time),
                outcome => outcome,
            }?;
            (update, hurried) = (update.max(recovery.update), out_of_time());
            for (node, (owner, is_fair)) in recovery.nodes.into_iter().zip(owners) {
                let heard = &mut heard[owner];
                (heard.complete, heard.garbled) = (node.solved, is_fair && !node.solved);
                if node.solved {
                    heard.levels.extend(node.levels.iter().map(|level| (level.channel, level.value as f32)));
                    heard.levels.sort_by_key(|level| level.0);
                    // The decoder never saw the frames that needed none, so a return can look like no change.
                    if self.change(&memories[owner], &heard.levels) == Update::Appeared {
                        update = update.max(Update::Appeared);
                    }
                }
            }
        }
        if self.wary {
            judge(received, &mut heard, &mut memories, hurried);
        }
        self.memories.retain(|_, memory| {
            (memory.levels, memory.absent) = (None, memory.absent + 1);
            memory.absent < MEMORY_FRAMES
        });
        for ((received, memory), heard) in received.iter().zip(memories).zip(&heard) {
            self.memories
                .insert(received.node, Memory { levels: Some(heard.levels.clone()), absent: 0, ..memory });
        }
        Ok((heard, update))
    }

    /// Takes the levels that came unmixed, and poses the rest for the decoder.
    fn read(
        &self,
        received: &Received,
        report: &Report,
        matrices: &mut Matrices,
    ) -> Result<(Heard, Option<Puzzle>)> {
        let mixed = report.rows.partition_point(|&row| row < DIRECT);
        let unmixed = report.rows[mixed..].iter().zip(&report.values[mixed..]);
        let known: Vec<(usize, f32)> =
            unmixed.map(|(row, &level)| (usize::from(row - DIRECT), level)).collect();
        let mut levels = known.clone();
        levels.retain(|(_, level)| *level > 0.0);
        let left = self.channels - known.len();
        let unfound = usize::from(report.active).checked_sub(levels.len()).filter(|&unfound| unfound <= left);
        // A silent node's filters all read zero, which needs no decoder either.
        let contradicted = report.active == 0 && report.values.iter().any(|&value| value != 0.0);
        let Some(unfound) = unfound.filter(|_| !contradicted && (!self.wary || is_plausible(report))) else {
            return Ok((Heard { garbled: true, ..Heard::default() }, None));
        };
        let heard = Heard { levels, complete: unfound == 0, ..Heard::default() };
        if heard.complete || mixed == 0 {
            return Ok((heard, None));
        }

        let needed = measurements_needed(unfound, left, self.method);
        // A margin against loss that was not needed would only slow the decoder.
        let used = if self.wary { mixed.min(2 * needed) } else { mixed };
        let rows = &report.rows[..used];
        let mut values: Vec<f64> = report.values[..used].iter().map(|&value| value.into()).collect();
        // Unmixed levels are exact but for single precision, which adds up as they are taken out.
        let precision = single_precision(&values) * (1.0 + heard.levels.len() as f64).sqrt();
        let filters = match known.is_empty() {
            true => matrices.rows(received.filters, self.channels, rows)?,
            false => matrices.without(received.filters, self.channels, rows, &known, &mut values)?,
        };
        let observation = Observation::new(received.node, filters, values)
            .with_noise_sigma(f64::from(report.rounding).hypot(precision))
            .with_active(unfound)
            .with_rows(rows.iter().map(|&row| row.into()));
        // The paper's methods can fail on honest reports of this size.
        Ok((heard, Some(Puzzle { observation, is_fair: self.method == Method::Auto && used >= needed })))
    }

    /// The step that levels which came unmixed would have taken.
    fn change(&self, memory: &Memory, levels: &[(usize, f32)]) -> Update {
        let Some(previous) = memory.levels.as_ref().filter(|_| self.mode == UpdateMode::Dynamic) else {
            return Update::Full;
        };
        // Both are in order of channel.
        let mut before = previous.iter();
        if !levels.iter().all(|level| before.any(|old| old.0 == level.0)) {
            Update::Appeared
        } else if levels.len() < previous.len() {
            Update::Released
        } else if levels == previous {
            Update::Unchanged
        } else {
            Update::Gains
        }
    }
}

/// Adds this frame to each node's record, unless the centre was `hurried` and so may itself be to blame.
fn judge(received: &[Received], heard: &mut [Heard], memories: &mut [Memory], hurried: bool) {
    for heard in heard.iter_mut() {
        if heard.levels.iter().any(|level| level.1 > MAX_LEVEL_DB + 1.0) {
            *heard = Heard { garbled: true, ..Heard::default() };
        }
    }
    let witnessed = heard.iter().any(|heard| heard.complete);
    for ((received, heard), memory) in received.iter().zip(heard).zip(memories) {
        if !hurried {
            memory.conduct.note(heard, witnessed, received.weight);
        }
        heard.offence = memory.conduct.offence();
    }
}

/// The rounding error of values that travelled as `f32`.
fn single_precision(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most)) * f64::from(f32::EPSILON) / 2.0
}
