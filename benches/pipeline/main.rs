//! The whole program, from file to decided states, beside its peers and the bare FFT.

#[path = "../support/fft.rs"]
mod fft;
mod measure;
mod peers;
#[path = "../../tests/support/radios.rs"]
mod radios;
mod real_time;
#[path = "../support/scene.rs"]
mod scene;

use std::path::{Path, PathBuf};
use std::process::Command;

use measure::{SPARSENSE, cost, least_cost, quickest};

const SECONDS: f64 = 10.0;
const SAMPLES: f64 = SECONDS * 20e6;
const TURNS: usize = 31;

fn make_capture(folder: &Path) -> PathBuf {
    let [scene, recording, raw] =
        ["scene.toml", "scene.h5", "scene_100M_20000k.cu8"].map(|name| folder.join(name));
    std::fs::write(&scene, scene::busy_scene(SECONDS)).unwrap();
    cost(Command::new(SPARSENSE).arg("demo").arg(&scene).arg("--record").arg(&recording));
    cost(Command::new(SPARSENSE).arg("convert").arg(&recording).arg(&raw));
    raw
}

/// `cores` is a list for `taskset`.
fn replay(cores: &str, files: &[&Path], options: &str) -> Command {
    let mut command = Command::new("taskset");
    command.args(["-c", cores, SPARSENSE, "replay", "--format", "json"]).args(files).args(options.split(' '));
    command
}

fn row(measure: &str, result: &str, target: &str) {
    println!("  {measure:<44}{result:<36}{target}");
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let file = &make_capture(folder.path());
    println!("Whole pipeline: 8-bit IQ at 20 MS/s, 256 channels, {SECONDS} s");

    // A shared machine's speed wanders, so the three take turns. They are compared best with best, which
    // hangs on one quiet moment, and turn by turn, which does not.
    let on = |cores| cost(&mut replay(cores, &[file], "--channels 256"));
    let turns: Vec<_> = (0..TURNS).map(|_| (on("0"), (on("0,1"), fft::bare_fft_rate()))).collect();
    let mut shares: Vec<_> = turns.iter().map(|(_, (two, bare))| SAMPLES / two.cpu_s / bare).collect();
    shares.sort_by(f64::total_cmp);
    let (ones, (twos, bares)): (Vec<_>, (Vec<_>, Vec<_>)) = turns.into_iter().unzip();
    let (one, two, bare) = (quickest(ones), quickest(twos), bares.into_iter().fold(0.0, f64::max));
    assert!(one.stdout == two.stdout, "the output depends on the number of cores");
    let ours = SAMPLES / two.cpu_s;
    row(
        "sparsense, MS for each CPU second",
        &format!("{:.0} ({:.0} on one core)", ours / 1e6, SAMPLES / one.cpu_s / 1e6),
        "",
    );
    row(
        "bare FFT, same size and overlap",
        &format!("{:.0}; ours is {:.0}%", bare / 1e6, 100.0 * ours / bare),
        "at least 50%",
    );
    row("the same, turn by turn", &format!("median {:.0}%", 100.0 * shares[TURNS / 2]), "at least 50%");
    for (name, rate, target) in [
        ("rtl_power", peers::rtl_power(file), "at least 8 times"),
        ("soapy_power", peers::soapy_power(file), "at least 4 times"),
        ("GNU Radio", peers::gnu_radio(file, SAMPLES), "at least 4 times"),
    ] {
        let result = rate.map(|rate| format!("{:.0}; ours is {:.1} times", rate / 1e6, ours / rate));
        row(name, result.as_deref().unwrap_or("not installed"), target);
    }
    row(
        "two cores against one, same output",
        &format!("{:.2} times", one.wall_s / two.wall_s),
        "at least 1.6 times",
    );

    let best = |files: &[&Path], options| least_cost(&mut replay("0,1", files, options));
    let wide = best(&[file], "--channels 500");
    let result = format!("{:.1}% of a core, {:.0} MB", 100.0 * wide.cpu_s / SECONDS, wide.peak_mb);
    row("500 channels in real time", &result, "under 25%, under 100 MB");

    let tenth = best(&[file], "--channels 256 --duration 1s");
    for (what, small, large) in [
        ("samples", &tenth, &two),
        ("channels", &two, &best(&[file], "--channels 2560")),
        ("nodes", &tenth, &best(&[file.as_path(); 10], "--channels 256 --duration 1s")),
    ] {
        let result = format!(
            "CPU {:.1} times, memory {:.1} times",
            large.cpu_s / small.cpu_s,
            large.peak_mb / small.peak_mb
        );
        row(&format!("ten times the {what}"), &result, "CPU at most 12 times");
    }

    let (before, latencies, after) = (real_time::ticks(), real_time::latencies(file), real_time::ticks());
    let [median, rare] =
        [50, 99].map(|percent| 1e3 * latencies[latencies.len() * percent / 100].as_secs_f64());
    row("last sample to output line", &format!("median {median:.1} ms, 99% {rare:.1} ms"), "99% under 10 ms");
    let stolen = (after.1 - before.1) / (after.0 - before.0);
    row("CPU that the host took meanwhile", &format!("{:.1}%", 100.0 * stolen), "");
    let share =
        real_time::dashboard_share(folder.path()).map(|share| format!("{:.1}% of a core", 100.0 * share));
    row("dashboard at 200x50", share.as_deref().unwrap_or("needs `script`"), "under 3%");
}
