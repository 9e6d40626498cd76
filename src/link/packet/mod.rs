//! Report packets, as docs/protocol.md gives them bit by bit. Each is of use without any other.

mod bits;
pub mod changes;
mod whole;

use std::ops::RangeInclusive;

pub use self::whole::{EXPONENTS, Header, Packet};

/// From the smallest LoRaWAN payload to what fits an Ethernet frame.
pub const PACKET_BYTES: RangeInclusive<usize> = 51..=1400;

/// Unmixed levels and thresholds travel as multiples of this.
pub const LEVEL_STEP_DB: f32 = 1.0 / 128.0;
pub const SCATTER_STEP_DB: f32 = 1.0 / 4096.0;

pub const MOST_PACKETS: usize = 1024;
pub const LONGEST_FRAME_MS: u32 = 3_600_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Newer,
    /// It is damaged, or belongs to another announcement.
    Checksum,
    Malformed,
}

fn checksum(session: u32, bytes: &[u8]) -> [u8; 2] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&session.to_le_bytes());
    crc.update(bytes);
    (crc.finalize() as u16).to_le_bytes()
}

/// The time nearest to `now_ms` that has these low 32 bits.
pub fn full_time_ms(low_ms: u32, now_ms: i64) -> i64 {
    now_ms + i64::from(low_ms.wrapping_sub(now_ms as u32) as i32)
}
