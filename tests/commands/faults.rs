//! Bad samples, closed pipes and signals.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::desk::{Desk, PROGRAM, ROOT};
use crate::process::{Process, wait_until};

const TUNING: &str = "--center 446.1M --rate 250k --plan pmr446";

fn capture() -> Vec<u8> {
    std::fs::read(format!("{ROOT}/captures/pmr446.sigmf-data")).unwrap()
}

#[test]
fn nan_samples_are_a_warning_and_a_gap_and_never_make_a_channel_free() {
    let mut values: Vec<f32> = capture().iter().map(|&byte| (f32::from(byte) - 127.5) / 128.0).collect();
    values[30_000] = f32::NAN;
    values[100_000..125_000].fill(f32::INFINITY);
    let watched = Desk::new()
        .with("nan.cf32", bytemuck::cast_slice(&values))
        .watch(&format!("replay nan.cf32 {TUNING}"));
    assert!(watched.stderr.contains("NaN") && watched.stderr.contains("--sample-format"));
    assert_eq!((watched.frames[1].busy_channels(), watched.frames[1].unknown.len()), (vec![0], 0));
    assert_eq!(watched.frames[4].unknown.len(), 16);
    let gaps: Vec<_> = watched.lines.iter().filter(|line| line["type"] == "gap").collect();
    assert!(gaps.len() == 2 && gaps[1]["samples"] == 12_500, "{gaps:?}");
}

#[test]
fn clipping_is_told_once_and_only_when_it_happens() {
    let loud: Vec<u8> =
        capture().iter().map(|&byte| ((f32::from(byte) - 127.5) * 12.0 + 128.0) as u8).collect();
    let desk = Desk::new().with("loud.cu8", loud).with("fine.cu8", capture());
    let warnings =
        |name: &str| desk.watch(&format!("replay {name} {TUNING}")).stderr.matches("lower the gain").count();
    assert_eq!((warnings("loud.cu8"), warnings("fine.cu8")), (1, 0));
}

#[test]
fn a_file_too_short_for_one_spectrum_says_so() {
    Desk::new().with("stub.cu8", &capture()[..40]).refuses(
        &format!("replay stub.cu8 {TUNING}"),
        1,
        &["longer recording"],
    );
}

#[test]
fn a_closed_pipe_ends_an_endless_run_with_success() {
    let desk = Desk::new();
    let mut child =
        desk.command("demo --duration 1000h --format json").stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_frame_comes_out_while_its_pipe_is_idle_and_a_signal_then_ends_the_run_with_a_summary() {
    let desk = Desk::new();
    let mut command = desk.command(&format!("replay - --sample-format cu8 {TUNING} --format json"));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(&capture()[..75_000]).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains(r#""type":"frame""#) && line.contains(r#""offset_s":0.1,"#)));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert!(lines.last().unwrap().contains(r#""type":"summary""#));
    assert!(child.wait().unwrap().success());
}

/// Samples for half a second, through a pipe that then stays open and silent.
fn idle_replay(desk: &Desk, wrapper: &str) -> Process {
    let arguments = format!("{wrapper} {PROGRAM} replay - --sample-format cu8 {TUNING} --format json");
    let mut command = desk.program("env");
    command.args(arguments.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut replay = Process(command.spawn().unwrap());
    replay.0.stdin.as_mut().unwrap().write_all(&capture()[..250_000]).unwrap();
    replay
}

#[test]
fn a_reader_that_leaves_ends_a_run_that_has_nothing_to_write() {
    let desk = Desk::new();
    let mut replay = idle_replay(&desk, "--");
    let is_last = |line: String| line.contains(r#""type":"frame""#) && line.contains(r#""offset_s":0.45,"#);
    assert!(BufReader::new(replay.0.stdout.take().unwrap()).lines().map(Result::unwrap).any(is_last));
    wait_until(|| replay.0.try_wait().unwrap().is_some_and(|status| status.success()));
}

#[test]
fn a_hang_up_ends_a_run_with_its_summary_unless_it_is_to_be_ignored() {
    let desk = Desk::new();
    for (wrapper, frames) in [("--default-signal=HUP", 10), ("--ignore-signal=HUP", 20)] {
        let mut replay = idle_replay(&desk, wrapper);
        let lines = BufReader::new(replay.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut seen = 0;
        let mut last = String::new();
        for line in lines {
            let is_frame = line.contains(r#""type":"frame""#);
            seen += usize::from(is_frame);
            if is_frame && seen == 10 {
                kill_process(Pid::from_child(&replay.0), Signal::HUP).unwrap();
                if frames > seen {
                    replay.0.stdin.take().unwrap().write_all(&capture()[250_000..]).unwrap();
                }
            }
            last = line;
        }
        assert!(seen == frames && last.contains(r#""type":"summary""#), "{wrapper}: {seen} {last}");
        assert!(replay.0.wait().unwrap().success());
    }
}
