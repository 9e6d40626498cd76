//! Uplinks and a hub on a simulated network.

mod changes;
mod packets;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::control::OFFLINE;
use super::hub::Cause;
use super::mqtt::Message;
use super::simulation::{Network, SimulatedNode, lose, those};
use crate::model::frame::{Frame, NodeStatus, State};
use crate::recovery::UpdateMode;

fn three() -> Vec<SimulatedNode> {
    vec![SimulatedNode::new(0, 70, [5]), SimulatedNode::new(1, 70, [30]), SimulatedNode::new(2, 70, [60])]
}

#[test]
fn sparse_and_dense_reports_survive_loss_at_any_packet_size_with_or_without_advice() {
    let cases = [
        (70, 30, 1200, true),
        (600, 50, 51, false),
        (80, 1, 51, true),
        (120, 1, 1200, false),
        (12, 1, 51, true),
    ];
    let both_ways = |case| [(case, UpdateMode::Dynamic), (case, UpdateMode::Full)];
    for ((channels, step, packet_bytes, two_way), update) in cases.into_iter().flat_map(both_ways) {
        let hears = || (0..channels * 4 / 5).step_by(step);
        let site = SimulatedNode::with(0, channels, hears(), |sending, _| {
            (sending.packet_bytes, sending.update) = (packet_bytes, update);
        });
        let mut network = Network { two_way, ..Network::new(vec![site]) };
        let frames = network.run(310, |messages, rng| {
            assert!(messages.iter().all(|message| message.retained || message.payload.len() <= packet_bytes));
            lose(0.3)(messages, rng);
        });
        let right =
            |frame: &&Frame| hears().eq(those(frame, State::Busy)) && those(frame, State::Unknown).is_empty();
        assert!(frames.iter().filter(right).count() >= 297, "{channels} channels in {packet_bytes} bytes");
        assert!(
            frames.iter().all(|frame| hears().all(|channel| frame.bands[0].states[channel] != State::Free))
        );
        let loss = frames.last().unwrap().nodes[0].link.unwrap().loss;
        assert!((0.2..0.4).contains(&loss), "{loss}");
    }
}

#[test]
fn nodes_add_measurements_under_loss_and_shed_them_after() {
    let mut network = Network::new(three());
    let mut packets_a_report = |ticks, loss| {
        let mut sent = 0;
        let frames = network.run(ticks, |messages, rng| {
            sent = messages.iter().filter(|message| !message.retained).count();
            lose(loss)(messages, rng);
        });
        assert!(
            frames
                .iter()
                .all(|frame| those(frame, State::Free).iter().all(|free| ![5, 30, 60].contains(free)))
        );
        sent / 3
    };
    assert_eq!(packets_a_report(30, 0.0), 1);
    assert!(packets_a_report(60, 0.3) >= 5);
    assert_eq!(packets_a_report(500, 0.0), 1);
}

#[test]
fn a_node_whose_margin_chokes_its_link_is_told_to_drop_it() {
    let mut queue = std::collections::VecDeque::new();
    let frames = Network::new(vec![SimulatedNode::new(0, 70, [5])]).run(200, |messages, _| {
        queue.extend(messages.extract_if(.., |message| !message.retained));
        messages.extend(queue.drain(..queue.len().min(2)));
        queue.drain(..queue.len().saturating_sub(80));
    });
    assert!(frames[150..].iter().all(|frame| those(frame, State::Busy) == [5]));
}

#[test]
fn late_doubled_and_reordered_packets_do_no_harm() {
    let mut held: Vec<Message> = Vec::new();
    let mut seen: Vec<Message> = Vec::new();
    let mut network = Network::new(three());
    let frames = network.run(100, |messages, rng| {
        seen.extend(messages.iter().cloned());
        let (now, later) = messages.drain(..).partition(|message| message.retained || rng.random());
        *messages = [now, std::mem::replace(&mut held, later)].concat();
        messages.extend((0..10).map(|_| seen[rng.random_range(0..seen.len())].clone()));
        messages.sort_by_key(|message| !message.retained);
        let packets = messages.partition_point(|message| message.retained);
        messages[packets..].shuffle(rng);
    });
    assert!(frames.iter().all(|frame| those(frame, State::Busy) == [5, 30, 60]));
    assert!(frames.iter().all(|frame| those(frame, State::Unknown).is_empty()));
    assert!(network.traffic.dropped(Cause::Late) > 0 && network.traffic.dropped(Cause::Duplicate) > 0);
}

#[test]
fn a_silent_node_holds_channels_until_it_is_lost_and_is_forgotten_in_the_end() {
    let mut network = Network::new(three());
    network.last(20);
    network.sites.pop();
    let frame = network.last(20);
    assert_eq!((those(&frame, State::Busy), those(&frame, State::Free)), (vec![5, 30], vec![]));
    let frame = network.last(25);
    assert_eq!((those(&frame, State::Free).len(), frame.nodes[2].status), (68, NodeStatus::Lost));

    network.sites.clear();
    for node in ["0", "1"] {
        let topic = format!("s/nodes/{node}/status");
        network.hub.receive(&topic, OFFLINE, network.now_ms).unwrap();
    }
    let frame = network.last(12);
    assert!(those(&frame, State::Unknown).len() == 70 && frame.nodes[0].status == NodeStatus::Lost);
    network.last(12_000);
    assert!(network.hub.is_idle());
}

