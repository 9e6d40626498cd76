//! Gives a list's entries their widths: those that it states, or else the usual ones.

use anyhow::{Result, ensure};

use crate::model::band::Channel;
use crate::model::units::format_hz;

pub const MAX_NAME_CHARS: usize = 200;

/// The usual channel spacing of each mode, by how its name starts in CHIRP, gqrx, SDR# and RadioReference.
const MODES: [(&[&str], f64); 7] = [
    (&["WFM", "WBFM"], 200e3),
    (&["NXDN48", "DV", "DSTAR", "DPMR"], 6250.0),
    (&["NFM", "FMN", "NARROW", "DMR", "P25", "NXDN", "DN", "YSF", "C4FM", "DIG", "FSK"], 12.5e3),
    (&["FM", "AM", "WIDE", "AUTO", "PKT", "TETRA"], 25e3),
    (&["NAM"], 8330.0),
    // The dial frequency is at the edge of a sideband, so the channel reaches 3 kHz to each side.
    (&["USB", "LSB", "SSB", "DSB", "RTTY"], 6e3),
    (&["CW", "NCW"], 500.0),
];

/// A frequency as a list gives it.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub frequency_hz: f64,
    pub width_hz: Option<f64>,
    pub mode: String,
    pub name: String,
}

impl Entry {
    /// Catches a number that was given in the wrong unit.
    pub fn checked(self) -> Result<Self> {
        let width_hz =
            self.width_hz.or(width_of_mode(&self.mode)).unwrap_or(usual_width_hz(self.frequency_hz));
        ensure!(
            width_hz >= 1.0 && (self.frequency_hz <= 0.0 || width_hz <= 2.0 * self.frequency_hz),
            "a channel at {} cannot be {} wide: write both with units, such as 446.1M and 12.5k",
            format_hz(self.frequency_hz),
            format_hz(width_hz)
        );
        let name = self.name.trim().to_owned();
        ensure!(
            name.chars().count() <= MAX_NAME_CHARS,
            "a name is over {MAX_NAME_CHARS} characters: shorten it"
        );
        Ok(Self { name, ..self })
    }

    /// For a frequency as a receiver's dial shows it, which for a single sideband is the channel's edge.
    pub fn centred_on_sideband(self) -> Self {
        let side = match &self.mode.to_ascii_uppercase()[..] {
            "USB" => 0.5,
            "LSB" => -0.5,
            _ => 0.0,
        };
        Self { frequency_hz: self.frequency_hz + side * self.width_hz.unwrap_or(0.0), ..self }
    }
}

pub fn width_of_mode(mode: &str) -> Option<f64> {
    let mode = mode.to_ascii_uppercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
    MODES
        .iter()
        .find(|(names, _)| names.iter().any(|name| mode.starts_with(name)))
        .map(|&(_, width_hz)| width_hz)
}

/// For an entry that has neither a width nor a known mode.
fn usual_width_hz(frequency_hz: f64) -> f64 {
    match frequency_hz / 1e6 {
        // Sidebands and broadcasts on long, medium and short wave; then CB.
        ..26.0 => 6e3,
        ..30.0 => 10e3,
        // FM broadcast, and the airband.
        87.5..108.05 => 200e3,
        108.05..137.0 => 25e3,
        _ => 12.5e3,
    }
}

/// The channels, and a note if any of their widths was not in the list.
pub fn channels(entries: Vec<Entry>) -> (Vec<Channel>, Option<String>) {
    let (mut by_mode, mut by_frequency) = (Vec::new(), Vec::new());
    let channel = |entry: Entry| {
        let width_hz = entry.width_hz.unwrap_or_else(|| {
            let of_mode = width_of_mode(&entry.mode);
            let width_hz = of_mode.unwrap_or(usual_width_hz(entry.frequency_hz));
            if of_mode.is_some() { &mut by_mode } else { &mut by_frequency }.push(width_hz);
            width_hz
        });
        Channel {
            center_hz: entry.frequency_hz,
            width_hz,
            name: Some(entry.name).filter(|name| !name.is_empty()),
        }
    };
    let channels = entries.into_iter().map(channel).collect();
    let count = by_mode.len() + by_frequency.len();
    let described = [(by_mode, "mode"), (by_frequency, "frequency")].map(|(mut widths_hz, basis)| {
        widths_hz.sort_by(f64::total_cmp);
        widths_hz.dedup();
        let widths: Vec<_> = widths_hz.into_iter().map(format_hz).collect();
        (!widths.is_empty()).then(|| format!("for the {basis} ({})", widths.join(", ")))
    });
    let basis = described.into_iter().flatten().collect::<Vec<_>>().join(" or ");
    let entries = if count == 1 { "1 entry".to_owned() } else { format!("{count} entries") };
    (
        channels,
        (count > 0).then(|| format!("it gives no width for {entries}, so the usual width is taken {basis}")),
    )
}
