//! One run with its nodes in this process: what `demo`, `monitor`, `replay` and `report` share.

use std::sync::Arc;

use anyhow::Result;

use super::console::note;
use super::presentation::Presentation;

use super::sensing_args::{RecoveryArgs, SensingArgs};
use super::stations::Blueprint;
use super::watch_args::WatchArgs;
use crate::formats::baseline::Conditions;
use crate::formats::create::check_output;
use crate::model::band::Band;
use crate::model::frame::RunInfo;
use crate::model::signal::SourceInfo;
use crate::model::usage::usage;
use crate::output::Sink;
use crate::output::baseline::BaselineSink;
use crate::output::record::Recorder;
use crate::pipeline::centre::{Centre, Reopen};
use crate::pipeline::recording::Recording;
use crate::pipeline::station::{Lineup, Station, line_up};
use crate::source::Source;
use crate::survey::AlertRule;

/// Opens the same sources afresh each time that it is called.
pub type Opener = Box<dyn Fn() -> Result<Vec<Box<dyn Source>>> + Send>;

/// Open sources with their nodes, ready to run.
pub struct Session {
    pub run: RunInfo,
    stations: Vec<Station>,
    blueprint: Blueprint,
    lineup: Lineup,
    recovery: RecoveryArgs,
}

impl Session {
    /// `named` is from [`super::band_args::BandArgs::named`].
    pub fn new(
        sources: Vec<Box<dyn Source>>,
        named: Vec<Arc<Band>>,
        sensing: &SensingArgs,
        recovery: RecoveryArgs,
    ) -> Result<Self> {
        let infos: Vec<SourceInfo> = sources.iter().map(|source| source.info().clone()).collect();
        let blueprint = Blueprint::new(sensing, recovery.method, named, &infos.iter().collect::<Vec<_>>())?;
        let (sources, lineup) = line_up(sources)?;
        if lineup.side_by_side && infos.iter().any(|info| info.start.is_some()) {
            note(
                "the recordings do not overlap in time, or do not all say, so they play side by side from their starts",
            );
        }
        let stations = blueprint.stations(sources, &lineup.shifts_s, 0.0)?;
        blueprint.check_reach(&stations)?;

        let ends_s = infos.iter().zip(&lineup.shifts_s).map(|(info, shift_s)| Some(info.length_s? + shift_s));
        let length_s =
            ends_s.collect::<Option<Vec<f64>>>().map(|ends_s| ends_s.into_iter().fold(0.0, f64::max));
        let run = RunInfo {
            title: infos.iter().map(|info| &info.name[..]).collect::<Vec<_>>().join(", "),
            start: lineup.start,
            length_s: length_s.map(|length_s| length_s.min(blueprint.until_s)).or(sensing.duration),
            playback: false,
            seekable: false,
            sweeping: infos.iter().any(|info| info.signal.is_swept()),
        };
        Ok(Self { run, stations, blueprint, lineup, recovery })
    }

    fn is_live(&self) -> bool {
        self.stations.iter().any(|station| station.source.info().live)
    }

    /// Runs flat out into these sinks, with warnings and a progress bar on standard error.
    pub fn feed(self, sinks: Vec<Box<dyn Sink>>) -> Result<()> {
        let presentation =
            Presentation { sinks, ..Presentation::new(self.run.clone(), false, Vec::new(), self.is_live())? };
        self.show(presentation, None, None, false)
    }

    /// Runs with the outputs that `args` asks for. With an `opener` the dashboard can pause, speed and seek.
    pub fn watch(mut self, args: &WatchArgs, alerts: Vec<AlertRule>, opener: Option<Opener>) -> Result<()> {
        let infos: Vec<SourceInfo> =
            self.stations.iter().map(|station| station.source.info().clone()).collect();
        let (dashboard, record) = (args.output.wants_dashboard(), args.record.options(args.overwrite)?);
        // What is being stored must not jump back in time.
        let stores = record.is_some() || args.save_baseline.is_some() || args.output.stores();
        (self.run.playback, self.run.seekable) = (opener.is_some(), dashboard && opener.is_some() && !stores);

        let mut presentation = Presentation::new(self.run.clone(), dashboard, alerts, self.is_live())?;
        args.export.attach(&mut presentation)?;
        if let Some(path) = &args.save_baseline {
            let [info] = &infos[..] else {
                return Err(usage("a baseline is for one radio: save it with one source at a time"));
            };
            check_output(path, args.overwrite, &[])?;
            let sink = BaselineSink::new(
                path.clone(),
                args.overwrite,
                Conditions::of(&info.signal),
                &self.blueprint.bands,
            );
            presentation.sinks.push(Box::new(sink));
        }
        presentation.sinks.extend(args.output.sinks(args.overwrite)?);
        let mut recording = None;
        if let Some(mut options) = record {
            options.frame_s =
                self.blueprint.nodes.iter().map(|(_, settings)| settings.frame_s).fold(0.0, f64::max);
            let (started, stations, activity) =
                Recording::start(Recorder::create(&options, &infos)?, self.stations, &presentation.crew);
            (recording, self.stations) = (Some(started), stations);
            presentation.sinks.push(activity);
        }
        let reopen = opener.filter(|_| self.run.seekable).map(|opener| self.reopener(opener));
        self.show(presentation, recording, reopen, dashboard && args.sensing.duration.is_none())
    }

    fn reopener(&self, opener: Opener) -> Reopen {
        let (blueprint, shifts_s) = (self.blueprint.clone(), self.lineup.shifts_s.clone());
        Box::new(move |from_s| {
            let mut sources = opener()?;
            for (source, (shift_s, (_, settings))) in
                sources.iter_mut().zip(shifts_s.iter().zip(&blueprint.nodes))
            {
                source.skip_toward((from_s - shift_s - settings.frame_s).max(0.0))?;
            }
            blueprint.stations(sources, &shifts_s, from_s)
        })
    }

    /// With `lingers`, the dashboard stays up when the sources end.
    fn show(
        self,
        presentation: Presentation,
        recording: Option<Recording>,
        reopen: Option<Reopen>,
        lingers: bool,
    ) -> Result<()> {
        let RecoveryArgs { method, update } = self.recovery;
        let centre = Centre {
            start: self.lineup.start,
            method,
            update,
            playback: presentation.playback.clone(),
            reopen,
            lingers,
        };
        presentation.show(move |outputs, crew| {
            centre.run(self.stations, outputs, crew);
            recording.into_iter().for_each(Recording::finish);
            if !lingers {
                crew.stop();
            }
        })
    }
}
