//! Packets that follow change, bit by bit.

use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;

use crate::link::packet::changes::{ChangePacket, LaterFrame, Notes, Series, value_bits};
use crate::link::packet::{Flaw, LONGEST_FRAME_MS, Packet};
use crate::link::simulation::{Network, SimulatedNode, those};
use crate::model::frame::State;
use crate::model::report::{DIRECT, Held};

prop_compose! {
    fn notes()(
        (clipping, threshold) in any::<(bool, u16)>(),
        (pause_ms, duration_ms, scatter) in (0..3u32, 1..=LONGEST_FRAME_MS, 0..1u32 << 20),
        edges in btree_set(prop_oneof![0..6u16, 0..=512u16], 0..9),
        faint in btree_map(0..512u16, 1..=19_200u16, 0..4),
    ) -> Notes {
        let unobserved = Vec::from_iter(edges).as_chunks().0.iter().map(|&[start, end]| start..end).collect();
        Notes { pause_ms, duration_ms, clipping, threshold, scatter, unobserved, faint: Vec::from_iter(faint) }
    }
}

prop_compose! {
    fn packets()(
        (start_ms, check, later_check, unmixed) in any::<(u32, u32, u32, bool)>(),
        (segment, packets, active, row) in (0..5000u32, 1..=1024u16, 0..=512u16, 0..1024u16),
        (first, values) in (notes(), vec(-160_000..160_000, 0..40)),
        later in vec((notes(), vec(-99..99, 0..5)), 0..4),
    ) -> ChangePacket {
        let later_check = if later.is_empty() { 0 } else { later_check };
        let later = later.into_iter().map(|(notes, differences)| LaterFrame { notes, differences }).collect();
        ChangePacket {
            series: Series { start_ms, segment, packets, first, later, later_check },
            index: row % packets,
            held: Held { check, active, first_row: row + u16::from(unmixed) * DIRECT, values },
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..crate::model::seeded() })]

    #[test]
    fn a_packet_comes_back_as_it_was_and_an_old_centre_asks_for_the_announcement(packet in packets(), session: u32) {
        let bytes = packet.encode(session);
        let most = packet.series.overhead(packet.series.packets) + value_bits(&packet.held.values).div_ceil(8);
        prop_assert!(bytes.len() <= most && ChangePacket::is_meant(&bytes));
        prop_assert_eq!(Packet::decode(&bytes, session), Err(Flaw::Checksum));
        prop_assert_eq!(ChangePacket::decode(&bytes, session), Ok(packet));
    }

    #[test]
    fn damage_under_a_good_checksum_never_leaves_the_segment(
        packet in packets(), damage in vec((2..60usize, 0..8u32), 1..4),
    ) {
        let mut bytes = packet.encode(7);
        bytes.truncate(bytes.len() - 2);
        for (place, bit) in damage {
            bytes.get_mut(place).into_iter().for_each(|byte| *byte ^= 1 << bit);
        }
        let crc = crc32fast::hash(&[&7u32.to_le_bytes()[..], &bytes].concat());
        bytes.extend((!crc as u16).to_le_bytes());
        let decoded = ChangePacket::decode(&bytes, 7);
        prop_assert_ne!(&decoded, &Err(Flaw::Checksum));
        for notes in decoded.iter().filter(|packet| packet.fits(500)).flat_map(|packet| packet.series.notes()) {
            let edges = notes.unobserved.iter().flat_map(|run| [run.start, run.end]);
            prop_assert!(edges.chain([500]).is_sorted() && notes.duration_ms > 0);
            prop_assert!(notes.faint.iter().map(|level| level.0).chain([500]).is_sorted_by(|a, b| a < b));
        }
    }
}

#[test]
fn the_documented_packet_is_read_and_a_newer_one_is_refused() {
    let frozen = include_str!("../../../tests/frozen/packet-v2.txt").trim();
    assert!(include_str!("../../../docs/protocol.md").contains(frozen));
    let mut bytes: Vec<u8> = frozen.split(' ').map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect();
    assert_eq!(ChangePacket::decode(&bytes, 1).unwrap().encode(1), bytes);

    // It stands in for the first packet of a node that hears nothing.
    let node = SimulatedNode::with(1, 70, [], |_, announcement| announcement.batch_ms = Some(150));
    let frames = Network::new(vec![node]).run(16, |messages, _| {
        messages.iter_mut().filter(|it| !it.retained).for_each(|it| it.payload.clone_from(&bytes));
    });
    let levels = Vec::from_iter(frames.iter().map(|frame| [5, 9, 30].map(|it| frame.bands[0].snr_db[it])));
    assert_eq!(levels, [[20.0, 0.0, 0.0], [20.0, 0.0, 10.0], [20.0, 2.25, 10.0]]);
    assert_eq!(those(&frames[2], State::Unknown), [60]);

    bytes[1] += 1 << 4;
    assert_eq!(ChangePacket::decode(&bytes, 1), Err(Flaw::Newer));
}
