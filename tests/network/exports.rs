use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::broker::Broker;
use crate::desk::Desk;
use crate::site::{CHANNELS, Run, shows};
use crate::wire::Listener;

fn scrape(address: &str) -> String {
    let (mut stream, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut page).unwrap();
    page
}

#[test]
fn a_replay_publishes_what_it_prints() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let listener = Listener::new(broker.port, "lab/#");
    let options =
        format!("--channels 40 --duration 2s --format json --prefix lab --broker 127.0.0.1:{}", broker.port);
    let mut replay = Run::start(&mut desk.command(&format!("replay scene.toml {options}")));
    assert_eq!((replay.end().0, replay.frames.len()), (Some(0), 40));
    let next = |kind| {
        serde_json::from_str::<Value>(&listener.next_on(&format!("lab/centres/monitor/{kind}"))).unwrap()
    };
    assert!(replay.frames.iter().all(|frame| *frame == next("frame")));
    assert_eq!((&next("event")["type"], &next("summary")["frames"]), (&"event".into(), &40.into()));
    assert_eq!(listener.next_on("lab/centres/monitor/status"), "offline");
}

#[test]
fn a_centre_publishes_and_counts_what_it_drops() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let listener = Listener::new(broker.port, "sparsense/centres/#");
    listener.publish("sparsense/nodes/big/announce", vec![b' '; 2 << 20], true);
    listener.publish("sparsense/nodes/new/announce", r#"{"version":2}"#, true);
    let mut centre = desk.fuse(broker.port, "--metrics 0 --publish changes");
    let line = centre.says("metrics are at http://127.0.0.1:");
    let address = line.split('/').nth(2).unwrap();
    let _node = desk.node(broker.port, "a", "");
    centre.says("upgrade sparsense");
    centre.until(shows(&CHANNELS[..1]));
    while !shows(&CHANNELS[..1])(
        &serde_json::from_str(&listener.next_on("sparsense/centres/fuse/frame")).unwrap(),
    ) {}

    centre.take(10);
    let page = scrape(address);
    for sample in [
        r#"sparsense_dropped_messages_total{cause="oversized"} 1"#,
        r#"sparsense_dropped_messages_total{cause="malformed"} 1"#,
        r#"sparsense_node_loss_ratio{node="a"}"#,
        r#"sparsense_channels{band="99.9M:100.1M:5k",state="busy"}"#,
    ] {
        assert!(page.contains(sample), "{sample} in {page}");
    }
    assert!(centre.stop().contains("1 malformed, 1 oversized"));
}
