//! Runs `sparsense monitor` and reads what it says.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Lines};
use std::path::Path;
use std::process::{ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::process::Process;
use crate::radios::with_stand_ins;

/// A run that has not shown what a test waits for by then never will.
const LONGEST_RUN: &str = "90s";
/// No false alarm of noise comes near this level, and every ghost of a test's tones is above it.
const STRONG_DB: f64 = 10.0;

/// `sparsense` with these arguments, after these `NAME=value` settings of the stand-ins.
pub fn sparsense(settings: &str, arguments: &str) -> Command {
    let mut command = with_stand_ins(env!("CARGO_BIN_EXE_sparsense"));
    command.envs(variables(settings)).args(arguments.split_whitespace());
    command
}

pub fn variables(settings: &str) -> impl Iterator<Item = (&str, &str)> {
    settings.split_whitespace().map(|setting| setting.split_once('=').unwrap())
}

/// Carriers at -20 dBFS, as the stand-ins take them.
pub fn tones(frequencies_hz: &[f64]) -> String {
    frequencies_hz.iter().map(|hz| format!("{hz}:-20")).collect::<Vec<_>>().join(",")
}

/// The values that a stand-in logged for one setting of one radio, in order.
pub fn logged(log: &Path, radio: usize, setting: &str) -> Vec<f64> {
    let prefix = format!("{radio} {setting} ");
    let text = std::fs::read_to_string(log).unwrap_or_default();
    text.lines().filter_map(|line| line.strip_prefix(&prefix)?.split(' ').next()?.parse().ok()).collect()
}

pub struct Run {
    process: Process,
    output: Lines<BufReader<ChildStdout>>,
    folder: TempDir,
    pub lines: Vec<Value>,
}

impl Run {
    pub fn monitor(settings: &str, flags: &str) -> Self {
        Self::start(sparsense(settings, &format!("monitor {flags}")))
    }

    pub fn start(mut command: Command) -> Self {
        let folder = TempDir::new().unwrap();
        let mut child = (command.args(["--format", "json", "--duration", LONGEST_RUN]))
            .envs(
                ["FAKE_RTL_LOG", "FAKE_HACKRF_LOG", "FAKE_SOAPY_LOG"]
                    .map(|name| (name, folder.path().join("log"))),
            )
            .stdout(Stdio::piped())
            .stderr(File::create(folder.path().join("stderr")).unwrap())
            .spawn()
            .unwrap();
        let output = BufReader::new(child.stdout.take().unwrap()).lines();
        Self { process: Process(child), output, folder, lines: Vec::new() }
    }

    /// Reads up to the first line that `is_awaited`, and returns it.
    pub fn until(&mut self, is_awaited: impl Fn(&Value) -> bool) -> Value {
        while let Some(line) = self.next_line() {
            if is_awaited(&line) {
                return line;
            }
        }
        panic!("the run ended first, saying:\n{}", self.stderr());
    }

    fn next_line(&mut self) -> Option<Value> {
        self.lines.push(serde_json::from_str(&self.output.next()?.unwrap()).unwrap());
        self.lines.last().cloned()
    }

    /// Reads this many frame lines with no unknown channel.
    pub fn observe(&mut self, count: usize) -> &mut Self {
        for _ in 0..count {
            self.until(|line| is_frame(line) && unknown_count(line) == 0);
        }
        self
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.process.0), signal).unwrap();
    }

    /// Stops the process for a while, as a loaded machine would, and then lets it run as long.
    pub fn pause(&self, milliseconds: u64) {
        for signal in [Signal::STOP, Signal::CONT] {
            self.signal(signal);
            std::thread::sleep(std::time::Duration::from_millis(milliseconds));
        }
    }

    /// Ends the run as a service manager would, which must be a success with a summary.
    pub fn stop(&mut self) -> &mut Self {
        self.signal(Signal::TERM);
        self.finish()
    }

    pub fn finish(&mut self) -> &mut Self {
        while self.next_line().is_some() {}
        assert!(self.process.0.wait().unwrap().success(), "{}", self.stderr());
        assert_eq!(self.lines.last().unwrap()["type"], "summary");
        self
    }

    pub fn stderr(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("stderr")).unwrap()
    }

    pub fn logged(&self, radio: usize, setting: &str) -> Vec<f64> {
        logged(&self.folder.path().join("log"), radio, setting)
    }

    pub fn of_type<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Value> {
        self.lines.iter().filter(move |line| line["type"] == kind)
    }

    /// Of the frames read so far, 97% was observed, and there was no gap. Only a machine that is too busy
    /// to process the samples is excused.
    pub fn assert_observed(&mut self) -> &mut Self {
        let reasons: Vec<_> = self.of_type("gap").map(|gap| gap["reason"].clone()).collect();
        assert!(
            reasons.iter().all(|reason| reason == "processing too slow"),
            "{reasons:?} {}",
            self.stderr()
        );
        let shares: Vec<_> = self
            .of_type("frame")
            .map(|frame| unknown_count(frame) as f64 / number(&frame["channels"]))
            .collect();
        let unknown = shares.iter().sum::<f64>() / shares.len() as f64;
        assert!(unknown <= 0.03 || !reasons.is_empty(), "{unknown} was unknown: {}", self.stderr());
        self
    }

    /// Each tone, which lies at a channel's centre, is busy in every whole frame of its band, and nothing
    /// further than `width_hz` from a tone is ever strong, as a ghost is, or often busy, as DC would be.
    pub fn assert_hears_only(&self, tones_hz: &[f64], width_hz: f64) {
        let mut frames_in_band = BTreeMap::<&str, usize>::new();
        let mut hits = BTreeMap::<(i64, &str), usize>::new();
        for frame in self.of_type("frame") {
            let (band, whole) = (frame["band"].as_str().unwrap(), usize::from(unknown_count(frame) == 0));
            *frames_in_band.entry(band).or_default() += whole;
            for busy in frame["busy"].as_array().unwrap() {
                let hz = number(&busy["center_hz"]);
                let is_tone = tones_hz.iter().any(|tone| (tone - hz).abs() <= width_hz);
                assert!(is_tone || number(&busy["snr_db"]) < STRONG_DB, "a ghost at {hz} Hz in {frame}");
                *hits.entry((hz as i64, band)).or_default() += whole;
            }
        }
        for tone in tones_hz {
            let heard = hits.iter().find(|((hz, _), _)| *hz == *tone as i64);
            let always = heard.is_some_and(|((_, band), count)| *count == frames_in_band[band] && *count > 0);
            assert!(always, "{tone} Hz was heard {heard:?} in {frames_in_band:?}");
        }
        for ((hz, band), count) in hits {
            let is_tone = tones_hz.iter().any(|tone| (tone - hz as f64).abs() <= width_hz);
            assert!(is_tone || count <= 1 + frames_in_band[band] / 4, "{hz} Hz was busy {count} times");
        }
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn is_frame(line: &Value) -> bool {
    line["type"] == "frame"
}

pub fn unknown_count(frame: &Value) -> usize {
    frame["unknown"].as_array().unwrap().len()
}

pub fn is_blind(line: &Value) -> bool {
    is_frame(line) && unknown_count(line) as f64 == number(&line["channels"])
}

/// The channel of that number is neither busy nor unknown.
pub fn is_free(frame: &Value, channel: usize) -> bool {
    let is_busy = frame["busy"].as_array().unwrap().iter().any(|busy| busy["channel"] == channel);
    !is_busy && !frame["unknown"].as_array().unwrap().contains(&channel.into())
}

/// What a run that must fail says, and its exit status.
pub fn refusal(mut command: Command) -> (String, i32) {
    let output = command.output().unwrap();
    assert!(!output.status.success(), "{command:?} ran");
    (String::from_utf8(output.stderr).unwrap(), output.status.code().unwrap())
}

pub fn is_busy(line: &Value, hz: f64) -> bool {
    is_frame(line) && line["busy"].as_array().unwrap().iter().any(|busy| number(&busy["center_hz"]) == hz)
}

/// When a frame or gap begins and ends.
pub fn interval(line: &Value) -> (f64, f64) {
    (number(&line["offset_s"]), number(&line["offset_s"]) + number(&line["duration_s"]))
}
