//! The floor against the gain, and the gain to use.

use anyhow::Result;

use super::Report;
use super::spectrum::{BINS, Spectrum};
use crate::model::samples::SampleFormat;
use crate::model::units::to_db;
use crate::source::radio::{Abilities, Change, Listener, Probe};

const RUNGS: usize = 12;
/// With more than this share of values at the rails, distortion starts to look like signals.
const CLIPPING: f32 = 0.001;
/// This far above the converter's own noise, that costs less than half a decibel.
const ENOUGH_RISE_DB: f32 = 10.0;
/// A floor that rises less than this over all gains is not coming through the amplifiers.
const LEAST_RISE_DB: f32 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub gain_db: f64,
    /// Over the whole sample rate.
    pub floor_dbfs: f32,
    pub total_power: f32,
    pub clipped: f32,
}

/// Raises the gain from its lowest, until the converter clips.
pub fn climb(probe: &Probe, listener: &mut Listener, report: &mut Report) -> Result<Vec<Rung>> {
    let (low, high) = probe.radio.amplifiers.range_db.clone().into_inner();
    let mut ladder = Vec::<Rung>::new();
    report.line("   gain       floor  clipped")?;
    for rung in 0..RUNGS {
        let asked_db = (low + (high - low) * rung as f64 / (RUNGS - 1) as f64).round();
        let gain_db = listener.settle(Change::Gain(asked_db))??.gain_db.unwrap_or(asked_db);
        if ladder.last().is_some_and(|last| last.gain_db == gain_db) {
            continue;
        }
        let spectrum = Spectrum::take(listener, &probe.radio)?;
        let (floor_dbfs, clipped) = (to_db(spectrum.floor() * BINS as f32), spectrum.clipped);
        report.line(&format!("{gain_db:4.1} dB {floor_dbfs:6.1} dBFS {:7.2}%", 100.0 * clipped))?;
        ladder.push(Rung { gain_db, floor_dbfs, total_power: spectrum.total(), clipped });
        if clipped > CLIPPING {
            break;
        }
    }
    Ok(ladder)
}

/// The lowest gain at which the converter's noise no longer matters. `None` if the gain does nothing.
pub fn choose(ladder: &[Rung], radio: &Abilities, report: &mut Report) -> Result<Option<f64>> {
    let converter_dbfs = ladder[0].floor_dbfs.max(rounding_noise_dbfs(radio));
    let rise_db = |rung: &Rung| rung.floor_dbfs - converter_dbfs;
    let (clean, clipping) = ladder.split_at(ladder.partition_point(|rung| rung.clipped <= CLIPPING));
    let (chosen, why) = match (clean.iter().find(|rung| rise_db(rung) >= ENOUGH_RISE_DB), clean.last()) {
        (Some(rung), _) => {
            (Some(rung), "the lowest at which the floor is 10 dB above the converter's own noise.")
        }
        (_, None) => (ladder.first(), "even that clips, so put an attenuator or a filter before the radio."),
        (_, last) if !clipping.is_empty() => {
            (last, "more would clip. A filter against the strongest signal would help.")
        }
        (_, Some(last)) if rise_db(last) >= LEAST_RISE_DB => {
            (Some(last), "the most it has. A preamplifier would help.")
        }
        _ => (
            None,
            "The floor does not follow the gain, so the radio may be deaf: check its antenna and its port.",
        ),
    };
    report.line(&chosen.map_or(why.to_owned(), |rung| format!("Use --gain {}: {why}", rung.gain_db)))?;
    Ok(chosen.map(|rung| rung.gain_db))
}

/// A twelfth of a step squared, in each of I and Q. A converter that is stuck shows less, but hears no better.
fn rounding_noise_dbfs(radio: &Abilities) -> f32 {
    let steps_to_rail = radio.format.full_scale() * radio.full_scale;
    match radio.format {
        SampleFormat::Cf32 => f32::NEG_INFINITY,
        _ => to_db(2.0 / 12.0 / steps_to_rail.powi(2)),
    }
}
