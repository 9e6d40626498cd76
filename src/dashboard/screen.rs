//! The loop that draws and takes keys.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ratatui::crossterm::event::{Event, KeyEvent, KeyEventKind};
use rustix::time::{ClockId, clock_gettime};

use super::history::ROW_SECONDS;
use super::keys::{self, Request};
use super::live::{Live, Severity, Shared};
use super::terminal::Session;
use super::theme::Depth;
use super::view::View;
use super::{Control, layout};
use crate::model::frame::RunInfo;

/// New data is drawn at most this often, and at least this often however costly that is.
const FASTEST: Duration = Duration::from_millis(100);
const SLOWEST: Duration = Duration::from_secs(1);
/// Between those, the screen rests this many times as long as a draw took, which holds it to 2% of a core.
const REST_PER_WORK: u32 = 50;
/// A live run that is silent for this many seconds, and as many frames, has stopped vouching for anything.
const STALE_AFTER: f64 = 3.0;
const WARNINGS_REPEATED: usize = 5;

pub struct Screen {
    shared: Shared,
    view: View,
    /// A live run cannot pause, so the screen keeps a copy to look at.
    frozen: Option<Live>,
}

impl Screen {
    pub(super) fn new(run: &RunInfo, shared: Shared) -> Self {
        Self {
            shared,
            view: View { run: run.clone(), depth: Depth::detect(), ..View::default() },
            frozen: None,
        }
    }

    /// Shows a line that was printed before the screen came up to cover it.
    pub fn repeat(&self, text: &str) {
        self.shared.lock().note(Severity::Chatter, text);
    }

    /// Owns the terminal until the user quits or `done` says so.
    pub fn run(mut self, control: &dyn Fn(Control), done: &dyn Fn() -> bool) -> Result<()> {
        let session = Session::open(&self.shared).context("cannot use the terminal: try --format text")?;
        let outcome = self.attend(session, control, done);
        let live = self.shared.lock();
        let warnings = live.notes.iter().filter(|note| note.severity == Severity::Warning);
        for note in warnings.take(WARNINGS_REPEATED).collect::<Vec<_>>().into_iter().rev() {
            super::driver_log::tell(&format!("warning: {}", note.text));
        }
        outcome.context("the terminal went away")
    }

    fn attend(
        &mut self,
        mut session: Session,
        control: &dyn Fn(Control),
        done: &dyn Fn() -> bool,
    ) -> Result<()> {
        let (mut drawn, mut due) = (None, Instant::now());
        while session.is_open() && !done() {
            if drawn.is_none() || Instant::now() >= due {
                let (state, started) = (Some(self.refresh()), cpu_time());
                if drawn != state {
                    session.terminal.draw(|frame| match &self.frozen {
                        Some(live) => layout::draw(frame.buffer_mut(), live, &mut self.view),
                        None => layout::draw(frame.buffer_mut(), &self.shared.lock(), &mut self.view),
                    })?;
                }
                drawn = state;
                due = Instant::now() + ((cpu_time() - started) * REST_PER_WORK).clamp(FASTEST, SLOWEST);
            }
            for event in session.events(due.saturating_duration_since(Instant::now()).min(FASTEST))? {
                drawn = None;
                let Event::Key(key @ KeyEvent { kind: KeyEventKind::Press, .. }) = event else { continue };
                match self.press(key) {
                    Some(Request::Quit) => return Ok(()),
                    Some(Request::Repaint) => session.repaint()?,
                    Some(Request::Playback(request)) => control(request),
                    Some(Request::NextPace) => {
                        let mut live = self.shared.lock();
                        live.pace = (live.pace + 1) % ROW_SECONDS.len();
                    }
                    None => {}
                }
            }
        }
        Ok(())
    }

    fn press(&mut self, key: KeyEvent) -> Option<Request> {
        let live = self.shared.lock();
        let request = keys::press(key, &mut self.view, self.frozen.as_ref().unwrap_or(&live));
        let freeze = self.view.paused && !self.view.run.playback;
        self.frozen = freeze.then(|| self.frozen.take().unwrap_or_else(|| live.clone()));
        request
    }

    /// Updates what the view takes from the clock, and returns a value that changes when the picture would.
    fn refresh(&mut self) -> (u64, bool) {
        if let Some(frozen) = &self.frozen {
            return (frozen.revision, self.view.stale);
        }
        let live = self.shared.lock();
        let patience_s = STALE_AFTER * live.revisit_s().unwrap_or(0.0).max(1.0);
        let silent = live.arrived.is_some_and(|arrived| arrived.elapsed().as_secs_f64() > patience_s);
        self.view.stale = silent && !self.view.run.playback && !live.ended;
        self.view.seeking.take_if(|seek| live.rewinds > seek.rewinds && (live.frame.is_some() || live.ended));
        (live.revision, self.view.stale)
    }
}

fn cpu_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}
