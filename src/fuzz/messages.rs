//! What comes from a broker, taken on through the centre or the node that it is meant for.

use std::fs;
use std::path::Path;

use anyhow::Result;
use tempfile::TempDir;

use super::{Target, fuzz};
use crate::link::mqtt::Message;
use crate::link::simulation::{Network, START_MS, SimulatedNode};
use crate::link::uplink::Margin;

/// Enough for the centre to decide the first frames.
const TICKS: usize = 18;
const SESSION: u32 = 1;
const CHECK_BYTES: usize = 2;

fn whole_node() -> SimulatedNode {
    SimulatedNode::with(SESSION, 70, [5, 30], |sending, _| sending.update = crate::recovery::UpdateMode::Full)
}

fn batching_node() -> SimulatedNode {
    SimulatedNode::steady(SESSION, 70, [5, 30], Margin::Auto, Some(150))
}

fn is_announcement(message: &Message) -> bool {
    message.topic.ends_with("/announce")
}

fn is_packet(message: &Message) -> bool {
    !message.retained
}

fn first_sent(node: SimulatedNode, is_wanted: fn(&Message) -> bool) -> Vec<u8> {
    let mut sent = Vec::new();
    Network::new(vec![node]).run(TICKS, |messages, _| sent.append(messages));
    sent.into_iter().find(is_wanted).unwrap().payload
}

/// Runs a node and a centre, with the file in place of the node's first such message.
fn carry(path: &Path, node: SimulatedNode, is_wanted: fn(&Message) -> bool) -> Result<()> {
    let mut payload = Some(fs::read(path)?);
    Network::new(vec![node]).run(TICKS, |messages, _| {
        for message in messages.iter_mut().filter(|message| is_wanted(message)) {
            payload.take().into_iter().for_each(|payload| message.payload = payload);
        }
    });
    Ok(())
}

/// Puts the checksum right. That of a packet which follows change is inverted.
fn sealed<const INVERTED: bool>(mut packet: Vec<u8>) -> Vec<u8> {
    packet.truncate(packet.len().saturating_sub(CHECK_BYTES));
    let check = crc32fast::hash(&[&SESSION.to_le_bytes()[..], &packet].concat()) as u16;
    packet.extend(if INVERTED { !check } else { check }.to_le_bytes());
    packet
}

#[test]
fn packets_and_control() {
    let [whole, changes] = [whole_node(), batching_node()].map(|node| first_sent(node, is_packet));
    assert!(sealed::<false>(whole.clone()) == whole && sealed::<true>(changes.clone()) == changes);
    let heed = |path: &Path| {
        let mut network = Network::new(vec![batching_node()]);
        network.sites[0].uplink.heed(&fs::read(path)?, START_MS);
        Ok(_ = network.last(TICKS))
    };
    fuzz(
        TempDir::new().unwrap().path(),
        [
            Target {
                seal: sealed::<false>,
                ..Target::new("whole", whole, |path| carry(path, whole_node(), is_packet))
            },
            Target {
                seal: sealed::<true>,
                ..Target::new("changes", changes, |path| carry(path, batching_node(), is_packet))
            },
            Target::new("announcement", first_sent(batching_node(), is_announcement), |path| {
                carry(path, batching_node(), is_announcement)
            }),
            Target::new("advice", include_bytes!("../../tests/frozen/advice-v1.json"), heed),
        ],
    );
}
