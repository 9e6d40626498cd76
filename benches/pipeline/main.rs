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
const RIVAL_TURNS: usize = 5;

/// `name` gives the centre and the rate, as recording programs do.
fn make_capture(folder: &Path, name: &str, scene_text: &str) -> PathBuf {
    let [scene, recording, raw] =
        ["toml", "h5", "cu8"].map(|extension| folder.join(format!("{name}.{extension}")));
    std::fs::write(&scene, scene_text).unwrap();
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

/// Samples for each CPU second as a multiple of rtl_power's: the median and the range of turns taken side by side.
fn beside_rtl_power(file: &Path, options: &str, samples: f64, target: &str) {
    let turn = |_| {
        let ours = samples / least_cost(&mut replay("0,1", &[file], options)).cpu_s;
        peers::rtl_power(file).map(|theirs| ours / theirs)
    };
    let result = (0..RIVAL_TURNS).map(turn).collect::<Option<Vec<f64>>>().map(|mut ratios| {
        ratios.sort_by(f64::total_cmp);
        format!("{:.1} times ({:.1} to {:.1})", ratios[RIVAL_TURNS / 2], ratios[0], ratios[RIVAL_TURNS - 1])
    });
    row("against rtl_power at 1024 bins", result.as_deref().unwrap_or("not installed"), target);
}

fn at_a_dongles_rate(folder: &Path) {
    let (rate_hz, seconds) = (2.4e6, 30.0);
    let file = make_capture(folder, "dongle_100M_2400k", &scene::busy_scene(rate_hz, 160, 12.5e3, seconds));
    println!("Whole pipeline: 8-bit IQ at 2.4 MS/s, 160 channels of 12.5 kHz, {seconds} s");
    beside_rtl_power(&file, "--band 99M:101M:12.5k", rate_hz * seconds, "at least 6 times");
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    at_a_dongles_rate(folder.path());
    let file = &make_capture(
        folder.path(),
        "scene_100M_20000k",
        &scene::busy_scene(20e6, 256, 20e6 / 256.0, SECONDS),
    );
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
    beside_rtl_power(file, "--channels 256", SAMPLES, "at least 10 times");
    for (name, rate, target) in [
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
