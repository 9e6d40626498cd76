//! Runs the commands of alerts: never through a shell, never waiting, and only so many at once.

use std::io::{self, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::words::{iso, rounded};
use super::{Message, Sink};
use crate::model::text::printable;
use crate::survey::Alert;

const MOST_RUNNING: usize = 16;
/// A command still running after this long is killed, so that hung ones cannot fill every place.
const TIME_LIMIT: Duration = Duration::from_secs(300);
/// How long the end of a run waits for commands before it leaves them to finish alone.
const GRACE: Duration = Duration::from_millis(500);

struct Running {
    alert: String,
    child: Child,
    started: Instant,
}

/// A failing command is told on `warnings`, and never ends the run.
pub struct CommandSink<W> {
    running: Vec<Running>,
    warnings: W,
}

impl<W: Write> CommandSink<W> {
    pub fn new(warnings: W) -> Self {
        Self { running: Vec::new(), warnings }
    }

    fn start(&mut self, alert: &Alert) {
        let Some((program, arguments)) = alert.command.split_first() else { return };
        self.reap();
        if self.running.len() >= MOST_RUNNING {
            let trouble = format!("was not run, as {MOST_RUNNING} are still running: raise `hold-off`");
            return warn(&mut self.warnings, &alert.name, &trouble);
        }
        let mut command = Command::new(program);
        // Standard input may carry samples and standard output carries results, so it gets neither.
        command.args(arguments).stdin(Stdio::null()).stdout(io::stderr());
        command.envs(
            environment(alert).map(|(key, value)| (format!("SPARSENSE_ALERT_{key}"), printable(&value))),
        );
        match command.spawn() {
            Ok(child) => {
                self.running.push(Running { alert: alert.name.clone(), child, started: Instant::now() })
            }
            Err(error) => {
                warn(&mut self.warnings, &alert.name, &format!("{program:?} did not start: {error}"))
            }
        }
    }

    fn reap(&mut self) {
        self.running.retain_mut(|Running { alert, child, started }| match child.try_wait() {
            Ok(None) => {
                if started.elapsed() > TIME_LIMIT {
                    // It may have just exited; either way the next look reaps it.
                    let _ = child.kill();
                }
                true
            }
            Ok(Some(status)) if !status.success() => {
                warn(&mut self.warnings, alert, &format!("failed ({status})"));
                false
            }
            Ok(Some(_)) | Err(_) => false,
        });
    }
}

impl<W: Write + Send> Sink for CommandSink<W> {
    fn write(&mut self, message: &Message) -> Result<()> {
        if let Message::Alert(alert) = message {
            self.start(alert);
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.reap();
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let deadline = Instant::now() + GRACE;
        while !self.running.is_empty() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
            self.reap();
        }
        Ok(())
    }
}

fn warn(out: &mut impl Write, alert: &str, trouble: &str) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(out, "{}", printable(&format!("warning: the command of alert {alert:?} {trouble}")));
}

/// Every variable is always set, empty where it does not apply.
fn environment(alert: &Alert) -> impl Iterator<Item = (&'static str, String)> {
    let heard = alert.heard.as_ref();
    [
        ("NAME", Some(alert.name.clone())),
        ("WHEN", Some(alert.when.name().to_owned())),
        ("MESSAGE", Some(alert.message.clone())),
        ("TIME", Some(iso(alert.time))),
        ("HELD_S", Some(rounded(alert.held_s, 6).to_string())),
        ("NODE", alert.node.clone()),
        ("BAND", heard.map(|heard| heard.band.label().to_owned())),
        ("CHANNEL", heard.map(|heard| heard.channel.to_string())),
        ("CHANNEL_NAME", heard.and_then(|heard| heard.band.name(heard.channel)).map(str::to_owned)),
        ("CENTER_HZ", heard.map(|heard| rounded(heard.band.center_hz(heard.channel), 3).to_string())),
        ("WIDTH_HZ", alert.signal.as_ref().map(|signal| rounded(signal.width_hz, 3).to_string())),
        ("SNR_DB", heard.map(|heard| format!("{:.1}", heard.snr_db))),
    ]
    .into_iter()
    .map(|(key, value)| (key, value.unwrap_or_default()))
}
