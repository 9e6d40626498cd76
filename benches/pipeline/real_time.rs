//! What can only be measured at the pace of a radio: the delay to an output line, and the dashboard's cost.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::measure::SPARSENSE;

const FRAME_BYTES: usize = 2_000_000;
const WRITES_PER_FRAME: usize = 50;
const FRAMES: usize = 400;

/// The machine's CPU ticks so far: all of them, and those that a hypervisor gave to others.
pub fn ticks() -> (f64, f64) {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    let kinds: Vec<f64> =
        stat.split_whitespace().skip(1).take(8).map(|ticks| ticks.parse().unwrap()).collect();
    (kinds.iter().sum(), kinds[7])
}

/// Pipes the file in at 20 MS/s, and times each frame from just before its last write to its line. Sorted.
pub fn latencies(file: &Path) -> Vec<Duration> {
    let arguments = "replay - --sample-format cu8 --center 100M --rate 20M --channels 256 --format json";
    let mut child = Command::new(SPARSENSE)
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let reader = std::thread::spawn(move || {
        let frames = output.lines().filter(|line| line.as_ref().unwrap().contains(r#""type":"frame""#));
        frames.map(|_| Instant::now()).collect::<Vec<_>>()
    });
    let (bytes, started, mut sent) = (std::fs::read(file).unwrap(), Instant::now(), Vec::new());
    for (number, chunk) in
        bytes.chunks(FRAME_BYTES / WRITES_PER_FRAME).cycle().take(FRAMES * WRITES_PER_FRAME).enumerate()
    {
        std::thread::sleep(started + Duration::from_millis(number as u64) - Instant::now());
        if (number + 1).is_multiple_of(WRITES_PER_FRAME) {
            sent.push(Instant::now());
        }
        input.write_all(chunk).unwrap();
    }
    drop(input);
    assert!(child.wait().unwrap().success());
    let mut latencies: Vec<_> =
        reader.join().unwrap().into_iter().zip(sent).map(|(line, sample)| line - sample).collect();
    latencies.sort();
    latencies
}

/// The share of a core that the drawing thread and the dashboard's sink take in `demo`, at 200x50.
pub fn dashboard_share(folder: &Path) -> Option<f64> {
    let pid_file = folder.join("pid");
    let line = r#"stty cols 200 rows 50; echo $$ > "$PID_FILE"; exec "$SPARSENSE" demo --duration 12s"#;
    let mut script = Command::new("script");
    script.args(["-qec", line, "/dev/null"]).env("PID_FILE", &pid_file).env("SPARSENSE", SPARSENSE);
    script.env("SHELL", "/bin/sh").env("TERM", "xterm-256color").env("COLORTERM", "truecolor");
    let mut terminal = script.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().ok()?;
    let cpu_after = |seconds: u64| {
        std::thread::sleep(Duration::from_secs(seconds));
        let threads =
            std::fs::read_dir(format!("/proc/{}/task", std::fs::read_to_string(&pid_file).ok()?.trim()))
                .ok()?;
        let nanoseconds = threads.flatten().filter_map(|thread| {
            let read = |name: &str| std::fs::read_to_string(thread.path().join(name)).ok();
            ["sparsense", "output"].contains(&read("comm")?.trim()).then_some(())?;
            read("schedstat")?.split(' ').next()?.parse::<f64>().ok()
        });
        Some(nanoseconds.sum::<f64>() / 1e9)
    };
    let (before, after) = (cpu_after(3), cpu_after(8));
    terminal.wait().unwrap();
    Some((after? - before?) / 8.0)
}
