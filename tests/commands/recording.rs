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
        "--fsize=70000",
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

#[test]
fn a_second_run_is_refused_and_the_first_keeps_its_recording() {
    let (desk, cs8) = with_tones();
    for (name, series) in [("r.h5", ""), ("s.h5", "--record-rotate-time 1h")] {
        let record = format!("--record {name} --overwrite {series}");
        let mut command =
            desk.command(&format!("replay - --center 100M --rate 256k --sample-format cs8 {record}"));
        let mut first = Process(command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap());
        first.0.stdin.as_ref().unwrap().write_all(&cs8).unwrap();
        wait_until(|| !desk.output(&format!("convert {name} -")).stdout.is_empty());
        desk.refuses(&format!("replay {CS8} {record}"), 2, &["open in another program"]);
        desk.refuses(&format!("convert {CS8} {name} --overwrite"), 2, &["open in another program"]);
        drop(first.0.stdin.take());
        assert!(first.0.wait().unwrap().success() && desk.run(&format!("convert {name} -")) == cs8);
    }
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let (desk, _) = with_tones();
    desk.run(&format!("replay {CS8} --log l.h5"));
    let before = desk.read("l.h5");
    for other in ["--record", "--rtl-power", "--save-baseline"] {
        desk.refuses(&format!("replay {CS8} --log l.h5 {other} ./l.h5 --overwrite"), 2, &["named twice"]);
    }
    assert!(desk.read("l.h5") == before);
}

#[test]
fn a_full_disk_leaves_the_file_that_was_to_be_overwritten() {
    let (desk, _) = with_tones();
    desk.save("old.h5", "precious");
    let files = desk.count_files();
    for (command, flag) in
        [("report", "-o"), ("replay", "--record"), ("replay", "--save-baseline"), ("convert", "")]
    {
        let arguments = format!("--fsize=100 {PROGRAM} {command} {CS8} {flag} old.h5 --overwrite");
        let output = desk.program("prlimit").args(arguments.split_whitespace()).output().unwrap();
        assert_eq!(
            (output.status.code(), &desk.text("old.h5")[..], desk.count_files()),
            (Some(1), "precious", files)
        );
    }
}

#[test]
fn h5py_finds_the_documented_types() {
    let (desk, _) = with_tones();
    desk.run(&format!("replay {CS8} --channels 32 --log l.h5 --record r.h5"));
    let script = "
import h5py, json
log, node = h5py.File('l.h5'), h5py.File('r.h5')['node0']
band = log['band0']
assert dict(log.attrs) == {'format': 'sparsense-log', 'version': 2}
assert json.loads(band['layout'][()])['count'] == 32 and band.attrs['label'] == '99.872M:100.128M:8k'
assert band['center_hz'][0] == 99.876e6 and (band['width_hz'][:] == 8e3).all()
assert (band['time_us'][1:] - band['time_us'][:-1] == (band['duration_s'][:-1] * 1e6).round()).all()
assert ((band['state'][:] == 1) == (band['snr_db'][:] > 0)).all() and band['snr_db'][:].any()
assert (node.attrs['rate_hz'], node.attrs['full_scale'], node.attrs['sample_format']) == (256e3, 1, 'cs8')
assert node['segments'][:].tolist() == [(0, len(node['iq']), 0, 100e6, -1, b'')]";
    succeeded(desk.python(script));
}
