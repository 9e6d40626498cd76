//! Shows that long logs and long recordings take flat memory, and time in proportion to their length,
//! and what it costs to keep them.

#[path = "pipeline/measure.rs"]
mod measure;
#[path = "support/scene.rs"]
mod scene;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use jiff::{Timestamp, ToSpan};
use measure::{Cost, SPARSENSE, cost, least_cost};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// So many passes of 4096 bins make 100 MB.
const PASSES: i64 = 3000;

/// An rtl_power log of 8 hops, each with one steady carrier and now and then another.
fn replay_log(folder: &Path, passes: i64) -> Cost {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut row = || {
        let burst = random.random_range(0..2048);
        let level =
            |bin| random.random_range(-30.4..-29.6) + if bin == 100 || bin == burst { 15.0 } else { 0.0 };
        (0..512).map(level).map(|db: f64| format!(", {db:.2}")).collect::<String>()
    };
    let rows: Vec<_> = (0..331).map(|_| row()).collect();
    let path = folder.join("log.csv");
    let mut log = BufWriter::new(File::create(&path).unwrap());
    for (index, values) in (0..8 * passes).zip(rows.iter().cycle()) {
        let time = (Timestamp::UNIX_EPOCH + (1_700_000_000 + index / 8 * 10).seconds()).strftime("%F, %T");
        let low = 100_000_000 + index % 8 * 2_560_000;
        writeln!(log, "{time}, {low}, {}, 5000.00, 640{values}", low + 2_560_000).unwrap();
    }
    log.flush().unwrap();
    let replay = cost(Command::new(SPARSENSE).arg("replay").arg(path).args(["--format", "text"]));
    assert!(!replay.stdout.is_empty());
    replay
}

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
    std::fs::write(&scene, scene::busy_scene(10.0)).unwrap();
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
    compare("A 1 GB sweep log", &replay_log(folder, PASSES), &replay_log(folder, 10 * PASSES));
    compare("Recording 30 s of cs8 at 20 MS/s", &record(folder, 3), &record(folder, 30));
    compare("A log of 600 bands", &log_bands(folder, 60), &log_bands(folder, 600));
    println!(
        "--record at 20 MS/s: {:.2} times the CPU of no recording (target: at most 1.5)",
        recording_against_none(folder)
    );
}
