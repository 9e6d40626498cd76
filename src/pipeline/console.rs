//! Standard error: notes, warnings and the progress bar.

use std::io::{IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::playback::Playback;
use crate::model::text::printable;
use crate::output::{Message, Sink};

/// A replay that is over sooner than this shows no bar.
const BAR_AFTER: Duration = Duration::from_millis(700);
const BAR_STEPS: f64 = 1000.0;

/// Tells the user something. A closed standard error is no reason to stop.
pub fn note(text: &str) {
    writeln!(std::io::stderr(), "{}", printable(text)).ok();
}

pub fn warn(text: &str) {
    note(&format!("warning: {text}"));
}

/// Shows warnings, and how far a replay has come, when there is no dashboard.
pub struct Console {
    bar: ProgressBar,
    /// When the bar is to appear; `None` once it has, and for a run that has no end.
    bar_due: Option<Instant>,
    length_s: Option<f64>,
    playback: Arc<Playback>,
}

impl Console {
    pub fn new(length_s: Option<f64>, playback: Arc<Playback>) -> Self {
        let bar = ProgressBar::with_draw_target(Some(BAR_STEPS as u64), ProgressDrawTarget::hidden());
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left")
            .expect("the template is valid");
        Self { bar: bar.with_style(style), bar_due: Some(Instant::now() + BAR_AFTER), length_s, playback }
    }

    /// Keeps a sink that may write to the same terminal from tearing the bar.
    pub fn around(&self, sink: Box<dyn Sink>) -> Box<dyn Sink> {
        if std::io::stdout().is_terminal() {
            Box::new(AroundBar { sink, bar: self.bar.clone() })
        } else {
            sink
        }
    }
}

impl Sink for Console {
    fn write(&mut self, message: &Message) -> Result<()> {
        match message {
            Message::Warning(text) => self.bar.suspend(|| warn(text)),
            Message::Frame(frame) => {
                let share = self
                    .length_s
                    .map_or(self.playback.progress(), |length_s| frame.interval.end_s() / length_s);
                if share > 0.0 && self.bar_due.take_if(|due| Instant::now() >= *due).is_some() {
                    self.bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                self.bar.set_position((share * BAR_STEPS) as u64);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.bar.finish_and_clear();
        Ok(())
    }
}

struct AroundBar {
    sink: Box<dyn Sink>,
    bar: ProgressBar,
}

impl Sink for AroundBar {
    fn write(&mut self, message: &Message) -> Result<()> {
        self.sink.write(message)
    }

    fn flush(&mut self) -> Result<()> {
        self.bar.suspend(|| self.sink.flush())
    }

    fn finish(&mut self) -> Result<()> {
        self.bar.suspend(|| self.sink.finish())
    }
}
