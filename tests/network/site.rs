//! Runs nodes and centres, and reads what they print.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Instant;

use crossbeam_channel::{Receiver, unbounded};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::desk::Desk;
use crate::process::{PATIENCE, Process};

/// What nodes `a`, `b` and `c` of the scene hear.
pub const CHANNELS: [u64; 3] = [6, 17, 33];

impl Desk {
    /// With `scene.toml`, in which each of three receivers is near a transmitter of its own.
    pub fn with_scene() -> Self {
        let mut scene = "center = '100M'\nrate = '200k'\n".to_owned();
        for (place, (name, channel)) in ["a", "b", "c"].into_iter().zip(CHANNELS).enumerate() {
            let (x, hz) = (place * 50_000, 99_902_500 + channel * 5000);
            scene += &format!(
                "[[node]]\nname = '{name}'\nposition = [{x}, 0]\n[[transmitter]]\nfrequency = {hz}\n\
                 width = '5k'\ncarrier = true\nsnr-db = 20\nposition = [{x}, 100]\n"
            );
        }
        Self::new().with("scene.toml", scene)
    }

    /// A node of the scene, in 40 channels, with false alarms too rare to disturb a test.
    pub fn node(&self, port: u16, id: &str, options: &str) -> Run {
        let arguments = format!("node scene.toml --channels 40 --false-alarm 1e-10 --id {id} {options}");
        Run::start(self.command(&arguments).arg(format!("--broker=mqtt://127.0.0.1:{port}")))
    }

    /// A centre that waits long enough for nodes on a busy machine.
    pub fn fuse(&self, port: u16, options: &str) -> Run {
        Run::start(
            &mut self.command(&format!("fuse --broker 127.0.0.1:{port} --wait 1s --format json {options}")),
        )
    }
}

fn lines_of(stream: impl std::io::Read + Send + 'static) -> Receiver<String> {
    let (lines, receiver) = unbounded();
    std::thread::spawn(move || {
        BufReader::new(stream).lines().map_while(Result::ok).try_for_each(|line| lines.send(line))
    });
    receiver
}

pub struct Run {
    process: Process,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
    /// Every frame read so far.
    pub frames: Vec<Value>,
}

impl Run {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, stderr) =
            (lines_of(child.stdout.take().unwrap()), lines_of(child.stderr.take().unwrap()));
        Self { process: Process(child), stdout, stderr, frames: Vec::new() }
    }

    fn keep(&mut self, line: &str) -> Option<&Value> {
        let line: Value = serde_json::from_str(line).unwrap();
        (line["type"] == "frame").then(|| &*self.frames.push_mut(line))
    }

    /// The next frame that is as wanted.
    pub fn until(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline
            && let Ok(line) = self.stdout.recv_deadline(deadline)
        {
            if let Some(frame) = self.keep(&line).filter(|frame| wanted(frame)) {
                return frame.clone();
            }
        }
        panic!(
            "the last frame was {:?}; it said {:#?}",
            self.frames.last(),
            Vec::from_iter(self.stderr.try_iter())
        );
    }

    pub fn take(&mut self, frames: usize) -> Vec<Value> {
        (0..frames).map(|_| self.until(|_| true)).collect()
    }

    /// The next line on standard error with these words.
    pub fn says(&self, words: &str) -> String {
        let deadline = Instant::now() + PATIENCE;
        let mut lines = std::iter::from_fn(|| self.stderr.recv_deadline(deadline).ok());
        lines.find(|line| line.contains(words)).unwrap_or_else(|| panic!("it never said {words:?}"))
    }

    /// Waits for it to end by itself, and returns its status and the rest of its standard error.
    pub fn end(&mut self) -> (Option<i32>, String) {
        while let Ok(line) = self.stdout.recv_timeout(PATIENCE) {
            self.keep(&line);
        }
        let said: Vec<_> = std::iter::from_fn(|| self.stderr.recv_timeout(PATIENCE).ok()).collect();
        (self.process.0.wait().unwrap().code(), said.join("\n"))
    }

    /// Presses Ctrl-C, and returns the rest of its standard error.
    pub fn stop(&mut self) -> String {
        kill_process(Pid::from_child(&self.process.0), Signal::INT).unwrap();
        let (status, said) = self.end();
        assert_eq!(status, Some(0), "{said}");
        said
    }
}

pub fn busy(frame: &Value) -> Vec<u64> {
    frame["busy"].as_array().unwrap().iter().map(|busy| busy["channel"].as_u64().unwrap()).collect()
}

pub fn unknown(frame: &Value) -> Vec<u64> {
    serde_json::from_value(frame["unknown"].clone()).unwrap()
}

/// These channels are busy, and all others free.
pub fn shows(channels: &[u64]) -> impl Fn(&Value) -> bool {
    move |frame| busy(frame) == channels && unknown(frame).is_empty()
}
