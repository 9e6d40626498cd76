//! Reports that follow change: what they cost, and that they never mislead.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::link::mqtt::Message;
use crate::link::packet::changes::ChangePacket;
use crate::link::simulation::{Network, START_MS, SimulatedNode, TICK_MS, lose, steady_db, those};
use crate::link::uplink::Margin;
use crate::model::filter::mix;
use crate::model::frame::{Frame, NodeStatus, State};
use crate::recovery::UpdateMode;

const NO_MARGIN: Margin = Margin::Fixed(0.0);
const BATCHES: [Option<u32>; 2] = [None, Some(1000)];

fn is_right(frame: &Frame, busy: &[usize]) -> bool {
    those(frame, State::Busy) == busy && those(frame, State::Unknown).is_empty()
}

fn ten() -> Vec<usize> {
    (0..10).map(|number| 7 + 43 * number).collect()
}

/// Ten steady channels of 500 and one that changes each second: the payload a frame, and the share of frames right.
fn ten_and_one(margin: Margin, batch_ms: Option<u32>, loss: f64) -> (usize, f64) {
    let node = SimulatedNode::steady(0, 500, ten(), margin, batch_ms);
    let mut network = Network { two_way: false, ..Network::new(vec![node]) };
    let busy = |second: usize| [ten(), Vec::from_iter((second % 2 == 1).then_some(499))].concat();
    let (mut bytes, mut frames) = (0, Vec::new());
    for second in 0..100 {
        network.sites[0].hears = busy(second);
        frames.extend(network.run(20, |messages, rng| {
            bytes += messages.iter().filter(|it| !it.retained).map(|it| it.payload.len()).sum::<usize>();
            lose(loss)(messages, rng);
        }));
    }
    let right =
        frames.iter().filter(|frame| is_right(frame, &busy(frame.interval.offset_s as usize))).count();
    (bytes / 2000, right as f64 / frames.len() as f64)
}

#[test]
fn a_steady_band_costs_less_than_a_list_of_its_busy_channels() {
    const LIST_BYTES: usize = 60;
    let (bytes, right) = ten_and_one(NO_MARGIN, None, 0.0);
    assert!(bytes < LIST_BYTES / 2 && right == 1.0, "{bytes} {right}");
    let (bytes, right) = ten_and_one(NO_MARGIN, Some(1000), 0.0);
    assert!(bytes <= 5 && right == 1.0, "{bytes} {right}");
    // Six copies of a list get 99.9% through.
    for batch_ms in BATCHES {
        let (bytes, right) = ten_and_one(Margin::Auto, batch_ms, 0.3);
        assert!(bytes < 6 * LIST_BYTES && right >= 0.999, "{bytes} {right}");
    }
}

/// Levels of every kind, which last one frame or a few: none, faint, near the threshold, strong and in doubt.
fn restless_db(channel: usize, now_ms: i64) -> f32 {
    let draw = mix(channel as u64, (now_ms / (TICK_MS * (1 + channel as i64 % 7))) as u64);
    let share = f32::from(draw as u16) / 65_536.0;
    match draw >> 61 {
        0 | 1 => 0.0,
        2 => f32::NAN,
        3..=5 => 0.94 + 2.5 * share,
        6 => 3.0 + 147.0 * share,
        _ => steady_db(channel, now_ms),
    }
}

