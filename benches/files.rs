//! Shows that long logs and long recordings take flat memory, and time in proportion to their length,
//! and what it costs to keep them.

#[path = "pipeline/measure.rs"]
#[allow(dead_code, reason = "each benchmark reads the figures that it needs")]
mod measure;
#[path = "support/scene.rs"]
mod scene;

use std::fs::File;
use std::path::Path;
use std::process::Command;

use measure::{Cost, SPARSENSE, cost, least_cost};

/// `convert` writes through the recorder's own writer, with no channelizer beside it.
fn record(folder: &Path, seconds: u64) -> Cost {
    let raw = folder.join("iq_100M_20Msps.cs8");
    File::create(&raw).unwrap().set_len(seconds * 40_000_000).unwrap();
    least_cost(Command::new(SPARSENSE).args(["convert", "--overwrite"]).arg(raw).arg(folder.join("iq.h5")))
}

/// The middle ratio of several turns, as a shared machine's speed wanders.
fn recording_against_none(folder: &Path) -> f64 {
    let [scene, recording, raw] =
        ["scene.toml", "scene.h5", "scene_100M_20000k.cu8"].map(|name| folder.join(name));
    std::fs::write(&scene, scene::busy_scene(20e6, 256, 20e6 / 256.0, 10.0)).unwrap();
    cost(Command::new(SPARSENSE).arg("demo").arg(&scene).arg("--record").arg(&recording));
    cost(Command::new(SPARSENSE).arg("convert").arg(&recording).arg(&raw));
    let replay = || {
        let mut command = Command::new(SPARSENSE);
        command.arg("replay").arg(&raw).args(["--channels", "256", "--format", "json"]);
        command
    };
    let turn = |_| {
        std::fs::remove_file(&recording).unwrap();
        cost(replay().arg("--record").arg(&recording)).cpu_s / cost(&mut replay()).cpu_s
    };
    let mut ratios: Vec<f64> = (0..9).map(turn).collect();
    ratios.sort_by(f64::total_cmp);
    ratios[ratios.len() / 2]
}

/// A minute of a quiet scene in so many bands of four channels, with a log.
fn log_bands(folder: &Path, bands: usize) -> Cost {
    let (scene, log) = (folder.join("quiet.toml"), folder.join(format!("{bands}.h5")));
    std::fs::write(&scene, "center = '100M'\nrate = '250k'\nduration = 60\n").unwrap();
    let band =
        |number: usize| format!("--band={}:{}:5k", 99_900_000 + 100 * number, 99_920_000 + 100 * number);
    cost(Command::new(SPARSENSE).arg("replay").arg(scene).args((0..bands).map(band)).arg("--log").arg(log))
}

fn compare(what: &str, tenth: &Cost, whole: &Cost) {
    println!(
        "{what}: {:.1} s of CPU in {:.1} s, {:.0} MB; against a tenth of it, CPU {:.1} times and memory {:.1} times",
        whole.cpu_s,
        whole.wall_s,
        whole.peak_mb,
        whole.cpu_s / tenth.cpu_s,
        whole.peak_mb / tenth.peak_mb
    );
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let folder = folder.path();
    compare("Recording 30 s of cs8 at 20 MS/s", &record(folder, 3), &record(folder, 30));
    compare("A log of 600 bands", &log_bands(folder, 60), &log_bands(folder, 600));
    println!(
        "--record at 20 MS/s: {:.2} times the CPU of no recording (target: at most 1.5)",
        recording_against_none(folder)
    );
}
