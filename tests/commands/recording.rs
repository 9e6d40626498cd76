//! `--record`, and a disk that fills up.

use std::io::Write;
use std::process::Stdio;

use crate::desk::{Desk, PROGRAM};
use crate::process::{Process, wait_until};
use crate::run::succeeded;
use crate::tones::{CS8, busy, with_tones};

/// What h5py finds in the first node of `r.h5`.
fn read_with_h5py(desk: &Desk) -> Vec<u8> {
    let script = "import h5py, sys; sys.stdout.buffer.write(h5py.File('r.h5')['node0/iq'][:].tobytes())";
    succeeded(desk.python(script))
}

#[test]
fn a_recording_opens_while_it_grows_and_after_a_kill() {
    let (desk, cs8) = with_tones();
    let mut recorder = desk.command("replay - --center 100M --rate 256k --sample-format cs8 --record r.h5");
    let child =
        Process(recorder.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    let sent = cs8.repeat(3);
    child.0.stdin.as_ref().unwrap().write_all(&sent).unwrap();

    let enough = sent.len() - cs8.len();
    wait_until(|| desk.output("convert r.h5 -").stdout.len() >= enough);
    drop(child);
    for kept in [desk.run("convert r.h5 -"), read_with_h5py(&desk)] {
        assert!(kept.len() >= enough && sent.starts_with(&kept));
    }
}

#[test]
fn a_full_disk_gives_an_error_and_a_readable_file() {
    let (desk, cs8) = with_tones();
    let sent = cs8.repeat(8);
    desk.save(CS8, &sent);
    let mut limited = desk.program("prlimit");
    limited.args(["--fsize=2000000", PROGRAM, "replay", CS8, "--record", "r.h5"]);
    let output = limited.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && stderr.contains("the disk is full"), "{stderr}");
    for kept in [desk.run("convert r.h5 -"), read_with_h5py(&desk)] {
        assert!(kept.len() > 1_500_000 && sent.starts_with(&kept));
    }
}

#[test]
fn a_rotated_recording_replays_as_the_run_did_and_is_safe_from_its_own_budget() {
    let (desk, cs8) = with_tones();
    desk.save(CS8, cs8.repeat(5));
    let live = busy(&desk, &format!("{CS8} --record r.h5 --record-rotate-size 1M"));
    assert!(desk.path("r.000003.h5").exists());
    assert_eq!(busy(&desk, "r.h5"), live);
    desk.refuses("replay r.h5 --record r.h5 --record-budget 1M", 2, &["also being read"]);
    desk.refuses("report r.h5 -o r.000002.h5 --overwrite", 2, &["also being read"]);
}

#[test]
fn a_triggered_recording_keeps_only_the_activity_and_its_lead_in() {
    let (desk, cs8) = with_tones();
    let upper_half = "--band 100.064M:100.128M:8k --frame 100ms";
    desk.run(&format!("replay {CS8} {upper_half} --record r.h5 --record-trigger --record-lead-in 100ms"));
    let kept = desk.run("convert r.h5 -");
    // The tone starts on a frame's edge, so it may show in the frame before.
    assert!(cs8.ends_with(&kept) && [6, 7].contains(&(kept.len() * 10 / cs8.len())));
}

#[test]
fn a_full_disk_leaves_a_log_readable_too() {
    let (desk, cs8) = with_tones();
    desk.save(CS8, cs8.repeat(20));
    let mut limited = desk.program("prlimit");
    limited.args([
        "--fsize=150000",
        PROGRAM,
        "replay",
        CS8,
        "--channels",
        "32",
        "--frame",
        "2ms",
        "--log",
        "l.h5",
    ]);
    let output = limited.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && stderr.contains("the disk is full"), "{stderr}");
    desk.run("report l.h5 -o l.html");
}
