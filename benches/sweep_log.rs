//! Replays an rtl_power log, against `numpy.loadtxt` only parsing it.

#[path = "pipeline/measure.rs"]
#[allow(dead_code, reason = "each benchmark reads the figures that it needs")]
mod measure;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use jiff::{Timestamp, ToSpan};
use measure::{Cost, SPARSENSE, cost};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

const HOPS: i64 = 8;
const BINS: usize = 512;
const PASS_S: i64 = 10;
/// So many passes make 100 MB.
const PASSES: i64 = 3000;
const ROUNDS: usize = 7;
const REPLAY: &str = r#"exec "$0" replay "$1" --format text"#;

/// Each hop has so many steady stations, and now and then a carrier.
#[derive(Clone, Copy)]
struct Air {
    name: &'static str,
    stations: usize,
    station_bins: usize,
    scatter_db: f64,
}

const QUIET: Air = Air { name: "a quiet band", stations: 1, station_bins: 1, scatter_db: 0.2 };
/// Much like the FM band, with a fifth of its bins busy.
const CROWDED: Air = Air { name: "a crowded band", stations: 4, station_bins: 25, scatter_db: 0.4 };

fn write_log(path: &Path, air: Air, passes: i64) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut row = || {
        let (burst, spacing) = (random.random_range(0..4 * BINS), BINS / air.stations);
        let level = |bin: usize| {
            let is_busy = (60..60 + air.station_bins).contains(&(bin % spacing)) || bin == burst;
            let noise_db = air.scatter_db * random.sample::<f64, _>(StandardNormal) - 30.0;
            format!(", {:.2}", noise_db + if is_busy { 15.0 } else { 0.0 })
        };
        (0..BINS).map(level).collect::<String>()
    };
    let rows: Vec<_> = (0..331).map(|_| row()).collect();
    let mut log = BufWriter::new(File::create(path).unwrap());
    for (index, values) in (0..HOPS * passes).zip(rows.iter().cycle()) {
        let time = Timestamp::UNIX_EPOCH + (1_700_000_000 + index / HOPS * PASS_S).seconds();
        let low = 100_000_000 + index % HOPS * 2_560_000;
        writeln!(log, "{}, {low}, {}, 5000.00, 640{values}", time.strftime("%F, %T"), low + 2_560_000)
            .unwrap();
    }
    log.flush().unwrap();
}

/// Runs a shell script that has sparsense as `$0` and the log as `$1`.
fn run(script: &str, log: &Path) -> Cost {
    cost(Command::new("sh").args(["-c", script, SPARSENSE]).arg(log))
}

/// Prints the costs, and returns that of the replay.
fn beside_loadtxt(log: &Path, air: Air) -> Cost {
    write_log(log, air, PASSES);
    let last_pass = format!("--format text --from {}", (PASSES - 1) * PASS_S);
    let numpy = "/usr/bin/python3 -c 'import numpy, sys";
    let scripts = [
        format!("{numpy}'"),
        format!(
            r#"{numpy}; numpy.loadtxt(sys.argv[1], delimiter=",", usecols=range(2, {}))' "$1""#,
            6 + BINS
        ),
        REPLAY.to_owned(),
        // A pipe cannot jump, so every row is parsed, and only the last pass is decided.
        format!(r#"cat "$1" | "$0" replay - {last_pass}"#),
        format!(r#""$0" replay "$1" {last_pass}"#),
    ];
    // Taking turns spreads the machine's other load over all of them.
    let rounds: Vec<_> = (0..ROUNDS).map(|_| scripts.each_ref().map(|script| run(script, log))).collect();
    let [python_s, numpy_s, replay_s, parse_s, jump_s] = std::array::from_fn(|case| {
        rounds.iter().map(|round| round[case].cpu_s).fold(f64::INFINITY, f64::min)
    });
    let loadtxt_s = numpy_s - python_s;
    println!("numpy.loadtxt on 100 MB of {}, without starting Python: {loadtxt_s:.2} s of CPU", air.name);
    for (what, cpu_s) in
        [("Replaying it", replay_s), ("Parsing it alone", parse_s), ("Jumping to its last pass", jump_s)]
    {
        println!("  {what}: {cpu_s:.2} s of CPU, {:.2} times that", cpu_s / loadtxt_s);
    }
    measure::quickest(rounds.into_iter().map(|[_, _, replay, ..]| replay))
}

fn main() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let log = folder.path().join("log.csv");
    beside_loadtxt(&log, CROWDED);
    let short = beside_loadtxt(&log, QUIET);
    write_log(&log, QUIET, 10 * PASSES);
    let long = run(REPLAY, &log);
    println!(
        "  Replaying 1 GB: {:.1} times the CPU of 100 MB, and {:.0} MB of memory against {:.0} MB",
        long.cpu_s / short.cpu_s,
        long.peak_mb,
        short.peak_mb
    );
}
