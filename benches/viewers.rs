//! What ten viewers of the live page cost, at 2,000 channels and 20 frames a second.

#[path = "support/usage.rs"]
mod usage;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde_json::Value;
use usage::Usage;

const VIEWERS: usize = 10;
const WATCHED: Duration = Duration::from_secs(30);
/// As in `live.js`, which also asks for the tables every tenth time.
const ASK_EVERY: Duration = Duration::from_millis(100);

/// Fifty senders that come and go.
fn scene() -> String {
    let sender = |index: u32| {
        format!(
            "[[transmitter]]\nfrequency = {}\nwidth = 500\ncarrier = true\nsnr-db = 25\nposition = [100, 0]\n\
             on = '1s'\noff = '2s'\nrandom = true\n",
            99_802_100 + 8000 * index
        )
    };
    let receiver = "center = '100M'\nrate = '400k'\n[[node]]\nname = 'roof'\nposition = [0, 0]\n";
    receiver.to_owned() + &(0..50).map(sender).collect::<String>()
}

/// Asks as the page does, but on a new connection each time, which costs more. Counts rows and bytes.
fn view(address: &str) -> Result<(usize, usize)> {
    let (started, mut after, mut rows, mut bytes) = (Instant::now(), 0, 0, 0);
    for turn in 0..WATCHED.div_duration_f64(ASK_EVERY) as u32 {
        std::thread::sleep((turn * ASK_EVERY).saturating_sub(started.elapsed()));
        let (mut stream, tables) = (TcpStream::connect(address)?, u8::from(turn % 10 == 0));
        let request =
            format!("GET /news?after={after}&most=600&tables={tables} HTTP/1.0\r\nHost: localhost\r\n\r\n");
        stream.write_all(request.as_bytes())?;
        let answer = std::io::read_to_string(stream)?;
        let news: Value = serde_json::from_str(answer.split_once("\r\n\r\n").context("no body")?.1)?;
        for row in news["band"]["rows"].as_array().into_iter().flatten() {
            (after, rows) = (row["number"].as_u64().context("no number")?, rows + 1);
        }
        bytes += answer.len();
    }
    Ok((rows, bytes))
}

/// The share of a core that a process takes meanwhile, in percent.
fn load(process: u32, meanwhile: impl FnOnce() -> Result<()>) -> Result<f64> {
    let (before, started) = (Usage::of(process)?, Instant::now());
    meanwhile()?;
    Ok(100.0 * (Usage::of(process)?.cpu_s - before.cpu_s) / started.elapsed().as_secs_f64())
}

fn view_together(address: &str) -> Result<()> {
    let seen = std::thread::scope(|scope| {
        let viewers: Vec<_> = (0..VIEWERS).map(|_| scope.spawn(|| view(address))).collect();
        viewers.into_iter().map(|viewer| viewer.join().unwrap()).collect::<Result<Vec<_>>>()
    })?;
    let (rows, bytes) = seen.into_iter().min().context("no viewer")?;
    let [rows, kilobytes] = [rows as f64, bytes as f64 / 1e3].map(|sum| sum / WATCHED.as_secs_f64());
    println!("The viewer that got least got {rows:.1} rows and {kilobytes:.0} kB a second.");
    Ok(())
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("scene.toml"), scene())?;
    let arguments = "demo scene.toml --channels 2000 --frame 50ms --duration 2m --format text --web=0";
    let mut command = Command::new(env!("CARGO_BIN_EXE_sparsense"));
    command
        .args(arguments.split(' '))
        .current_dir(folder.path())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let mut run = command.spawn()?;
    let mut said = BufReader::new(run.stderr.take().context("no pipe")?).lines().map_while(Result::ok);
    let url = said.find(|line| line.contains("http://")).context("it served no page")?;
    let viewed = load(run.id(), || view_together(url.split('/').nth(2).context("no address")?))?;
    let alone = load(run.id(), || {
        std::thread::sleep(WATCHED);
        Ok(())
    })?;
    println!(
        "With no viewer the whole run takes {alone:.1}% of a core, and {VIEWERS} add {:.1}%.",
        viewed - alone
    );
    run.kill()?;
    run.wait()?;
    Ok(())
}
