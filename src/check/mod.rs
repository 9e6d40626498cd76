//! `sparsense check`: measures the attached radio, and says how to use it.

mod advice;
mod gain;
mod retune;
mod spectrum;
mod spurs;

use std::io::Write;

use anyhow::{Result, ensure};

use self::advice::Advice;
use crate::model::text::printable;
use crate::model::units::{compact_hz, format_hz};
use crate::source::radio::{Change, Probe};

const LOSS_TRIAL_S: f64 = 2.5;
/// The clock cannot tell a smaller loss from a crystal's error and the jitter of arrivals.
const LEAST_LOSS: f64 = 0.005;

/// Takes lines as they are found, so that a radio that fails halfway still leaves a report.
struct Report<'a>(&'a mut dyn Write);

impl Report<'_> {
    fn heading(&mut self, text: &str) -> Result<()> {
        Ok(writeln!(self.0, "\n{}", printable(text))?)
    }

    fn line(&mut self, text: &str) -> Result<()> {
        Ok(writeln!(self.0, "  {}", printable(text.trim_end()))?)
    }
}

pub fn run(probe: &Probe, out: &mut dyn Write) -> Result<()> {
    let (os, processor) = (std::env::consts::OS, std::env::consts::ARCH);
    writeln!(out, "sparsense {} on {os}, {processor}", env!("CARGO_PKG_VERSION"))?;
    let report = &mut Report(out);
    report.heading(&format!("Radio {}", probe.radio.name))?;
    for (name, text) in &probe.radio.details {
        report.line(&format!("{name:10}{text}"))?;
    }
    probe.radio.warnings.iter().try_for_each(|text| report.line(&format!("Warning: {text}")))?;

    let (rate_hz, is_usual_rate) = try_rates(probe, report)?;
    let listener = &mut probe.listen(rate_hz)?;
    report.heading(&format!(
        "Floor against gain, at {} and --rate {}",
        format_hz(probe.center_hz),
        compact_hz(rate_hz)
    ))?;
    let ladder = gain::climb(probe, listener, report)?;
    let gain_db = gain::choose(&ladder, &probe.radio, report)?;
    if let Some(db) = gain_db.or(probe.radio.gain_db) {
        listener.settle(Change::Gain(db))??;
    }
    report.heading("DC and spurs")?;
    spurs::find(probe, listener, report)?;
    report.heading("Retuning")?;
    let settle_s = retune::time(probe, listener, &ladder, report)?;

    report.heading("# A config for this radio. Save it as radio.toml, and give --config radio.toml.")?;
    let advice = Advice { gain_db, rate_hz: (!is_usual_rate).then_some(rate_hz), settle_s };
    Ok(write!(report.0, "{}", advice.config(probe))?)
}

/// The rate to go on with, and whether sparsense can be left to choose its own.
fn try_rates(probe: &Probe, report: &mut Report) -> Result<(f64, bool)> {
    report.heading(&format!("Samples lost in {LOSS_TRIAL_S} s"))?;
    let steady = probe.radio.steady_rates().into_iter().map(|rate_hz| (rate_hz, false));
    let trials: Vec<_> = steady.chain([(probe.radio.sweep_rate(), true)]).collect();
    // How many trials passed before the first that did not.
    let mut passed = 0;
    for (trial, &(rate_hz, sweeping)) in trials.iter().enumerate() {
        let losses = probe.losses(rate_hz, sweeping, LOSS_TRIAL_S);
        ensure!(!probe.is_stopped(), "stopped");
        let outcome = match &losses {
            Ok(losses) if losses.share < LEAST_LOSS && losses.overflows == 0 => {
                passed += usize::from(passed == trial);
                format!("none, or under {}%", 100.0 * LEAST_LOSS)
            }
            Ok(losses) => format!("{:.1}%; overflows reported: {}", 100.0 * losses.share, losses.overflows),
            Err(error) => format!("failed: {error:#}"),
        };
        let purpose = if sweeping { "sweeping" } else { "one tuning" };
        report.line(&format!("--rate {:7}{purpose:12}{outcome}", compact_hz(rate_hz)))?;
    }
    if passed < trials.len() {
        report.line("Try another USB port or a shorter cable, with no hub, and stop other busy programs.")?;
    }
    Ok((trials[passed.saturating_sub(1)].0, passed == trials.len()))
}
