//! Turns the sensing options into the plan for a run.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::sensing::{Dc, RecoveryArgs, SensingArgs};
use crate::formats::stores::baseline::{Baseline, Conditions};
use crate::model::band::Band;
use crate::model::filter::FilterKey;
use crate::model::source::{MAX_LOCAL_NODES, SourceInfo, SourceKind};
use crate::model::units::format_hz;
use crate::model::usage::usage;
use crate::node::spectrum::geometry::resolving_frame_s;
use crate::node::{DEFAULT_FRAME_S, Settings};
use crate::pipeline::console::{note, warn};
use crate::pipeline::local::LocalRun;
use crate::pipeline::plan::RunPlan;
use crate::recovery::Method;
use crate::source::Source;
use crate::source::recording::selection::Selection;

impl SensingArgs {
    /// A run with a node in this process for each source.
    pub fn local_run(
        &self,
        sources: Vec<Box<dyn Source>>,
        named: Vec<Arc<Band>>,
        recovery: RecoveryArgs,
    ) -> Result<LocalRun> {
        self.selected_run(
            sources,
            named,
            recovery,
            Selection { duration_s: self.duration, ..Selection::default() },
        )
    }

    /// Like [`Self::local_run`], for a part of stored sources.
    pub fn selected_run(
        &self,
        sources: Vec<Box<dyn Source>>,
        named: Vec<Arc<Band>>,
        recovery: RecoveryArgs,
        selection: Selection,
    ) -> Result<LocalRun> {
        let infos: Vec<&SourceInfo> = sources.iter().map(|source| source.info()).collect();
        let mut plan = RunPlan { selection, ..self.plan(recovery.method, named, &infos)? };
        for ((_, settings), info) in plan.nodes.iter_mut().zip(&infos) {
            settings.measurements =
                self.measurements.for_decoder(recovery.method, recovery.update).for_source(&info.signal);
        }
        LocalRun::new(sources, plan, recovery.method, recovery.update)
    }

    /// `named` is from [`super::bands::BandArgs::named`], and may be empty.
    pub fn plan(&self, method: Method, named: Vec<Arc<Band>>, sources: &[&SourceInfo]) -> Result<RunPlan> {
        if sources.len() > MAX_LOCAL_NODES {
            return Err(usage(format!(
                "{} sources is over the limit of {MAX_LOCAL_NODES}: give fewer",
                sources.len()
            )));
        }
        if !self.baseline.is_empty() && self.baseline.len() != sources.len() {
            return Err(usage(format!(
                "give --baseline once for each of the {} sources, in order",
                sources.len()
            )));
        }
        let bands = if named.is_empty() { self.bands.covering(sources)? } else { named };
        let frame_s = self.frame.unwrap_or_else(|| usual_frame_s(&bands, sources));
        if self.frame.is_some() && sources.iter().all(|source| source.signal.is_swept()) {
            warn(
                "--frame has no effect on a sweep or a log, where a frame is one pass; a live sweep takes --dwell",
            );
        }
        if self.dc == Dc::Keep && sources.iter().all(|source| source.signal.iq().is_none()) {
            warn("--dc has no effect on a sweep log, which holds no samples");
        }
        for spur in &self.bands.ignore {
            if bands
                .iter()
                .map(|band| band.span_hz())
                .all(|span| spur.end < span.start || span.end < spur.start)
            {
                warn(&format!(
                    "--ignore has no effect at {}, which is outside the bands",
                    format_hz(spur.start)
                ));
            }
        }
        let mut nodes: Vec<(String, Settings)> = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            let baseline_db = self.baseline.get(index).map(|path| {
                let powers_db = Baseline::read(path)
                    .and_then(|stored| stored.powers_db(&bands, &Conditions::of(&source.signal)));
                powers_db.with_context(|| path.display().to_string())
            });
            let settings = Settings {
                frame_s,
                false_alarm: self.false_alarm,
                threshold_db: self.threshold,
                weak_evidence: sources.len() > 1,
                remove_dc: self.dc == Dc::Remove,
                ignored: self.bands.ignore.clone(),
                baseline_db: baseline_db.transpose()?,
                measurements: self.measurements,
                method,
                // Completion fills in one matrix, whose rows must mean the same at every node.
                filters: FilterKey {
                    design: self.filters,
                    seed: self.seed,
                    node: if method == Method::Completion { 0 } else { index as u32 },
                },
            };
            let shared = sources.iter().filter(|other| other.name == source.name).count() > 1;
            nodes.push((
                if shared { format!("{} #{}", source.name, index + 1) } else { source.name.clone() },
                settings,
            ));
        }
        Ok(RunPlan::new(bands, nodes, self.duration))
    }
}

/// 50 ms, or the least multiple of it that resolves the narrowest channel.
fn usual_frame_s(bands: &[Arc<Band>], sources: &[&SourceInfo]) -> f64 {
    let width_hz = bands.iter().map(|band| band.narrowest_hz()).fold(f64::INFINITY, f64::min);
    let needed_s = |source: &&SourceInfo| match &source.signal {
        SourceKind::Iq(iq) if iq.sweep.is_none() => resolving_frame_s(iq.rate_hz, width_hz),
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
