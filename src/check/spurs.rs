//! The DC offset, the spurs that move with the tuning, and the carriers that do not.

use anyhow::Result;

use super::Report;
use super::spectrum::{BINS, Spectrum};
use crate::model::units::{format_hz, to_db};
use crate::source::radio::{Change, Listener, Probe};

/// Other tunings, as shares of the rate. They are uneven, so that no raster lines up in all of them.
const SHIFTS: [f64; 4] = [0.071, -0.113, -0.047, 0.131];
/// A peak is this many times the floor, and the highest within a main lobe.
const PEAK_RATIO: f32 = 4.0;
const LOBE_BINS: usize = 4;
const MOST_LISTED: usize = 8;

pub fn find(probe: &Probe, listener: &mut Listener, report: &mut Report) -> Result<()> {
    let here = Spectrum::take(listener, &probe.radio)?;
    let rate_hz = listener.rate_hz;
    // What is there at every tuning is the radio's own.
    let (mut own, mut others) = (over_floor(&here), 0);
    for hz in SHIFTS.map(|shift| (probe.center_hz + shift * rate_hz).round()) {
        if probe.can_tune(hz) && listener.settle(Change::Tune(hz))?.is_ok() {
            let there = over_floor(&Spectrum::take(listener, &probe.radio)?);
            own.iter_mut().zip(there).for_each(|(own, there)| *own = own.min(there));
            others += 1;
        }
    }
    report.line(&format!("DC offset: {:.1} dBFS, which sparsense removes", to_db(here.dc_power)))?;
    if others == 0 {
        return report.line("Spurs were not measured: it tunes to nothing nearby.");
    }
    let offset_hz =
        |bin: usize| ((bin as f64 - (BINS / 2) as f64) * rate_hz / BINS as f64 / 1e3).round() * 1e3;
    let spurs = peaks(&own);
    let mut carriers = peaks(&over_floor(&here));
    carriers.retain(|(bin, _)| own[*bin] < PEAK_RATIO);

    list(report, "Spurs that follow the tuning", &spurs, |bin| format!("{:+} kHz", offset_hz(bin) / 1e3))?;
    list(report, "Carriers in view", &carriers, |bin| format_hz(probe.center_hz + offset_hz(bin)))?;
    if !spurs.is_empty() || !carriers.is_empty() {
        report
            .line("What is still there with the antenna off reads as busy: hide it with --save-baseline.")?;
    }
    Ok(())
}

fn over_floor(spectrum: &Spectrum) -> Vec<f32> {
    let floor = spectrum.floor().max(f32::MIN_POSITIVE);
    spectrum.power.iter().map(|power| power / floor).collect()
}

/// Each peak's bin and height, the highest first.
fn peaks(ratios: &[f32]) -> Vec<(usize, f32)> {
    let is_peak = |(bin, ratio): &(usize, f32)| {
        let lobe = &ratios[bin.saturating_sub(LOBE_BINS)..(bin + LOBE_BINS + 1).min(BINS)];
        *ratio >= PEAK_RATIO && lobe.iter().all(|other| other <= ratio)
    };
    let mut peaks: Vec<_> = ratios.iter().copied().enumerate().filter(is_peak).collect();
    peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
    peaks
}

fn list(
    report: &mut Report,
    title: &str,
    peaks: &[(usize, f32)],
    place: impl Fn(usize) -> String,
) -> Result<()> {
    report.line(&format!(
        "{title}: {}",
        if peaks.is_empty() { "none".to_owned() } else { peaks.len().to_string() }
    ))?;
    for (bin, ratio) in peaks.iter().take(MOST_LISTED) {
        report.line(&format!("{:>14}  {:.0} dB over the floor", place(*bin), to_db(*ratio)))?;
    }
    Ok(())
}
