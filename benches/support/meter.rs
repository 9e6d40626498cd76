//! Meters real nodes on their way to a real broker and centre, with the headers of MQTT, TCP and IP.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{sleep, spawn};
use std::time::Duration;

use anyhow::Result;

use crate::broker::Broker;
use crate::process::Process;

/// IPv4 and TCP with timestamps, as Linux sends them. A bare acknowledgement takes the same.
const HEADER_BYTES: u64 = 52;

/// A node starts with a margin against loss and announces itself often, which is no part of a day's cost.
const SETTLING: Duration = Duration::from_secs(65);

/// Bytes from the node, and to it.
type Counts = Arc<[AtomicU64; 2]>;

/// A port that leads to the broker's. What is read at one time counts as a segment, acknowledged by itself.
fn relay(broker: u16, counts: Counts) -> Result<u16> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let port = listener.local_addr()?.port();
    spawn(move || -> Result<()> {
        let ends = [listener.accept()?.0, TcpStream::connect(("127.0.0.1", broker))?];
        for way in 0..2 {
            let (mut from, mut to, counts) =
                (ends[way].try_clone()?, ends[1 - way].try_clone()?, counts.clone());
            to.set_nodelay(true)?;
            spawn(move || {
                let mut segment = [0; 1448];
                while let Ok(bytes @ 1..) = from.read(&mut segment)
                    && to.write_all(&segment[..bytes]).is_ok()
                {
                    counts[way].fetch_add(HEADER_BYTES + bytes as u64, Ordering::Relaxed);
                    counts[1 - way].fetch_add(HEADER_BYTES, Ordering::Relaxed);
                }
            });
        }
        Ok(())
    });
    Ok(port)
}

/// 500 channels with so many steady carriers, and with any, one more that goes on or off each second.
fn scene(steady: usize) -> String {
    let carrier = |channel: usize, keying: &str| {
        let hz = 99_751_000 + 1000 * channel - 500;
        format!("[[transmitter]]\nfrequency = {hz}\nwidth = '1k'\ncarrier = true\nsnr-db = 25\n{keying}\n")
    };
    let mut scene = "center = '100M'\nrate = '640k'\nband = '99.75M:100.25M:1k'\n".to_owned();
    scene.extend((0..steady).map(|number| carrier(7 + 43 * number, "")));
    scene.extend((steady > 0).then(|| carrier(470, "on = '1s'\noff = '1s'")));
    scene
}

pub fn run(seconds: u64) -> Result<()> {
    if seconds == 0 {
        return Ok(());
    }
    let (broker, folder) = (Broker::open(), tempfile::tempdir()?);
    std::fs::write(folder.path().join("demo.toml"), include_str!("../../configs/demo-scene.toml"))?;
    std::fs::write(folder.path().join("steady.toml"), scene(10))?;
    std::fs::write(folder.path().join("quiet.toml"), scene(0))?;
    let start = |arguments: String, port: u16| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sparsense"));
        command.args(arguments.split_whitespace()).arg(format!("--broker=127.0.0.1:{port}"));
        command.current_dir(folder.path()).stdout(Stdio::null()).spawn().map(Process)
    };
    let _centre = start("fuse --wait 2s --format json --publish none".to_owned(), broker.port)?;
    let mut nodes = Vec::new();
    for (scene, options) in [
        ("demo", ""),
        ("demo", "--batch 1s"),
        ("steady", ""),
        ("steady", "--batch 1s"),
        ("quiet", "--batch 1s"),
        ("quiet", "--batch 10s"),
    ] {
        let (counts, id) = (Counts::default(), nodes.len());
        let arguments = format!("node {scene}.toml --pick 1 --id site{id} {options}");
        nodes.push((scene, options, start(arguments, relay(broker.port, counts.clone())?)?, counts));
    }
    sleep(SETTLING);
    nodes.iter().flat_map(|node| node.3.iter()).for_each(|count| count.store(0, Ordering::Relaxed));
    sleep(Duration::from_secs(seconds));
    println!("\nMB a day: from the node, and both ways");
    for (scene, options, _, counts) in &nodes {
        let [up, down] =
            [0, 1].map(|way| counts[way].load(Ordering::Relaxed) as f64 / seconds as f64 * 86_400.0 / 1e6);
        println!("{scene:7} {options:14} {up:6.1} {:6.1}", up + down);
    }
    Ok(())
}
