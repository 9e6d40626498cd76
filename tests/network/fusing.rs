use serde_json::Value;

use crate::broker::Broker;
use crate::desk::{Desk, PROGRAM};
use crate::radios::with_stand_ins;
use crate::site::{CHANNELS, Run, busy, shows, unknown};
use crate::wire::{Listener, lossy_relay};

fn is_blank(frame: &Value) -> bool {
    unknown(frame).len() == 40
}

#[test]
fn three_nodes_make_one_picture_that_comes_back_after_every_kill() {
    let (desk, mut broker) = (Desk::with_scene(), Broker::open());
    let port = broker.port;
    let mut nodes = Vec::from(["a", "b", "c"].map(|id| desk.node(port, id, "--position -33.9,18.4")));
    let mut centre = desk.fuse(port, "");
    let first = centre.until(shows(&CHANNELS));
    assert_eq!((&first["nodes"], &first["duration_s"]), (&3.into(), &0.05.into()));
    assert_eq!(first["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_millisecond() % 50, 0);
    assert!(centre.take(20).iter().all(|frame| busy(frame).iter().all(|channel| CHANNELS.contains(channel))));

    broker.process = None;
    centre.until(is_blank);
    broker.start();
    centre.until(shows(&CHANNELS));

    drop(centre);
    let mut centre = desk.fuse(port, "");
    centre.until(shows(&CHANNELS));

    let listener = Listener::new(port, "sparsense/nodes/c/+");
    assert!(listener.next_on("sparsense/nodes/c/announce").contains(r#""latitude":-33.9"#));
    nodes.pop();
    while listener.next_on("sparsense/nodes/c/status") != "offline" {}
    centre.until(|frame| shows(&CHANNELS[..2])(frame) && frame["node_status"]["c"] == "lost");
    centre.says("node c is lost");
    nodes.push(desk.node(port, "c", ""));
    centre.until(shows(&CHANNELS));

    nodes.iter_mut().for_each(|node| drop(node.stop()));
    centre.until(is_blank);
    centre.stop();
}

#[test]
fn three_packets_in_ten_can_be_lost_and_the_log_replays_through_every_method() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let mut centre = desk.fuse(broker.port, "--log-reports reports.h5");
    let relay = lossy_relay(broker.port, 0.3);
    let _nodes = [("a", "--update full"), ("b", "--packet-size 51"), ("c", "--margin 30% --batch 100ms")]
        .map(|(id, options)| desk.node(relay, id, options));
    centre.until(|frame| frame["nodes"] == 3);
    let frames = centre.take(200);
    assert!(frames.iter().filter(|frame| shows(&CHANNELS)(frame)).count() >= 198, "{}", centre.stop());
    let is_not_free = |frame, channel| busy(frame).contains(channel) || unknown(frame).contains(channel);
    assert!(frames.iter().all(|frame| CHANNELS.iter().all(|channel| is_not_free(frame, channel))));
    centre.stop();

    for method in ["auto", "joint", "completion"] {
        let mut replay =
            Run::start(&mut desk.command(&format!("replay reports.h5 --format json --method {method}")));
        let (status, said) = replay.end();
        assert_eq!((status, said.contains("stands in")), (Some(0), method == "completion"), "{said}");
        assert_eq!(replay.frames.len(), centre.frames.len());
        let differ = |pair: &(&Value, &Value)| {
            if method == "auto" { pair.0 != pair.1 } else { busy(pair.0) != busy(pair.1) }
        };
        let allowed = if method == "auto" { 0 } else { 4 };
        assert!(replay.frames.iter().zip(&centre.frames).filter(differ).count() <= allowed, "{method}");
    }
}

#[test]
fn a_node_batches_until_a_centre_wants_whole_reports() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let mut centre = desk.fuse(broker.port, "");
    let node = desk.node(broker.port, "a", "--batch 1s");
    centre.until(shows(&CHANNELS[..1]));
    let numbers =
        |frames: Vec<Value>| frames.iter().map(|it| it["measurements"].as_u64().unwrap()).sum::<u64>();
    centre.take(100);
    let followed = numbers(centre.take(40));

    let mut older = desk.fuse(broker.port, "--update full --publish none");
    node.says("whole and unbatched");
    older.until(shows(&CHANNELS[..1]));
    older.take(40);
    assert!(numbers(older.take(40)) > 3 * followed, "{followed}");
}

#[test]
fn shards_together_give_the_single_centres_answer() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let mut centres = ["1/1", "1/2", "2/2"].map(|shard| desk.fuse(broker.port, &format!("--shard {shard}")));
    let node = |id| {
        let arguments = format!(
            "node scene.toml --channels 1000 --frame 200ms --id {id} --broker 127.0.0.1:{}",
            broker.port
        );
        Run::start(&mut desk.command(&arguments))
    };
    let _nodes = ["a", "c"].map(node);
    centres.iter_mut().for_each(|centre| drop(centre.until(|frame| frame["nodes"] == 2)));
    let whole = centres[0].take(10).pop().unwrap();
    let [one, two] = [1, 2].map(|shard| centres[shard].until(|frame| frame["time"] == whole["time"]));
    let mut joined = [busy(&one), busy(&two)].concat();
    joined.sort_unstable();
    assert!(!busy(&one).is_empty() && !busy(&two).is_empty() && joined == busy(&whole));
    let unknown_to_both: Vec<_> = unknown(&one).into_iter().filter(|it| unknown(&two).contains(it)).collect();
    assert!(unknown(&one).len() >= 500 && unknown(&two).len() >= 500 && unknown_to_both == unknown(&whole));
}

#[test]
fn a_sweep_log_is_a_node_with_its_own_pace_and_band() {
    let (desk, broker) = (Desk::with_scene(), Broker::open());
    let row = |second: usize| {
        let db =
            |bin: usize| if bin == 20 { -20.0 } else { -50.0 + ((bin * 7 + second * 3) % 5) as f64 / 10.0 };
        let powers: Vec<_> = (0..64).map(|bin| db(bin).to_string()).collect();
        format!("2026-03-01, 12:00:{second:02}, 88000000, 88640000, 10000, 4000, {}\n", powers.join(", "))
    };
    desk.save("sweep.csv", (0..60).map(row).collect::<String>());
    let mut centre = desk.fuse(broker.port, "");
    let _log =
        Run::start(&mut desk.command(&format!("node sweep.csv --id log --broker 127.0.0.1:{}", broker.port)));
    let _radio = desk.node(broker.port, "a", "");
    centre.until(|frame| frame["channels"] == 40 && shows(&CHANNELS[..1])(frame));
    centre.until(|frame| frame["channels"] == 64 && frame["duration_s"] == 0.05 && shows(&[20])(frame));
}

#[test]
fn a_node_with_a_live_radio_keeps_to_the_centres_grid() {
    let (desk, broker) = (Desk::new(), Broker::open());
    let mut centre = desk.fuse(broker.port, "");
    let flags =
        format!("node --id roof --device rtlsdr --band 446M:446.2M:12.5k --broker 127.0.0.1:{}", broker.port);
    let mut node =
        Run::start(with_stand_ins(PROGRAM).args(flags.split(' ')).env("FAKE_RTL_TONES", "446.10625e6:-20"));
    let frame = centre.until(shows(&[8]));
    assert_eq!(frame["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_millisecond() % 50, 0);
    node.stop();
    centre.until(|frame| frame["node_status"]["roof"] == "lost");
}

#[test]
fn the_frozen_report_log_replays() {
    let log = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/report-log-v1.h5");
    let desk = Desk::with_scene();
    let mut replay = Run::start(desk.command("replay --format json").arg(log));
    assert_eq!(replay.end().0, Some(0));
    assert!(replay.frames.iter().filter(|frame| shows(&CHANNELS)(frame)).count() >= 5);

    let newer = desk.path("newer.h5");
    std::fs::write(&newer, std::fs::read(log).unwrap()).unwrap();
    hdf5::File::open_rw(&newer).unwrap().attr("version").unwrap().write_scalar(&3u32).unwrap();
    let (status, said) = Run::start(&mut desk.command("replay newer.h5")).end();
    assert!(status == Some(1) && said.contains("upgrade"), "{said}");
}

#[test]
fn a_report_log_that_another_program_changed_replays_with_a_warning() {
    let (desk, frozen) = (Desk::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/report-log-v2.h5"));
    let replay = || {
        let mut run = Run::start(&mut desk.command("replay log.h5 --format json"));
        (run.end().1.contains("without its checksums"), run.frames)
    };
    std::fs::write(desk.path("log.h5"), std::fs::read(frozen).unwrap()).unwrap();
    let (warns, frames) = replay();
    assert!(!warns && !frames.is_empty());
    hdf5::File::open_rw(desk.path("log.h5")).unwrap().new_attr::<u8>().create("mine").unwrap();
    assert_eq!(replay(), (true, frames));
}

#[test]
fn from_and_until_pick_frames_of_a_report_log_without_changing_them() {
    let desk = Desk::new();
    let replay = |flags: &str| {
        let log = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/report-log-v1.h5");
        let mut run = Run::start(desk.command(&format!("replay --format json {flags}")).arg(log));
        let (status, said) = run.end();
        (status, said, run.frames)
    };
    // Its frames last 50 ms, and the first starts at 1.25 s.
    let (_, _, whole) = replay("");
    for (flags, wanted) in [
        ("--from 1.4s", &whole[3..]),
        ("--from 1.4s --until 1.6s", &whole[3..7]),
        ("--from 2026-12-20T03:15:24.4Z --duration 0.2s", &whole[3..7]),
    ] {
        let (status, said, frames) = replay(flags);
        assert_eq!((status, &frames[..]), (Some(0), wanted), "{flags}: {said}");
    }
    let (status, said, _) = replay("--from 1h");
    assert!(status == Some(2) && said.contains("no frames after --from"), "{said}");
}

#[test]
fn wrong_usage_is_refused_with_the_remedy() {
    let desk = Desk::with_scene();
    let node = format!("node scene.toml --broker 127.0.0.1:{}", crate::broker::free_port());
    for (arguments, words) in [
        ("fuse".to_owned(), "--broker"),
        (format!("{node} --id x"), "--pick one of a, b, c"),
        (format!("{node} --id a/#"), "letters"),
        (format!("{node} --id a --converter-offset 1M --converter-offset 2M"), "--converter-offset once"),
        (format!("{node} --id a --packet-size 50"), "51"),
        (format!("{node} --id a --frame 12.5ms"), "whole milliseconds"),
        (format!("{node} --id a --measurements 9 --margin 10%"), "--measurements auto"),
        (format!("{node} --id a --batch 1s --update full"), "follow change"),
        (format!("{node} --id a --batch 50ms"), "longer than a frame"),
        (format!("{node} --id a --batch 2m"), "60s"),
        (format!("{node} --id a --ca ca.pem"), "mqtts://"),
    ] {
        let (status, said) = Run::start(&mut desk.command(&arguments)).end();
        assert!(status == Some(2) && said.contains(words), "{arguments}: {said}");
    }
}
