//! Packets of version 1, which hold whole reports.

use std::ops::{Range, RangeInclusive};

use super::{Flaw, LEVEL_STEP_DB, LONGEST_FRAME_MS, MOST_PACKETS, checksum};
use crate::link::VERSION;
use crate::model::band::SEGMENT_CHANNELS;
use crate::model::report::{DIRECT, MAX_LEVEL_DB};

/// Mixed values are multiples of two to one of these powers.
pub const EXPONENTS: RangeInclusive<i8> = -14..=6;

pub const MOST_ROWS: usize = 4096;

const CLIPPING: u8 = 1;
const BLIND: u8 = 2;

/// What all the packets of one report have in common.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Header {
    pub clipping: bool,
    /// The node observed none of the segment, so there are no values.
    pub blind: bool,
    /// The low 32 bits of the frame's start.
    pub start_ms: u32,
    pub duration_ms: u32,
    /// Counted through all the node's bands.
    pub segment: u32,
    /// How many packets the report has.
    pub packets: u16,
    pub active: u16,
    pub threshold: u16,
    pub scatter: u32,
    pub unobserved: Vec<Range<u16>>,
    pub exponent: i8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Packet {
    pub header: Header,
    pub index: u16,
    /// The row of the first value; the others follow on.
    pub first_row: u16,
    pub values: Vec<i16>,
}

fn put_varint(bytes: &mut Vec<u8>, mut value: u32) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

impl Header {
    /// The most that a packet with this header takes beside its values, whatever its index and rows.
    pub fn overhead(&self) -> usize {
        let last = MOST_PACKETS as u16;
        let header = Self { packets: last, ..self.clone() };
        Packet { header, index: last, first_row: MOST_ROWS as u16, values: Vec::new() }.encode(0).len()
    }

    /// What one unit of a mixed value is worth.
    pub fn step(&self) -> f32 {
        2f32.powi(self.exponent.into())
    }

    /// What one unit of a value in this row is worth, mixed or not.
    pub fn step_at(&self, row: u16) -> f32 {
        if row < DIRECT { self.step() } else { LEVEL_STEP_DB }
    }
}

impl Packet {
    /// `session` is from the node's announcement.
    pub fn encode(&self, session: u32) -> Vec<u8> {
        let header = &self.header;
        let mut bytes =
            vec![VERSION, (u8::from(header.clipping) * CLIPPING) | (u8::from(header.blind) * BLIND)];
        bytes.extend(header.start_ms.to_le_bytes());
        let mut put = |value: u32| put_varint(&mut bytes, value);
        [header.duration_ms, header.segment, header.packets.into(), self.index.into()]
            .into_iter()
            .for_each(&mut put);
        if !header.blind {
            [header.active.into(), header.threshold.into(), header.scatter].into_iter().for_each(&mut put);
            put(header.unobserved.len() as u32);
            let mut at = 0;
            for edge in header.unobserved.iter().flat_map(|gap| [gap.start, gap.end]) {
                put((edge - std::mem::replace(&mut at, edge)).into());
            }
            put(u32::from(self.first_row % DIRECT) << 1 | u32::from(self.first_row >= DIRECT));
            bytes.push(header.exponent as u8);
            bytes.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
        }
        bytes.extend(checksum(session, &bytes));
        bytes
    }

    /// Checks all that can be checked without the node's bands; [`Self::fits`] does the rest.
    pub fn decode(bytes: &[u8], session: u32) -> Result<Self, Flaw> {
        let (body, check) = bytes.split_last_chunk().ok_or(Flaw::Malformed)?;
        match body {
            [version, ..] if *version > VERSION => Err(Flaw::Newer),
            [VERSION, ..] if *check != checksum(session, body) => Err(Flaw::Checksum),
            [VERSION, rest @ ..] => Reader(rest).packet().ok_or(Flaw::Malformed),
            _ => Err(Flaw::Malformed),
        }
    }

    /// Whether it makes sense for a segment of so many channels.
    pub fn fits(&self, channels: usize) -> bool {
        let end = usize::from(self.first_row % DIRECT) + self.values.len();
        let is_level = |&value: &i16| (0.0..=MAX_LEVEL_DB).contains(&(f32::from(value) * LEVEL_STEP_DB));
        let rows_fit = match self.first_row {
            DIRECT.. => end <= channels && self.values.iter().all(is_level),
            _ => end <= MOST_ROWS,
        };
        rows_fit
            && usize::from(self.header.active) <= channels
            && self.header.unobserved.last().is_none_or(|gap| usize::from(gap.end) <= channels)
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    /// A varint of at most four bytes that is no more than `most`.
    fn number<T: TryFrom<u32>>(&mut self, most: usize) -> Option<T> {
        let mut value = 0;
        for shift in [0, 7, 14, 21] {
            let [byte] = self.bytes()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().ok().filter(|_| value as usize <= most);
            }
        }
        None
    }

