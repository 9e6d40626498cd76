//! Runs the command to its end, and reads what it wrote.

use std::process::Output;

use serde::Deserialize;
use serde_json::Value;

use crate::desk::Desk;

#[derive(Debug, Deserialize, PartialEq)]
pub struct Busy {
    pub channel: usize,
    pub center_hz: f64,
    pub snr_db: f64,
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct Frame {
    pub band: String,
    pub offset_s: f64,
    pub duration_s: f64,
    pub channels: usize,
    pub nodes: usize,
    pub measurements: usize,
    pub update: String,
    pub busy: Vec<Busy>,
    pub unknown: Vec<usize>,
}

impl Frame {
    pub fn busy_channels(&self) -> Vec<usize> {
        self.busy.iter().map(|busy| busy.channel).collect()
    }

    pub fn is_busy_near(&self, hz: f64, within_hz: f64) -> bool {
        self.busy.iter().any(|busy| (busy.center_hz - hz).abs() <= within_hz)
    }
}

pub struct Watched {
    pub frames: Vec<Frame>,
    pub lines: Vec<Value>,
    pub stderr: String,
}

impl Watched {
    fn share(&self, count: impl Fn(&Frame) -> usize) -> f64 {
        self.frames.iter().map(count).sum::<usize>() as f64
            / (self.frames.len() * self.frames[0].channels) as f64
    }

    pub fn busy_share(&self) -> f64 {
        self.share(|frame| frame.busy.len())
    }

    pub fn measured_share(&self) -> f64 {
        self.share(|frame| frame.measurements)
    }

    /// Each frame's busy and unknown channels.
    pub fn states(&self) -> Vec<(Vec<usize>, &[usize])> {
        self.frames.iter().map(|frame| (frame.busy_channels(), &frame.unknown[..])).collect()
    }
}

pub fn succeeded(output: Output) -> Vec<u8> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn json_lines(bytes: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(bytes).into_iter().map(Result::unwrap).collect()
}

impl Desk {
    /// Empty if there is no such file.
    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_default()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn count_files(&self) -> usize {
        std::fs::read_dir(self.path(".")).unwrap().count()
    }

    /// With the system's Python, which has h5py.
    pub fn python(&self, script: &str) -> Output {
        self.program("/usr/bin/python3").args(["-c", script]).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn run(&self, arguments: &str) -> Vec<u8> {
        succeeded(self.output(arguments))
    }

    /// Its JSON lines of one type.
    pub fn lines(&self, arguments: &str, kind: &str) -> Vec<Value> {
        json_lines(&self.run(&format!("{arguments} --format json")))
            .into_iter()
            .filter(|line| line["type"] == kind)
            .collect()
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    pub fn watch(&self, arguments: &str) -> Watched {
        let output = self.output(&format!("{arguments} --format json"));
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {stderr}");
        let lines = json_lines(&output.stdout);
        let frames: Vec<Frame> = lines
            .iter()
            .filter(|line| line["type"] == "frame")
            .map(|line| Frame::deserialize(line).unwrap())
            .collect();
        assert!(!frames.is_empty() && lines.last().unwrap()["type"] == "summary", "{arguments}");
        Watched { frames, lines, stderr }
    }

    /// The command must fail with this status, and say all of these words.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32, words: &[&str]) {
        let output = self.output(arguments);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments}: {stderr}");
        assert!(words.iter().all(|word| stderr.contains(word)), "{arguments}: {stderr}");
    }
}

/// Without a lock, which the programs that other tests start meanwhile would inherit.
pub fn create_hdf5(path: &std::path::Path) -> hdf5::Result<hdf5::File> {
    hdf5::File::with_options().with_fapl(|list| list.file_locking(false)).create(path)
}
