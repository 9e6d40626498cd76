//! The blocks of a HackRF whose firmware is sweeping.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, bail, ensure};

use super::receiver::{BREAK_S, POLL, Pulse, SILENCE_S, SILENT_LOSS};
use super::sample_clock::Clock;
use super::worker::{Event, Feed};
use crate::model::samples::Samples;
use crate::model::source::Block;
use crate::source::radio::drivers::libhackrf::{SweepingHackRf, Transfer};
use crate::source::radio::plan::firmware::{
    BLOCK_BYTES, BLOCK_PERIOD_S, BLOCK_SAMPLES, FirmwarePlan, HEADER_BYTES, RATE_HZ,
};

const MARKER: [u8; 2] = [0x7f, 0x7f];

pub struct FirmwareFeed {
    radio: SweepingHackRf,
    clock: Clock,
    pulse: Arc<Pulse>,
    headers_hz: Vec<u64>,
    centers_hz: Vec<f64>,
    blocks_per_hop: usize,
    ready: VecDeque<Event>,
    /// The last block's hop, and how many blocks that has had. `None` until the first pass starts.
    last: Option<(usize, usize)>,
    /// When the last transfer ended.
    end_s: f64,
}

impl FirmwareFeed {
    pub fn new(
        radio: SweepingHackRf,
        plan: &FirmwarePlan,
        centers_hz: Vec<f64>,
        clock: Clock,
        pulse: Arc<Pulse>,
    ) -> Self {
        let (headers_hz, blocks_per_hop, ready) = (plan.headers_hz(), plan.blocks, VecDeque::new());
        Self { radio, clock, pulse, headers_hz, centers_hz, blocks_per_hop, ready, last: None, end_s: 0.0 }
    }

    /// Silence is counted in polls, so our being stopped does not add to it.
    fn await_transfer(&self) -> Result<Transfer> {
        for _ in 0..(SILENCE_S / POLL.as_secs_f64()) as usize {
            ensure!(!self.pulse.stop.load(Relaxed), "stopped");
            if let Some(transfer) = self.radio.next_transfer(POLL) {
                self.pulse.beats.fetch_add(1, Relaxed);
                return Ok(transfer);
            }
        }
        bail!("no samples are coming")
    }

    /// Blocks bear no time, so they are spread over the time that led up to their transfer.
    fn unpack(&mut self, transfer: &Transfer) {
        let arrived_s = self.clock.now_s() - transfer.arrived.elapsed().as_secs_f64();
        if arrived_s < 0.0 {
            return;
        }
        let count = (transfer.bytes.len() / BLOCK_BYTES) as f64;
        let start_s = self.end_s.max(arrived_s - count * BLOCK_PERIOD_S);
        let period_s = ((arrived_s - start_s) / count).max(BLOCK_SAMPLES as f64 / RATE_HZ);
        let mut is_late = self.last.is_some() && start_s - self.end_s > BREAK_S;
        self.end_s = start_s;
        for bytes in transfer.bytes.chunks_exact(BLOCK_BYTES) {
            let position = (self.end_s * RATE_HZ) as u64;
            self.end_s += period_s;
            let Some(hop) = self.hop_of(bytes).filter(|hop| self.last.is_some() || *hop == 0) else {
                continue;
            };
            let loss = (!self.follows_on(hop) | std::mem::take(&mut is_late)).then_some(SILENT_LOSS);
            let samples = Samples::Cs8(bytemuck::cast_slice(&bytes[HEADER_BYTES..]).to_vec());
            let block = Block { position, center_hz: self.centers_hz[hop], hop: Some(hop), samples };
            self.ready.push_back(Event::Block(block, loss));
        }
    }

    fn hop_of(&self, block: &[u8]) -> Option<usize> {
        let header_hz = u64::from_le_bytes(*block.strip_prefix(&MARKER)?.first_chunk()?);
        self.headers_hz.binary_search(&header_hz).ok()
    }

    /// Counts a block of this hop. False if some are missing before it.
    fn follows_on(&mut self, hop: usize) -> bool {
        let expected = match self.last {
            None => (0, 1),
            Some((last, blocks)) if blocks < self.blocks_per_hop => (last, blocks + 1),
            Some((last, _)) => ((last + 1) % self.headers_hz.len(), 1),
        };
        self.last = Some(if hop == expected.0 { expected } else { (hop, 1) });
        hop == expected.0
    }
}

impl Feed for FirmwareFeed {
    fn next(&mut self) -> Result<Event> {
        loop {
            if let Some(event) = self.ready.pop_front() {
                return Ok(event);
            }
            let transfer = self.await_transfer()?;
            self.unpack(&transfer);
        }
    }
}
