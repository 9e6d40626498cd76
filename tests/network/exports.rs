use std::io::Write;
use std::net::TcpStream;

use serde_json::Value;

use crate::broker::Broker;
use crate::desk::Desk;
use crate::process::{PATIENCE, wait_until};
use crate::site::{CHANNELS, Run, shows};
use crate::wire::Listener;

/// The address in the next line that the run says with these words.
fn address_after(run: &Run, words: &str) -> String {
    run.says(&format!("{words} http://127.0.0.1:")).split('/').nth(2).unwrap().to_owned()
}

/// A connection that has sent this much, and has read nothing.
fn sent(address: &str, request: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    stream
}

fn ask(address: &str, request: &str) -> String {
    std::io::read_to_string(sent(address, &format!("{request}\r\n\r\n"))).unwrap()
}

fn scrape(address: &str) -> String {
    ask(address, "GET /metrics HTTP/1.0")
}

/// Whether the server has hung up. Only a second byte can tell, as the first brings the refusal.
fn is_dropped(mut stream: &TcpStream) -> bool {
    (0..2).any(|_| stream.write_all(b"x").is_err())
}

/// Asks for far more than the system's buffers hold, and never reads it.
fn never_reading(address: &str, path: &str) -> TcpStream {
    sent(address, &format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").repeat(1000))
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
    let mut centre = desk.fuse(broker.port, "--metrics 0 --web 0 --publish changes");
    let [address, web] = ["metrics are at", "page is at"].map(|words| address_after(&centre, words));
    let _node = desk.node(broker.port, "a", "");
    centre.says("upgrade sparsense");
    centre.until(shows(&CHANNELS[..1]));
    while !shows(&CHANNELS[..1])(
        &serde_json::from_str(&listener.next_on("sparsense/centres/fuse/frame")).unwrap(),
    ) {}

    centre.take(10);
    let page = scrape(&address);
    for sample in [
        r#"sparsense_dropped_messages_total{cause="oversized"} 1"#,
        r#"sparsense_dropped_messages_total{cause="malformed"} 1"#,
        r#"sparsense_node_loss_ratio{node="a"}"#,
        r#"sparsense_channels{band="99.9M:100.1M:5k",state="busy"}"#,
    ] {
        assert!(page.contains(sample), "{sample} in {page}");
    }
    let news = ask(&web, "GET /news?tables=1 HTTP/1.0\r\nHost: localhost");
    assert!(news.contains("99.9M:100.1M:5k") && news.contains("Reports lost"), "{news}");
    assert!(centre.stop().contains("1 malformed, 1 oversized"));
}

/// A run in real time that serves both ports, and their addresses.
fn serving(desk: &Desk) -> (Run, [String; 2]) {
    let mut run =
        Run::start(&mut desk.command("demo scene.toml --channels 200 --format json --metrics 0 --web 0"));
    let addresses = ["metrics are at", "page is at"].map(|words| address_after(&run, words));
    run.take(10);
    (run, addresses)
}

#[test]
fn clients_that_stall_hold_up_nobody_and_are_dropped_in_time() {
    let desk = Desk::with_scene();
    let (mut run, [metrics, web]) = serving(&desk);
    let stalling = [
        sent(&metrics, ""),
        sent(&metrics, "GET /metrics HTTP/1.1\r\nHo"),
        never_reading(&metrics, "/metrics"),
        never_reading(&web, "/"),
    ];
    assert!(scrape(&metrics).contains("sparsense_frames_total"));
    assert!(ask(&web, "GET /news HTTP/1.0\r\nHost: localhost").contains("\"rows\":[{"));
    run.take(20);
    wait_until(|| stalling.iter().all(is_dropped));
    assert!(scrape(&metrics).contains("sparsense_skipped_frames_total 0\n"));
    run.stop();
}

#[test]
fn a_crowd_of_idle_connections_is_thinned_and_locks_nobody_out() {
    let desk = Desk::with_scene();
    let (mut run, [metrics, _]) = serving(&desk);
    let idle: Vec<_> = (0..600).map(|_| sent(&metrics, "")).collect();
    assert!(scrape(&metrics).contains("sparsense_frames_total"));
    wait_until(|| idle.iter().any(is_dropped));
    assert!(idle.iter().filter(|stream| !is_dropped(stream)).count() <= 128);
    drop(idle);
    assert!(scrape(&metrics).contains("sparsense_frames_total"));
    run.stop();
}

#[test]
fn the_live_page_is_read_only_and_answers_only_to_its_own_name() {
    let desk = Desk::with_scene();
    let (_run, [_, web]) = serving(&desk);
    for (request, status) in [
        ("GET / HTTP/1.0\r\nHost: localhost:1", "200"),
        ("GET /news?band=x&after=-1&most=99999999999999999999 HTTP/1.0\r\nHost: localhost", "200"),
        ("GET /news HTTP/1.0\r\nHost: site.example", "403"),
        ("GET /news HTTP/1.0", "403"),
        ("POST /news HTTP/1.0\r\nHost: localhost", "405"),
        ("GET /scene.toml HTTP/1.0\r\nHost: localhost", "404"),
    ] {
        assert_eq!(ask(&web, request).split(' ').nth(1), Some(status), "{request}");
    }
    let taken = Run::start(&mut desk.command(&format!("demo scene.toml --web {web}"))).end();
    assert!(taken.0 == Some(1) && taken.1.contains("give --web another port"), "{taken:?}");
}