    fn packet(mut self) -> Option<Packet> {
        let [flags] = self.bytes()?;
        let mut header = Header {
            clipping: flags & CLIPPING != 0,
            blind: flags & BLIND != 0,
            start_ms: u32::from_le_bytes(self.bytes()?),
            duration_ms: self.number(LONGEST_FRAME_MS as usize).filter(|&duration| duration > 0)?,
            segment: self.number(usize::MAX)?,
            packets: self.number(MOST_PACKETS)?,
            ..Header::default()
        };
        let index = self.number(usize::from(header.packets).checked_sub(1)?)?;
        if header.blind {
            return self.0.is_empty().then_some(Packet { header, index, ..Packet::default() });
        }
        header.active = self.number(SEGMENT_CHANNELS)?;
        header.threshold = self.number(usize::MAX)?;
        header.scatter = self.number(usize::MAX)?;
        let mut at = 0;
        for _ in 0..self.number::<usize>(SEGMENT_CHANNELS)? {
            let start = at + self.number::<u16>(SEGMENT_CHANNELS - usize::from(at))?;
            at = start + self.number::<u16>(SEGMENT_CHANNELS - usize::from(start))?;
            header.unobserved.push(start..at);
        }
        let row: u16 = self.number(2 * MOST_ROWS)?;
        header.exponent = Some(i8::from_le_bytes(self.bytes()?)).filter(|power| EXPONENTS.contains(power))?;
        let (values, []) = self.0.as_chunks() else { return None };
        let values = values.iter().copied().map(i16::from_le_bytes).collect();
        Some(Packet { header, index, first_row: (row >> 1) + (row & 1) * DIRECT, values })
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;

    use super::*;

    prop_compose! {
        fn packets()(
            (clipping, start_ms, threshold, direct) in any::<(bool, u32, u16, bool)>(),
            (duration_ms, segment, scatter) in (1..=LONGEST_FRAME_MS, 0..5000u32, 0..1u32 << 20),
            (packets, active, row, exponent) in (1..=1024u16, 0..=512u16, 0..4096u16, EXPONENTS),
            edges in btree_set(0..=512u16, 0..9),
            values in vec(any::<i16>(), 0..40),
        ) -> Packet {
            let unobserved = Vec::from_iter(edges).as_chunks().0.iter().map(|&[start, end]| start..end).collect();
            let header = Header {
                clipping, blind: false, start_ms, duration_ms, segment, packets, active, threshold, scatter,
                unobserved, exponent,
            };
            Packet { header, index: row % packets, first_row: row + u16::from(direct) * DIRECT, values }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, ..crate::model::seeded() })]

        #[test]
        fn a_packet_comes_back_as_it_was_and_within_its_overhead(packet in packets(), session: u32) {
            let bytes = packet.encode(session);
            prop_assert!(bytes.len() <= packet.header.overhead() + 2 * packet.values.len());
            prop_assert_eq!(Packet::decode(&bytes, session), Ok(packet));
        }

        #[test]
        fn a_flipped_bit_is_noticed(packet in packets(), place: usize) {
            let mut bytes = packet.encode(7);
            let byte = place / 8 % bytes.len();
            bytes[byte] ^= 1 << (place % 8);
            prop_assert!(Packet::decode(&bytes, 7).is_err());
        }

        #[test]
        fn damage_under_a_good_checksum_never_leaves_the_segment(
            packet in packets(), damage in vec((1..30usize, any::<u8>()), 0..4), cut in 0..6usize,
        ) {
            let mut bytes = packet.encode(7);
            bytes.truncate(bytes.len() - 2 - cut);
            for (place, byte) in damage {
                bytes.get_mut(place).into_iter().for_each(|old| *old = byte);
            }
            bytes.extend(checksum(7, &bytes));
            if let Ok(packet) = Packet::decode(&bytes, 7) && packet.fits(500) {
                let edges = packet.header.unobserved.iter().flat_map(|gap| [gap.start, gap.end]);
                prop_assert!(edges.chain([500]).is_sorted() && packet.index < packet.header.packets);
                let end = usize::from(packet.first_row) + packet.values.len();
                prop_assert!(end <= MOST_ROWS || (packet.first_row >= DIRECT && end <= usize::from(DIRECT) + 500));
            }
        }
    }

    #[test]
    fn the_documented_packet_is_read_and_a_newer_one_is_refused() {
        let frozen = include_str!("../../../tests/frozen/packet-v1.txt").trim();
        assert!(include_str!("../../../docs/protocol.md").contains(frozen));
        let mut bytes: Vec<u8> = frozen.split(' ').map(|hex| u8::from_str_radix(hex, 16).unwrap()).collect();
        let header = Header {
            start_ms: 0x1234_5678,
            duration_ms: 50,
            segment: 1,
            packets: 3,
            active: 1,
            threshold: 256,
            scatter: 1920,
            unobserved: vec![0..2, 68..70],
            exponent: -9,
            ..Header::default()
        };
        let packet = Packet { header, index: 2, first_row: 4, values: vec![10_240, -512] };
        assert_eq!((Packet::decode(&bytes, 1).as_ref(), &packet.encode(1)), (Ok(&packet), &bytes));
        assert_eq!(Packet::decode(&bytes, 2), Err(Flaw::Checksum));
        bytes[0] += 1;
        assert_eq!(Packet::decode(&bytes, 1), Err(Flaw::Newer));
    }
}
