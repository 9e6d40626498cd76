//! Times a sweep against rtl_power, soapy_power and hackrf_sweep, and shows how its cost grows with the channels.
//!
//! All run over the stand-ins for librtlsdr and libhackrf, whose log of tunings is the stopwatch.

#[path = "../tests/support/radios.rs"]
mod radios;
#[path = "support/usage.rs"]
mod usage;

use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;
use usage::Usage;

const SPARSENSE: &str = env!("CARGO_BIN_EXE_sparsense");
const LEAST_PASSES: usize = 3;
const LEAST_TIME: Duration = Duration::from_secs(5);
const STALL: Duration = Duration::from_secs(3);

struct Cost {
    /// The median.
    pass_s: f64,
    cpu_per_pass_s: f64,
    peak_mb: f64,
}

fn main() -> Result<()> {
    for retune_ms in [0, 5, 45] {
        println!("One pass of an RTL-SDR at 25 kHz, with {retune_ms} ms and 3 stale buffers for each retune");
        for range in ["430M:440M", "400M:450M"] {
            compare_dongle(range, retune_ms)?;
        }
    }

    println!("\nOne pass of a HackRF from 1 MHz to 6 GHz at 1 MHz, the stand-in's own work included");
    let ours = measure(SPARSENSE, "monitor --device driver=hackrf --band 1M:6G:1M --format json", 0)?;
    for (name, cost) in
        [("sparsense", &ours), ("hackrf_sweep", &measure("hackrf_sweep", "-f 1:6000 -w 1000000", 0)?)]
    {
        let (ratio, cores) = (cost.pass_s / ours.pass_s, cost.cpu_per_pass_s / cost.pass_s);
        println!(
            "  {name:12} {:8.1} ms, {ratio:.2} times as long, on {cores:.2} of a core",
            cost.pass_s * 1e3
        );
    }

    println!("\nCost of one pass, the stand-in's own work included");
    let widest = sparsense("24M:1700M:25k", 0)?;
    println!("24M:1700M:25k    {:7.1} ms of CPU, {:.0} MB", widest.cpu_per_pass_s * 1e3, widest.peak_mb);
    for tenth in ["24M:191.6M:25k", "24M:1700M:250k"] {
        let Cost { cpu_per_pass_s, peak_mb, .. } = sparsense(tenth, 0)?;
        let growth = widest.cpu_per_pass_s / cpu_per_pass_s;
        println!(
            "{tenth:16} {:7.1} ms of CPU, {peak_mb:.0} MB; ten times the channels: {growth:.1} times the CPU",
            cpu_per_pass_s * 1e3
        );
    }
    Ok(())
}

fn compare_dongle(range: &str, retune_ms: u32) -> Result<()> {
    let ours = sparsense(&format!("{range}:25k"), retune_ms)?.pass_s;
    println!("{range}\n  sparsense    {:8.1} ms", ours * 1e3);
    // Without --reset-stream, or a --tune-delay that is slower still, soapy_power shows ghosts.
    let soapy_flags = format!("-q -c -d driver=rtlsdr -r 2.8M -f {range} -B 25k -n 48 -g 30 --reset-stream");
    for (peer, flags) in [("rtl_power", format!("-f {range}:25k -i 1")), ("soapy_power", soapy_flags)] {
        // Restarting the stream now and then hangs SoapyRTLSDR, so a peer gets three tries.
        let attempt = || measure(peer, &flags, retune_ms);
        match attempt().or_else(|_| attempt()).or_else(|_| attempt()) {
            Ok(Cost { pass_s, .. }) => {
                println!("  {peer:12} {:8.1} ms, {:.2} times as long", pass_s * 1e3, pass_s / ours);
            }
            Err(error) => println!("  {peer:12} not measured: {error:#}"),
        }
    }
    Ok(())
}

fn sparsense(band: &str, retune_ms: u32) -> Result<Cost> {
    measure(SPARSENSE, &format!("monitor --device driver=rtlsdr --band {band} --format json"), retune_ms)
}

fn measure(program: &str, flags: &str, retune_ms: u32) -> Result<Cost> {
    let log = NamedTempFile::new()?;
    let mut child = (radios::with_stand_ins(program).args(flags.split(' ')))
        .envs([("FAKE_RTL_STALE", "3"), ("FAKE_RTL_TONES", "100.1125e6:-20,433.9125e6:-20")])
        .envs([("FAKE_HACKRF_COUNT", "1"), ("FAKE_HACKRF_WIDE", "2402.5e6:5e6:1.8")])
        .env("FAKE_RTL_TUNE_MS", retune_ms.to_string())
        .envs(["FAKE_RTL_LOG", "FAKE_HACKRF_LOG"].map(|name| (name, log.path())))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .context("it is not on PATH")?;
    let cost = watch(child.id(), &log);
    child.kill()?;
    child.wait()?;
    cost
}

fn watch(process: u32, log: &NamedTempFile) -> Result<Cost> {
    // Start-up is left out of the count.
    std::thread::sleep(Duration::from_secs(2));
    let (began, cpu_before_s) = (Instant::now(), Usage::of(process)?.cpu_s);
    let logged_before = log.as_file().metadata()?.len() as usize;
    let (mut passes_s, tunings, hops) = loop {
        std::thread::sleep(Duration::from_secs(1));
        ensure!(
            log.as_file().metadata()?.modified()?.elapsed().unwrap_or_default() < STALL,
            "it stopped tuning"
        );
        let tunings = tunings(&std::fs::read_to_string(log.path())?[logged_before..]);
        let returns: Vec<_> = (0..tunings.len()).filter(|index| tunings[*index].0 == tunings[0].0).collect();
        if returns.len() > LEAST_PASSES && began.elapsed() > LEAST_TIME {
            let passes_s: Vec<_> =
                returns.windows(2).map(|two| tunings[two[1]].1 - tunings[two[0]].1).collect();
            break (passes_s, tunings.len(), returns[1]);
        }
    };
    let cpu_per_pass_s = (Usage::of(process)?.cpu_s - cpu_before_s) * hops as f64 / tunings as f64;
    passes_s.sort_by(f64::total_cmp);
    Ok(Cost { pass_s: passes_s[passes_s.len() / 2], cpu_per_pass_s, peak_mb: Usage::of(process)?.peak_mb })
}

/// Each tuning's frequency and time. Of a firmware's sweep, only the first in each pass is logged.
fn tunings(log: &str) -> Vec<(u64, f64)> {
    let parse = |line: &str| {
        let (hz, time_s) =
            line.strip_prefix("0 frequency ").or(line.strip_prefix("0 sweep_pass "))?.split_once(' ')?;
        Some((hz.parse().ok()?, time_s.parse().ok()?))
    };
    log.lines().filter_map(parse).collect()
}
