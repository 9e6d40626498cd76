//! Takes the terminal over, and gives it back whatever happens.

use std::io::{self, BufWriter, Stdout};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event};
use ratatui::crossterm::{cursor, execute, style, terminal};

use super::driver_log;
use super::live::Shared;

/// Large enough that a whole screen reaches the terminal in one write, and so does not tear.
const BUFFER_BYTES: usize = 1 << 18;
const KEY_PATIENCE: Duration = Duration::from_millis(200);

static TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Session {
    /// Never dropped: that would write to a terminal which may have hung up, and panic if it cannot.
    pub terminal: &'static mut Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    events: Receiver<io::Result<Event>>,
}

impl Session {
    pub fn open(shared: &Shared) -> io::Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                restore();
                report(panic);
            }));
        });
        let backend = CrosstermBackend::new(BufWriter::with_capacity(BUFFER_BYTES, io::stdout()));
        let (sender, events) = crossbeam_channel::bounded(256);
        let session = Self { terminal: Box::leak(Box::new(Terminal::new(backend)?)), events };
        terminal::enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        driver_log::capture(shared.clone())?;
        execute!(io::stdout(), terminal::EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        // Reading never returns once the terminal has hung up, so the screen's own thread must not do it.
        std::thread::Builder::new().name("keys".into()).spawn(move || read_events(&sender))?;
        Ok(session)
    }

    /// False once a panic on any thread has given the terminal back.
    pub fn is_open(&self) -> bool {
        TAKEN.load(Ordering::SeqCst)
    }

    /// Waits up to `patience` for an event, and takes all that have queued behind it.
    pub fn events(&self, patience: Duration) -> io::Result<Vec<Event>> {
        self.events.recv_timeout(patience).into_iter().chain(self.events.try_iter()).collect()
    }

    /// Makes the next draw send every cell.
    pub fn repaint(&mut self) -> io::Result<()> {
        let area = self.terminal.size()?.into();
        self.terminal.resize(area)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        restore();
    }
}

/// Reads from the controlling terminal, even when standard input is a pipe.
fn read_events(sender: &Sender<io::Result<Event>>) {
    while TAKEN.load(Ordering::SeqCst) {
        let event = event::poll(KEY_PATIENCE).and_then(|ready| ready.then(event::read).transpose());
        if event.transpose().is_some_and(|event| sender.send(event).is_err()) {
            return;
        }
    }
}

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // Each step is worth trying even if the terminal has gone.
        let _ = execute!(io::stdout(), style::ResetColor, terminal::LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
        driver_log::release();
    }
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    const INSIDE: &str = "SPARSENSE_TEST_ON_TERMINAL";

    /// Runs itself again on a terminal of its own, and looks at what that terminal was sent.
    #[test]
    fn chatter_stays_off_the_screen_and_a_panic_gives_it_back() {
        if std::env::var_os(INSIDE).is_some() {
            let shared = Shared::default();
            let session = Session::open(&shared).unwrap();
            driver_log::tell("PLL not locked");
            while shared.lock().notes.is_empty() {
                std::thread::sleep(Duration::from_millis(5));
            }
            assert!(std::thread::spawn(|| panic!("a stage broke")).join().is_err());
            return assert!(!session.is_open());
        }
        let (program, name) = (std::env::current_exe().unwrap(), std::thread::current());
        let line = format!("'{}' --exact {} --nocapture && stty -a", program.display(), name.name().unwrap());
        let mut command = Command::new("script");
        command.args(["-qec", &line, "/dev/null"]).env(INSIDE, "1").env("TERM", "xterm");
        let sent = String::from_utf8(command.stdin(Stdio::null()).output().unwrap().stdout).unwrap();
        let (_, afterwards) = sent.split_once("\x1b[?1049l").expect("it leaves the alternate screen");
        assert!(afterwards.contains("a stage broke") && afterwards.contains(" icanon"), "{sent}");
        assert!(!sent.contains("PLL"), "{sent}");
    }
}