#[test]
fn states_are_those_of_every_level_sent_and_levels_are_within_a_db() {
    let run = |margin, batch_ms| {
        let node = |number: u32| {
            let hears = (0..600).step_by(29).chain([3, 4, 5 + number as usize]);
            let mut node = SimulatedNode::with(number, 600, hears, |sending, announcement| {
                (sending.margin, announcement.batch_ms) = (margin, batch_ms);
            });
            node.level_db =
                if number == 0 { restless_db } else { |channel, ms| restless_db(channel + 7, ms) };
            node
        };
        Network::new(Vec::from([0, 1].map(node))).run(140, |_, _| {})
    };
    // Whole reports of every level are cut at each unobserved channel, and none is lost.
    let all = run(None, None);
    assert!(
        [State::Busy, State::Unknown].iter().all(|&state| all.iter().any(|it| !those(it, state).is_empty()))
    );
    for batch_ms in BATCHES {
        let followed = run(Some(NO_MARGIN), batch_ms);
        assert!(followed.len() >= 100);
        for (ours, theirs) in followed.iter().zip(&all).map(|(a, b)| (&a.bands[0], &b.bands[0])) {
            assert!(ours.states == theirs.states && ours.measurements < theirs.measurements / 5);
            assert!(ours.snr_db.iter().zip(&theirs.snr_db).all(|(a, b)| (a - b).abs() < 0.9));
        }
    }
}

#[test]
fn a_centre_that_joins_a_one_way_link_says_unknown_and_is_right_within_two_seconds() {
    for (batch_ms, busy) in BATCHES.into_iter().flat_map(|ms| [(ms, ten()), (ms, Vec::from_iter(100..400))]) {
        for joins_after in 40..60 {
            let node = SimulatedNode::steady(0, 500, busy.clone(), NO_MARGIN, batch_ms);
            let mut network = Network { two_way: false, ..Network::new(vec![node]) };
            network.run(joins_after, |_, _| {});
            network.restart_centre();
            let frames = network.run(39, |_, _| {});
            assert!(is_right(frames.last().unwrap(), &busy), "{batch_ms:?} {joins_after}");
            assert!(frames.iter().all(|it| is_right(it, &busy) || those(it, State::Unknown).len() == 500));
        }
    }
}

#[test]
fn a_missed_change_is_made_up_from_the_next_few_frames_rows() {
    let node = SimulatedNode::steady(0, 500, ten(), NO_MARGIN, None);
    let mut network = Network { two_way: false, ..Network::new(vec![node]) };
    let mut frames = network.run(22, |_, _| {});
    network.sites[0].hears.push(499);
    frames.extend(network.run(1, |messages, _| messages.clear()));
    frames.extend(network.run(25, |_, _| {}));
    assert_eq!(frames[22].bands[0].states[499], State::Unknown);
    assert!(frames[25..].iter().all(|frame| is_right(frame, &network.sites[0].hears)));
}

#[test]
fn the_centre_waits_for_a_batch_and_still_notices_a_dead_node() {
    let nodes = [(0, None), (1, Some(2000))]
        .map(|(it, ms)| SimulatedNode::steady(it, 70, [5 + it as usize], NO_MARGIN, ms));
    let mut network = Network::new(nodes.into());
    let mut sent = 0;
    let frames = network.run(200, |messages, _| {
        sent += messages.iter().filter(|message| message.topic.contains("/1/reports")).count();
    });
    assert!(sent == 5 && frames.len() == 150 && frames.iter().all(|frame| is_right(frame, &[5, 6])));

    network.sites.pop();
    let frames = network.run(300, |_, _| {});
    let lost = frames.iter().position(|frame| frame.nodes[1].status == NodeStatus::Lost).unwrap();
    assert!(lost <= 50 + 4 * 40 && frames[..lost].iter().all(|it| it.bands[0].states[6] != State::Free));
    assert!(is_right(frames.last().unwrap(), &[5]));
    assert_eq!(network.now_ms - network.hub.decided_ms(), 500);
}

#[test]
fn a_node_sends_whole_reports_for_as_long_as_a_centre_wants_them() {
    let mut network = Network::new(vec![SimulatedNode::steady(0, 500, ten(), Margin::Auto, Some(1000))]);
    for (update, ticks) in [(UpdateMode::Full, 1500), (UpdateMode::Dynamic, 1300), (UpdateMode::Full, 60)] {
        network.settings.update = update;
        network.restart_centre();
        let mut follows = false;
        let frames = network.run(ticks, |messages, _| {
            messages
                .iter()
                .filter(|it| !it.retained)
                .for_each(|it| follows = ChangePacket::is_meant(&it.payload));
        });
        assert_eq!(follows, update == UpdateMode::Dynamic);
        assert!(frames[20..].iter().all(|frame| is_right(frame, &ten())));
    }
}

