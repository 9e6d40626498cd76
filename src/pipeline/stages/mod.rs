//! The stages that a run is built from, in the order of the data: capture, detection, fusion, outputs.

pub mod capture;
pub mod detection;
pub mod fusion;
pub mod nodes;
pub mod outputs;
pub mod read_ahead;
pub mod recording;

/// A replay queues up to so many frames between two threads, and about so many channels.
const REPLAY_FRAMES: usize = 512;
const REPLAY_CHANNELS: usize = 256 << 10;

/// How many frames of so many channels a replay may queue.
fn replay_room(channels: usize) -> usize {
    (REPLAY_CHANNELS / channels.max(1)).clamp(2, REPLAY_FRAMES)
}
