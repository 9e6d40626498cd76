//! Turns the sensing options and open sources into stations for the pipeline.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::console::{note, warn};
use super::sensing_args::{Dc, SensingArgs};
use super::usual_bands::spans;
use crate::formats::baseline::{Baseline, Conditions};
use crate::model::band::Band;
use crate::model::filter::FilterKey;
use crate::model::report::NodeInfo;
use crate::model::signal::{MAX_LOCAL_NODES, Signal, SourceInfo};
use crate::model::units::format_hz;
use crate::model::usage::usage;
use crate::node::cutter::Timeline;
use crate::node::geometry::resolving_frame_s;
use crate::node::{DEFAULT_FRAME_S, Node, Settings};
use crate::pipeline::station::Station;
use crate::recovery::Method;
use crate::source::Source;

/// Everything about a run's stations but their sources, so that a seek can build them again.
#[derive(Clone)]
pub struct Blueprint {
    pub bands: Vec<Arc<Band>>,
    /// One for each source.
    pub nodes: Vec<(String, Settings)>,
    pub until_s: f64,
}

impl Blueprint {
    /// `named` is from [`super::band_args::BandArgs::named`], and may be empty.
    pub fn new(
        args: &SensingArgs,
        method: Method,
        named: Vec<Arc<Band>>,
        sources: &[&SourceInfo],
    ) -> Result<Self> {
        if sources.len() > MAX_LOCAL_NODES {
            return Err(usage(format!(
                "{} sources is over the limit of {MAX_LOCAL_NODES}: give fewer",
                sources.len()
            )));
        }
        if !args.baseline.is_empty() && args.baseline.len() != sources.len() {
            return Err(usage(format!(
                "give --baseline once for each of the {} sources, in order",
                sources.len()
            )));
        }
        let bands = if named.is_empty() { args.bands.covering(sources)? } else { named };
        let frame_s = args.frame.unwrap_or_else(|| usual_frame_s(&bands, sources));
        if args.frame.is_some() && sources.iter().all(|source| source.signal.is_swept()) {
            warn(
                "--frame has no effect on a sweep or a log, where a frame is one pass; a live sweep takes --dwell",
            );
        }
        let mut nodes: Vec<(String, Settings)> = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            let baseline_db = args.baseline.get(index).map(|path| {
                let powers_db = Baseline::read(path)
                    .and_then(|stored| stored.powers_db(&bands, &Conditions::of(&source.signal)));
                powers_db.with_context(|| path.display().to_string())
            });
            let settings = Settings {
                frame_s,
                false_alarm: args.false_alarm,
                threshold_db: args.threshold,
                weak_evidence: sources.len() > 1,
                remove_dc: args.dc == Dc::Remove,
                ignored: args.bands.ignore.clone(),
                baseline_db: baseline_db.transpose()?,
                measurements: args.measurements,
                method,
                // Completion fills in one matrix, whose rows must mean the same at every node.
                filters: FilterKey {
                    design: args.filters,
                    seed: args.seed,
                    node: if method == Method::Completion { 0 } else { index as u32 },
                },
            };
            let shared = sources.iter().filter(|other| other.name == source.name).count() > 1;
            nodes.push((
                if shared { format!("{} #{}", source.name, index + 1) } else { source.name.clone() },
                settings,
            ));
        }
        Ok(Self { bands, nodes, until_s: args.duration.unwrap_or(f64::INFINITY) })
    }

    /// Stations that start at `from_s`. `shifts_s` is from [`crate::pipeline::station::line_up`].
    pub fn stations(
        &self,
        sources: Vec<Box<dyn Source>>,
        shifts_s: &[f64],
        from_s: f64,
    ) -> Result<Vec<Station>> {
        let mut stations = Vec::new();
        for ((source, &shift_s), (name, settings)) in sources.into_iter().zip(shifts_s).zip(&self.nodes) {
            let node = Node::new(&source.info().signal, &self.bands, settings);
            stations.push(Station {
                node: node.map_err(|error| usage(error.to_string()))?,
                info: NodeInfo { name: name.clone(), bands: self.bands.clone(), filters: settings.filters },
                timeline: Timeline { frame_s: settings.frame_s, shift_s, from_s, until_s: self.until_s },
                source,
            });
        }
        Ok(stations)
    }

    /// Refuses a band that no station can see, and warns of one that they see only in part.
    pub fn check_reach(&self, stations: &[Station]) -> Result<()> {
        let reaches: Vec<Vec<bool>> = stations.iter().map(|station| station.node.reach()).collect();
        let covered = describe_cover(stations);
        let mut first = 0;
        for band in &self.bands {
            let beyond = (first..first + band.count())
                .filter(|&channel| !reaches.iter().any(|reach| reach[channel]))
                .count();
            first += band.count();
            let label = band.label();
            if beyond == band.count() {
                return Err(usage(format!(
                    "the band {label} is outside the capture, which covers {covered}: change --band, --center or --rate"
                )));
            } else if beyond > 0 {
                warn(&format!(
                    "{beyond} of the {} channels of {label} are outside the capture, which covers {covered}, and stay unknown",
                    band.count()
                ));
            }
        }
        Ok(())
    }
}

fn describe_cover(stations: &[Station]) -> String {
    let of_station = |station: &Station| match &station.source.info().signal {
        Signal::Iq(iq) => spans(iq),
        Signal::Powers(log) => vec![log.bins.span_hz()],
    };
    let mut spans: Vec<String> = stations
        .iter()
        .flat_map(of_station)
        .map(|span| format!("{} to {}", format_hz(span.start), format_hz(span.end)))
        .collect();
    spans.dedup();
    if spans.len() > 4 {
        spans.splice(3..spans.len() - 1, ["...".to_owned()]);
    }
    spans.join(", ")
}

/// 50 ms, or the least multiple of it that resolves the narrowest channel.
fn usual_frame_s(bands: &[Arc<Band>], sources: &[&SourceInfo]) -> f64 {
    let width_hz = bands.iter().map(|band| band.narrowest_hz()).fold(f64::INFINITY, f64::min);
    let needed_s = |source: &&SourceInfo| match &source.signal {
        Signal::Iq(iq) if iq.sweep.is_none() => resolving_frame_s(iq.rate_hz, width_hz),
        _ => 0.0,
    };
    let multiple = (sources.iter().map(needed_s).fold(0.0, f64::max) / DEFAULT_FRAME_S).ceil().max(1.0);
    if multiple > 1.0 {
        note(&format!(
            "frames last {:.2} s, to resolve channels of {}; choose with --frame",
            multiple * DEFAULT_FRAME_S,
            format_hz(width_hz)
        ));
    }
    multiple * DEFAULT_FRAME_S
}