#[test]
fn a_node_whose_rows_are_nonsense_frees_nothing_until_it_is_flagged() {
    let nodes =
        [0, 1].map(|number| SimulatedNode::steady(number, 70, [5 + number as usize], NO_MARGIN, None));
    let frames = Network::new(nodes.into()).run(320, |messages, rng| {
        for message in messages.iter_mut().filter(|message| message.topic.contains("/1/reports")) {
            let mut packet = ChangePacket::decode(&message.payload, 1).unwrap();
            (packet.held.check, packet.held.values) =
                (rng.random(), (0..60).map(|_| rng.random_range(-99..99)).collect());
            message.payload = packet.encode(1);
        }
    });
    assert!(frames[..200].iter().all(|frame| those(frame, State::Free).is_empty()));
    let last = frames.last().unwrap();
    assert!(is_right(last, &[5]) && last.nodes[1].status == NodeStatus::Suspect);
}

/// One node hears nothing, and would free every channel if the other's stale or missing answer counted for nothing.
#[test]
fn a_million_frames_of_loss_reordering_and_restarts_never_free_a_busy_channel() {
    const CHANNELS: usize = 32;
    const FRAMES: usize = 1_000_000;
    let mut rng = ChaCha8Rng::seed_from_u64(16);
    let start = |rng: &mut ChaCha8Rng, hears: Vec<usize>, session: u32| {
        let (batch_ms, margin) =
            ([None, Some(150)][rng.random_range(0..2)], [0.0, 0.02][rng.random_range(0..2)]);
        let mut node = SimulatedNode::with(0, CHANNELS, hears, |sending, announcement| {
            sending.margin = Some(Margin::Fixed(margin));
            (announcement.batch_ms, announcement.session) = (batch_ms, session);
        });
        node.level_db = steady_db;
        node
    };
    let quiet = SimulatedNode::steady(1, CHANNELS, [], NO_MARGIN, Some(500));
    let mut network = Network { two_way: false, ..Network::new(vec![start(&mut rng, vec![], 0), quiet]) };
    let (mut truths, mut delayed) = (vec![], VecDeque::<Vec<Message>>::from(vec![Vec::new(); 16]));
    let (mut busy, mut loss, mut decided, mut right) = (0u32, 0.0, 0, 0);
    while decided < FRAMES {
        let hears = |busy: u32| (0..CHANNELS).filter(|channel| busy >> channel & 1 == 1).collect::<Vec<_>>();
        match rng.random_range(0..1000) {
            0 => network.restart_centre(),
            1 => network.sites[0] = start(&mut rng, hears(busy), truths.len() as u32),
            2..6 => loss = rng.random_range(0.0..0.3),
            6..100 => busy ^= 1 << (5 * rng.random_range(0..6)),
            _ => {}
        }
        network.sites[0].hears = hears(busy);
        truths.push(busy);
        let frames = network.run(1, |messages, rng| {
            for message in messages.extract_if(.., |message| message.topic.contains("/0/reports")) {
                // One in twenty is held up, some of those past their frame's turn.
                let delay = if rng.random_ratio(1, 20) { rng.random_range(0..delayed.len()) } else { 0 };
                delayed[delay].extend(Some(message).filter(|_| !rng.random_bool(loss)));
            }
            messages.append(&mut delayed[0]);
            delayed.rotate_left(1);
        });
        for frame in frames {
            let truth = hears(truths[((frame.time.as_millisecond() - START_MS) / TICK_MS) as usize]);
            assert!(truth.iter().all(|&channel| frame.bands[0].states[channel] != State::Free), "{frame:?}");
            assert!(those(&frame, State::Busy).iter().all(|channel| truth.contains(channel)));
            (decided, right) = (decided + 1, right + usize::from(is_right(&frame, &truth)));
        }
    }
    assert!(right > FRAMES * 3 / 4, "{right}");
}
