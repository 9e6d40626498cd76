//! How long a retune takes, and how long samples from before it keep coming.
//!
//! Samples bear no mark of their tuning. So the radio is switched from something loud to something quiet,
//! and the loudness is timed.

use anyhow::Result;

use super::Report;
use super::gain::Rung;
use super::spectrum::Spectrum;
use crate::source::radio::{Abilities, Change, Listener, Probe};

/// Broadcast, television and phone bands, which are loud in most places, and others that seldom are.
const SOUNDINGS_HZ: [f64; 10] = [9.6e6, 29e6, 90e6, 98e6, 104e6, 225e6, 600e6, 806e6, 942e6, 1420e6];
/// Loud is at least this many times the power of quiet.
const CONTRAST: f32 = 4.0;
const TRIALS: usize = 5;
const WATCH_S: f64 = 0.5;
const SLICE_SAMPLES: usize = 512;
const SLICE_BINS: usize = 64;
/// The wait to advise, as a multiple of the longest staleness seen.
const SAFETY: f64 = 1.5;

/// A state of the radio, and the power that it then hears.
type Sounding = (Change, f32);

/// Returns the `--settle` that is needed, if the usual one is not enough.
pub fn time(
    probe: &Probe,
    listener: &mut Listener,
    ladder: &[Rung],
    report: &mut Report,
) -> Result<Option<f64>> {
    let (mut tunings, mut times_s) = (Vec::new(), Vec::new());
    for hz in SOUNDINGS_HZ.into_iter().chain([probe.center_hz]).filter(|hz| probe.can_tune(*hz)) {
        match listener.settle(Change::Tune(hz))? {
            Ok(changed) => {
                times_s.push(changed.took_s);
                tunings.push((Change::Tune(hz), Spectrum::take(listener, &probe.radio)?.total()));
            }
            Err(error) => report.line(&format!("{error:#}"))?,
        }
    }
    times_s.sort_by(f64::total_cmp);
    if probe.radio.distant {
        report.line("Retune time: hidden by the network, and so part of the time of stale samples")?;
    } else if let Some(longest_s) = times_s.last() {
        report.line(&format!(
            "Retune time: {:.1} ms, and at most {:.1} ms",
            1e3 * times_s[times_s.len() / 2],
            1e3 * longest_s
        ))?;
    }

    let gains: Vec<_> = ladder.iter().map(|rung| (Change::Gain(rung.gain_db), rung.total_power)).collect();
    let Some((loud, quiet)) = contrast(&tunings).or_else(|| contrast(&gains)) else {
        report
            .line("Stale samples: not measured, as nothing is loud. Give the --center of a strong signal.")?;
        return Ok(None);
    };
    let mut stale_s = 0.0_f64;
    for _ in 0..TRIALS {
        stale_s = stale_s.max(staleness_s(listener, &probe.radio, loud, quiet)?);
    }
    let cause = if matches!(loud.0, Change::Tune(_)) { "retune" } else { "change of gain" };
    let discarded_s = listener.flushed_s + listener.settle_s;
    let bound = if stale_s < WATCH_S { "up to" } else { "over" };
    report.line(&format!(
        "Stale samples: {bound} {:.1} ms after a {cause}; a sweep throws away {:.1} ms",
        1e3 * stale_s,
        1e3 * discarded_s
    ))?;
    if stale_s <= discarded_s {
        return Ok(None);
    }
    report.line("That is too little: without --settle, a sweep shows signals at the wrong frequency.")?;
    Ok(Some(SAFETY * stale_s - listener.flushed_s))
}

/// The loudest and the quietest, if they are easily told apart.
fn contrast(soundings: &[Sounding]) -> Option<(Sounding, Sounding)> {
    let by_power = |a: &Sounding, b: &Sounding| a.1.total_cmp(&b.1);
    let (loud, quiet) =
        (soundings.iter().copied().max_by(by_power)?, soundings.iter().copied().min_by(by_power)?);
    (loud.1 > CONTRAST * quiet.1).then_some((loud, quiet))
}

fn staleness_s(listener: &mut Listener, radio: &Abilities, loud: Sounding, quiet: Sounding) -> Result<f64> {
    // Halfway in decibels, but no further from loud than 20 dB, since a stuck converter hears nothing at all.
    let threshold = (loud.1 * quiet.1).sqrt().max(loud.1 / 100.0);
    listener.settle(loud.0)??;
    listener.rush(quiet.0)??;
    let slices = (WATCH_S * listener.rate_hz / SLICE_SAMPLES as f64).ceil() as usize;
    let mut stale = 0;
    while stale < slices {
        if Spectrum::of(listener.take(SLICE_SAMPLES)?, SLICE_BINS, listener.rate_hz, radio)?.total()
            < threshold
        {
            break;
        }
        stale += 1;
    }
    Ok((stale * SLICE_SAMPLES) as f64 / listener.rate_hz)
}
