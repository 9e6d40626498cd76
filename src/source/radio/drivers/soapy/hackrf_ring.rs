//! Reads around two faults in SoapyHackRF's ring of buffers.
//!
//! A read that runs from one buffer into the next drops samples if it has to wait. And if a new buffer
//! arrives while the reader holds one, it is filed one slot too far: it is lost, and the reader is later
//! handed the skipped slot, with samples from a turn of the ring ago. So buffers are read whole, which holds
//! each only for the copy, and one that has been seen before is thrown away.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};

use anyhow::Result;

use crate::source::radio::drivers::Delivery;
use crate::source::radio::known::HACKRF_BURST as BURST;

/// Enough to tell buffers of noise apart.
const FINGERPRINT_BYTES: usize = 512;

pub struct HackRfRing {
    buffer: Vec<u8>,
    handed_out: usize,
    /// Of the last turn of the ring, oldest first.
    fingerprints: VecDeque<u64>,
    last_was_repeat: bool,
}

impl HackRfRing {
    pub fn new(slots: usize) -> Self {
        let buffer = vec![0; 2 * BURST];
        // Slots that have never been written are blank.
        let fingerprints = vec![fingerprint(&buffer); slots + 1].into();
        Self { handed_out: buffer.len(), buffer, fingerprints, last_was_repeat: false }
    }

    /// Fills some of `bytes`, calling `fetch` for the driver's next buffer if need be.
    pub fn read(
        &mut self,
        bytes: &mut [u8],
        fetch: impl FnOnce(&mut [u8]) -> Result<Delivery>,
    ) -> Result<Delivery> {
        if self.handed_out == self.buffer.len() {
            match fetch(&mut self.buffer)? {
                Delivery::Samples(BURST) if !self.is_stale() => self.handed_out = 0,
                Delivery::Samples(count) => return Ok(Delivery::Spoilt(count)),
                other => return Ok(other),
            }
        }
        let length = bytes.len().min(self.buffer.len() - self.handed_out);
        bytes[..length].copy_from_slice(&self.buffer[self.handed_out..][..length]);
        self.handed_out += length;
        Ok(Delivery::Samples(length / 2))
    }

    /// The fault never strikes twice running, so a run of repeats is a signal that really does repeat.
    fn is_stale(&mut self) -> bool {
        let fingerprint = fingerprint(&self.buffer);
        let is_repeat = self.fingerprints.contains(&fingerprint);
        self.fingerprints.pop_front();
        self.fingerprints.push_back(fingerprint);
        !std::mem::replace(&mut self.last_was_repeat, is_repeat) && is_repeat
    }
}

fn fingerprint(buffer: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(&buffer[..FINGERPRINT_BYTES]);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds buffers that are each full of one value, and returns the values that get through.
    fn passed(values: &[u8]) -> Vec<u8> {
        let mut ring = HackRfRing::new(4);
        let mut bytes = vec![0; 2 * BURST];
        let mut passes = |value: &u8| {
            let fetch = |buffer: &mut [u8]| {
                buffer.fill(*value);
                Ok(Delivery::Samples(BURST))
            };
            if ring.read(&mut bytes[..100], fetch).unwrap() == Delivery::Spoilt(BURST) {
                return false;
            }
            let rest = ring.read(&mut bytes, |_| unreachable!("the last buffer is not used up")).unwrap();
            rest == Delivery::Samples(BURST - 50) && bytes[0] == *value
        };
        values.iter().copied().filter(|value| passes(value)).collect()
    }

    #[test]
    fn a_blank_slot_or_one_from_the_last_turn_is_thrown_away() {
        assert_eq!(passed(&[1, 0, 3, 4, 5, 6, 3, 8]), [1, 3, 4, 5, 6, 8]);
    }

    #[test]
    fn a_signal_that_repeats_gets_through() {
        assert_eq!(passed(&[7, 7, 7, 7, 7]), [7, 7, 7, 7]);
    }
}
