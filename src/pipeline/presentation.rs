//! Runs a fusion centre behind the dashboard or the console.

use std::sync::Arc;

use anyhow::Result;

use super::console::Console;
use super::interrupts;
use super::playback::Playback;
use super::stages::outputs::Outputs;
use super::threads::Threads;
use crate::dashboard;
use crate::dashboard::Control;
use crate::model::frame::RunInfo;
use crate::output::Sink;
use crate::survey::SurveyOptions;

/// Where a run's results go.
pub struct Presentation {
    pub run: RunInfo,
    pub dashboard: bool,
    pub sinks: Vec<Box<dyn Sink>>,
    /// Lines on standard error that the user still needs once the dashboard covers them.
    pub reminders: Vec<String>,
    pub survey: SurveyOptions,
    /// Slow sinks miss frames, instead of holding the run back.
    pub live: bool,
    pub playback: Arc<Playback>,
    pub threads: Threads,
}

impl Presentation {
    /// From here on, signals wind the run down instead of ending the process.
    pub fn new(run: RunInfo, dashboard: bool, survey: SurveyOptions, live: bool) -> Result<Self> {
        Ok(Self {
            run,
            dashboard,
            sinks: Vec::new(),
            reminders: Vec::new(),
            survey,
            live,
            playback: Arc::default(),
            threads: interrupts::threads(dashboard)?,
        })
    }

    /// Runs `centre` on a thread of its own until it returns or the user quits. It must finish the outputs.
    pub fn show(self, centre: impl FnOnce(Outputs, &Threads) + Send + 'static) -> Result<()> {
        let Self { run, dashboard, mut sinks, reminders, survey, live, playback, threads } = self;
        let screen = if dashboard {
            let (sink, screen) = dashboard::open(&run);
            sinks.push(Box::new(sink));
            reminders.iter().for_each(|text| screen.repeat(text));
            if run.playback {
                playback.set_speed(1.0);
            }
            Some(screen)
        } else {
            let console = Console::new(run.length_s.filter(|_| !live), playback.clone());
            sinks = sinks.into_iter().map(|sink| console.around(sink)).collect();
            sinks.push(Box::new(console));
            None
        };
        let outputs = Outputs::start(sinks, survey, live, &threads);
        let stage = threads.spawn("fusion", move |threads| {
            centre(outputs, threads);
            Ok(())
        });
        if let Some(screen) = screen {
            let control = |control| match control {
                Control::Pause(paused) => playback.pause(paused),
                Control::Speed(speed) => playback.set_speed(speed),
                Control::Seek(offset_s) => playback.seek(offset_s),
            };
            if let Err(error) = screen.run(&control, &|| threads.is_stopping()) {
                threads.fail(error);
            }
            threads.stop();
        }
        threads.join(stage);
        threads.outcome()
    }
}
