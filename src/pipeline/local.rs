//! A run with its nodes in this process: what `demo`, `monitor`, `replay` and `report` share.

use anyhow::Result;

use super::chain::ReceiveChain;
use super::plan::RunPlan;
use super::presentation::Presentation;
use super::stages::fusion::{FusionStage, Reopen};
use super::stages::recording::Recording;
use crate::model::frame::RunInfo;
use crate::model::source::SourceInfo;
use crate::output::Sink;
use crate::output::record::{RecordOptions, Recorder};
use crate::recovery::{Method, UpdateMode};
use crate::source::Source;
use crate::survey::SurveyOptions;

/// Opens the same sources afresh each time that it is called.
pub type Opener = Box<dyn Fn() -> Result<Vec<Box<dyn Source>>> + Send>;

/// Open sources with their nodes, ready to run.
pub struct LocalRun {
    pub info: RunInfo,
    pub plan: RunPlan,
    pub sources: Vec<SourceInfo>,
    chains: Vec<ReceiveChain>,
    method: Method,
    update: UpdateMode,
}

impl LocalRun {
    pub fn new(
        sources: Vec<Box<dyn Source>>,
        mut plan: RunPlan,
        method: Method,
        update: UpdateMode,
    ) -> Result<Self> {
        let chains = plan.connect(sources)?;
        let sources: Vec<SourceInfo> = chains.iter().map(|chain| chain.source.info().clone()).collect();
        let until_s = Some(plan.wanted_s.end).filter(|until_s| until_s.is_finite());
        let info = RunInfo {
            title: sources.iter().map(|source| &source.name[..]).collect::<Vec<_>>().join(", "),
            start: plan.start,
            length_s: plan.last_end_s(sources.iter()).into_iter().chain(until_s).reduce(f64::min),
            playback: false,
            seekable: false,
            sweeping: sources.iter().any(|source| source.signal.is_swept()),
        };
        Ok(Self { info, plan, sources, chains, method, update })
    }

    pub fn is_live(&self) -> bool {
        self.sources.iter().any(|source| source.live)
    }

    /// Runs flat out into these sinks, with warnings and a progress bar on standard error.
    pub fn feed(self, sinks: Vec<Box<dyn Sink>>, survey: SurveyOptions) -> Result<()> {
        let console = Presentation::new(self.info.clone(), false, survey, self.is_live())?;
        self.show(Presentation { sinks, ..console }, None, None)
    }

    /// Runs until the sources end or the user quits. With an `opener` the dashboard can seek.
    pub fn show(
        mut self,
        mut presentation: Presentation,
        record: Option<RecordOptions>,
        opener: Option<Opener>,
    ) -> Result<()> {
        let mut recording = None;
        if let Some(mut options) = record {
            options.frame_s =
                self.plan.nodes.iter().map(|(_, settings)| settings.frame_s).fold(0.0, f64::max);
            let recorder = Recorder::create(&options, &self.sources)?;
            let (started, chains, activity) = Recording::start(recorder, self.chains, &presentation.threads);
            (recording, self.chains) = (Some(started), chains);
            presentation.sinks.push(activity);
        }
        let Self { plan, chains, method, update, .. } = self;
        // The dashboard stays up when the sources end.
        let lingers = presentation.dashboard && plan.selection.duration_s.is_none();
        let (start, playback) = (plan.start, presentation.playback.clone());
        let reopen = opener.map(|opener| Box::new(move |from_s| plan.seek(opener()?, from_s)) as Reopen);
        let fusion = FusionStage { start, method, update, playback, reopen, lingers };
        presentation.show(move |outputs, threads| {
            fusion.run(chains, outputs, threads);
            recording.into_iter().for_each(Recording::finish);
            if !lingers {
                threads.stop();
            }
        })
    }
}
