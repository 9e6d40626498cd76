//! 1,000 nodes, 1,000 channels and 10 frames a second, through Mosquitto into `sparsense fuse` on one core.
//! A number as the argument sets the seconds.

#[path = "../tests/support/broker.rs"]
mod broker;
#[path = "../tests/support/process.rs"]
mod process;
#[path = "support/usage.rs"]
mod usage;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use sparsense::internals::mqtt::{Address, Broker, Client, Message, Role, TlsFiles};
use sparsense::internals::now_ms;
use sparsense::internals::packet::changes::ChangePacket;
use sparsense::internals::simulation::{START_MS, SimulatedNode, steady_db};
use sparsense::internals::uplink::Margin;
use usage::Usage;

const NODES: u32 = 1000;
const CHANNELS: usize = 1000;
const FRAME_MS: i64 = 100;
const WAIT_MS: i64 = 500;
const SCRIPT_FRAMES: usize = 50;

/// Each node hears so many of a hundred transmitters, and once a second it hears one for another.
const HEARD: usize = 20;

/// A stretch of frames, as each packet's session, topic and content, and the announcements that go before.
/// They are made beforehand, so that the nodes take little of the machine that is being measured.
struct Script {
    announcements: Vec<Message>,
    frames: Vec<Vec<(u32, String, ChangePacket)>>,
}

fn script() -> Script {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut script = Script { announcements: Vec::new(), frames: vec![Vec::new(); SCRIPT_FRAMES] };
    for number in 0..NODES {
        let hears = sample(&mut rng, 100, HEARD).into_iter().map(|transmitter| 10 * transmitter);
        let mut site = SimulatedNode::with(number, CHANNELS, hears, |sending, announcement| {
            (sending.margin, announcement.frame_ms) = (Some(Margin::Fixed(0.0)), FRAME_MS as u32);
        });
        site.level_db = steady_db;
        for (count, frame) in (1..).zip(&mut script.frames) {
            if rng.random_ratio(FRAME_MS as u32, 1000) {
                site.hears[rng.random_range(0..HEARD)] = 10 * rng.random_range(0..100);
            }
            for message in site.send(START_MS + count * FRAME_MS) {
                match ChangePacket::decode(&message.payload, number) {
                    Ok(packet) => frame.push((number, message.topic, packet)),
                    Err(_) if count == 1 => script.announcements.push(message),
                    Err(_) => {}
                }
            }
        }
    }
    script
}

/// Plays the script over and over, stamped with the present.
fn send(client: &Client, Script { announcements, frames }: Script) {
    let (first_ms, mut announcements) = ((now_ms() / 1000 + 2) * 1000, Some(announcements));
    for (start_ms, frame) in (first_ms..).step_by(FRAME_MS as usize).zip(frames.into_iter().cycle()) {
        std::thread::sleep(Duration::from_millis((start_ms + FRAME_MS - now_ms()).max(0) as u64));
        client.publish(announcements.take().into_iter().flatten());
        client.publish(frame.into_iter().map(|(session, topic, mut packet)| {
            packet.series.start_ms = start_ms as u32;
            Message::new(topic, packet.encode(session))
        }));
    }
}

fn main() -> Result<()> {
    let seconds: i64 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(60).max(8);
    let (script, frames) = (script(), seconds * 1000 / FRAME_MS);
    let mosquitto = broker::Broker::open();
    let url = format!("mqtt://127.0.0.1:{}", mosquitto.port);
    let mut command = Command::new("taskset");
    command.args(["-c", "0", env!("CARGO_BIN_EXE_sparsense"), "fuse", "--prefix", "s", "--format", "json"]);
    command.args(["--broker", &url, "--duration", &(seconds + 10).to_string()]);
    let mut centre = process::Process(command.stdout(Stdio::piped()).spawn()?);

    let role = Role { status_topic: None, subscriptions: Vec::new(), shelf_life: Duration::from_secs(2) };
    let (client, connection) =
        Client::new(&Broker::new(Address::parse(&url)?, None, &TlsFiles::default())?, role);
    std::thread::spawn(|| connection.run());
    std::thread::spawn(move || send(&client, script));

    println!("frames  whole  most behind  share of a core  resident");
    let mut lines = BufReader::new(centre.0.stdout.take().expect("it is piped")).lines();
    let (mut cpu_s, mut quarters) = (0.0, Vec::new());
    for _ in 0..4 {
        let (mut whole, mut behind_ms) = (0, 0);
        for _ in 0..frames / 4 {
            let frame = loop {
                let line: Value = serde_json::from_str(&lines.next().expect("the centre is running")?)?;
                if line["type"] == "frame" {
                    break line;
                }
            };
            let time: jiff::Timestamp = frame["time"].as_str().unwrap_or_default().parse()?;
            behind_ms = behind_ms.max(now_ms() - time.as_millisecond() - FRAME_MS - WAIT_MS);
            whole += i64::from(frame["nodes"] == NODES && frame["unknown"] == Value::Array(Vec::new()));
        }
        let Usage { cpu_s: total_s, resident_mb, .. } = Usage::of(centre.0.id())?;
        let share = (total_s - std::mem::replace(&mut cpu_s, total_s)) / (seconds as f64 / 4.0);
        println!("{:6} {whole:6} {behind_ms:9} ms {:15.1}% {resident_mb:6.1} MB", frames / 4, 100.0 * share);
        quarters.push((whole, behind_ms, resident_mb));
    }
    let (whole, behind_ms, resident_mb) = quarters[3];
    ensure!(whole * 100 >= frames / 4 * 99 && behind_ms < WAIT_MS, "the centre did not keep up");
    ensure!(resident_mb < 1.1 * quarters[1].2, "the centre's memory grew");
    Ok(())
}
