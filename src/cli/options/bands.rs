//! The options that say which channels to watch.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Args;

use super::default_bands::{divided, rounded};
use crate::formats::plans;
use crate::model::band::{Band, MAX_CHANNELS};
use crate::model::source::{SourceInfo, SourceKind};
use crate::model::units::{format_hz, parse_hz, parse_hz_range, parse_positive_hz};
use crate::model::usage::usage;
use crate::pipeline::console::note;
use crate::source::scene::Scene;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Channels")]
pub struct BandArgs {
    /// A row of channels, such as 433.05M:434.8M:25k; repeat for several [default: all that the source covers]
    #[arg(long, value_name = "LOW:HIGH:WIDTH", allow_hyphen_values = true)]
    band: Vec<Band>,

    /// Named channels: a plan that `sparsense plans` lists, or a list of frequencies in a file; repeat for several
    #[arg(long, value_name = "NAME|FILE")]
    plan: Vec<String>,

    /// The whole sample rate in this many equal channels
    #[arg(long, value_name = "N", conflicts_with_all = ["band", "plan"],
          value_parser = clap::value_parser!(u32).range(1..=MAX_CHANNELS as i64))]
    channels: Option<u32>,

    /// A spur's frequency, or a range; channels that touch it are unknown; repeat for several
    #[arg(long, value_name = "HZ|LOW:HIGH", allow_hyphen_values = true, value_parser = parse_hz_range)]
    pub ignore: Vec<Range<f64>>,

    /// The centre frequency, for a radio or a file that does not say
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = parse_hz)]
    pub center: Option<f64>,

    /// The sample rate, for a radio or a file that does not say
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz)]
    pub rate: Option<f64>,
}

impl BandArgs {
    pub fn is_empty(&self) -> bool {
        self.band.is_empty() && self.plan.is_empty() && self.channels.is_none()
    }

    /// The bands and plans that were named, or else the bands of any scenes that have not been retuned.
    pub fn named(&self, scenes: &[Scene]) -> Result<Vec<Arc<Band>>> {
        if self.is_empty() && self.center.is_none() && self.rate.is_none() {
            let own = scenes.iter().filter_map(|scene| scene.band.as_deref()).map(str::parse);
            return distinct(own.collect::<Result<Vec<Band>>>().context("the scene's band")?);
        }
        let plans = self.plan.iter().map(|name| load_plan(name)).collect::<Result<Vec<_>>>()?;
        distinct(self.band.iter().cloned().chain(plans))
    }

    /// Bands that cover the sources, for when none was named.
    pub fn covering(&self, sources: &[&SourceInfo]) -> Result<Vec<Arc<Band>>> {
        let mut bands = Vec::new();
        for source in sources {
            match (&source.signal, self.channels) {
                (SourceKind::Powers(log), None) => bands.push((*log.bins).clone()),
                (SourceKind::Powers(log), Some(count)) => bands.push(divided(log.bins.span_hz(), count)?),
                (SourceKind::Iq(iq), count) => {
                    for span in iq.spans_hz() {
                        bands.push(
                            count.map_or_else(|| rounded(&span, iq), |count| divided(span.clone(), count))?,
                        );
                    }
                }
            }
        }
        let bands = distinct(bands)?;
        if self.channels.is_none() {
            let describe = |band: &Arc<Band>| {
                format!("{} ({} channels of {})", band.label(), band.count(), format_hz(band.narrowest_hz()))
            };
            let first: Vec<String> = bands.iter().take(3).map(describe).collect();
            let more = if bands.len() > 3 { format!(" and {} more", bands.len() - 3) } else { String::new() };
            note(&format!("watching {}{more}; choose with --band, --plan or --channels", first.join(", ")));
        }
        Ok(bands)
    }
}

/// Loads a plan, and says what had to be assumed.
pub fn load_plan(name_or_path: &str) -> Result<Band> {
    let plan = plans::load(name_or_path)?;
    plan.note.as_deref().into_iter().for_each(note);
    Ok(plan.band)
}

fn distinct(bands: impl IntoIterator<Item = Band>) -> Result<Vec<Arc<Band>>> {
    let (mut kept, mut channels): (Vec<Arc<Band>>, usize) = (Vec::new(), 0);
    for band in bands {
        if !kept.iter().any(|other| **other == band) {
            channels += band.count();
            if channels > MAX_CHANNELS {
                return Err(usage(format!(
                    "the bands have over {MAX_CHANNELS} channels in all: use fewer or wider ones"
                )));
            }
            kept.push(Arc::new(band));
        }
    }
    Ok(kept)
}