#[test]
fn after_an_outage_the_first_node_back_does_not_free_what_the_last_hears() {
    let mut network = Network::new(three());
    network.last(20);
    let mut queued = Vec::new();
    network.run(100, |messages, _| queued.append(messages));
    network.hub.connected(network.now_ms);
    network.run(1, |messages, _| messages.extend(queued.drain(..).filter(|old| old.topic.contains("/0/"))));
    let mut frames = network.run(15, |messages, _| messages.retain(|message| !message.topic.contains("/2/")));
    frames.extend(network.run(15, |_, _| {}));
    assert!(frames.iter().all(|frame| frame.bands[0].states[60] != State::Free));
    assert_eq!(those(frames.last().unwrap(), State::Busy), [5, 30, 60]);
    assert_eq!(frames.last().unwrap().nodes[0].link.unwrap().late, 0.0);
}

#[test]
fn nodes_may_differ_in_band_and_frame_length() {
    let slow =
        |number, channels, hears| SimulatedNode::with(number, channels, [hears], |_, it| it.frame_ms = 1000);
    let frames = Network::new(vec![SimulatedNode::new(0, 70, [5]), slow(1, 70, 30), slow(2, 20, 9)])
        .run(100, |_, _| {});
    for frame in &frames[20..] {
        assert_eq!((frame.interval.duration_s, those(frame, State::Busy)), (0.05, vec![5, 30]));
        assert!(those(frame, State::Unknown).is_empty() && frame.bands[1].states[9] == State::Busy);
    }
}

#[test]
fn a_burst_is_shown_even_when_a_later_pass_ends_in_the_same_frame() {
    let mut network = Network::new(vec![SimulatedNode::new(0, 70, [5])]);
    let mut sweep = SimulatedNode::with(1, 70, [], |_, it| (it.sweeps, it.frame_ms) = (true, 100));
    network.run(2, |_, _| {});
    let now_ms = network.now_ms;
    let mut messages = sweep.send(now_ms);
    sweep.frame_ms = 10;
    for (hears, after_ms) in [(vec![30], 10), (vec![], 20)] {
        sweep.hears = hears;
        messages.extend(sweep.send(now_ms + after_ms));
    }
    let frames = network.run(20, |sent, _| sent.append(&mut messages));
    assert!(frames.iter().any(|frame| those(frame, State::Busy) == [5, 30]));
}

#[test]
fn a_wrong_clock_is_measured_and_named() {
    for (error_ms, words) in
        [(-3000, "after their frames end"), (3000, "before their frames end"), (60_000, "NTP")]
    {
        let wrong = SimulatedNode::with(1, 70, [30], |_, announcement| announcement.start_ms += error_ms);
        let mut network = Network::new(vec![SimulatedNode::new(0, 70, [5]), wrong]);
        let frame = network.last(60);
        assert_eq!((those(&frame, State::Busy), those(&frame, State::Unknown)), (vec![5], vec![]));
        assert_eq!(frame.nodes[1].status, NodeStatus::Lost);
        assert_eq!(frame.nodes[1].link.unwrap().clock_offset_s, error_ms as f64 / 1e3);
        assert!(network.hub.take_warnings().iter().any(|text| text.contains(words)));
    }
}

#[test]
fn junk_and_floods_are_counted_and_their_sender_is_flagged() {
    let mut network = Network::new(three());
    let frames = network.run(60, |messages, rng| {
        messages.retain(|message| message.retained || !message.topic.contains("/2/"));
        let junk = |bytes, rng: &mut ChaCha8Rng| {
            Message::new("s/nodes/2/reports/0".to_owned(), (0..bytes).map(|_| rng.random()).collect())
        };
        messages.extend((0..1000).map(|count| junk(if count == 0 { 1401 } else { count % 60 }, rng)));
    });
    let last = frames.last().unwrap();
    assert_eq!((those(last, State::Busy), those(last, State::Unknown)), (vec![5, 30], vec![]));
    assert_eq!(last.nodes[2].status, NodeStatus::Suspect);
    assert_eq!(network.traffic.dropped(Cause::Oversized), 60);
    assert!(
        network.traffic.dropped(Cause::Flood) > 15_000 && network.traffic.dropped(Cause::Malformed) > 30_000
    );
}

#[test]
fn a_centre_that_missed_the_announcement_asks_for_it() {
    let mut network = Network { two_way: false, ..Network::new(three()) };
    network.run(600, |messages, _| messages.clear());
    network.two_way = true;
    assert_eq!(those(&network.last(15), State::Busy), [5, 30, 60]);
}

#[test]
fn shards_together_give_the_single_centres_answer() {
    let last = |shard: &str| {
        let sites =
            vec![SimulatedNode::new(0, 2000, [5, 700]), SimulatedNode::new(1, 2000, [700, 1200, 1999])];
        Network::sharded(sites, shard.parse().unwrap()).last(15).bands.remove(0).states
    };
    let (whole, shards) = (last("1/1"), ["1/3", "2/3", "3/3"].map(last));
    for (channel, state) in whole.iter().enumerate() {
        let known = shards.iter().map(|states| &states[channel]).filter(|&&state| state != State::Unknown);
        assert!(known.eq([state]));
    }
}
