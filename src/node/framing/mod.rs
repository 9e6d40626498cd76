//! Cuts a source's stream into frames, and frames into pieces for the channelizer.

mod cut;
mod timeline;

use std::collections::VecDeque;
use std::sync::Arc;

pub use self::cut::{Cut, FrameEnd};
pub use self::timeline::Timeline;
use super::spectrum::Piece;
use super::spectrum::geometry::Geometry;
use crate::model::report::Interval;
use crate::model::source::{Block, CLOCK_STEP, IqInfo, Loss};

/// A piece this long outweighs handing its result to another thread, and still fits in a core's cache.
const PIECE_SAMPLES: u64 = 128 << 10;

/// An outage this long ends a sweep's frame, so that no frame vouches for time within it.
const OUTAGE_S: f64 = 0.2;

/// After this much of one gap its frames stop, so that a recording with a pause of months still replays.
/// A live outage comes in short losses, and so keeps its frames.
const FRAMED_GAP_S: f64 = 60.0;

#[derive(Clone, Copy)]
struct Pass {
    last_hop: usize,
    blocks_per_hop: usize,
    /// Its expected length in sample periods.
    samples: u64,
}

/// Takes blocks and losses in, and gives cuts out through [`Self::next_cut`].
pub struct Cutter {
    geometry: Geometry,
    sweep: Option<Pass>,
    frame_samples: f64,
    shift: i64,
    until: u64,
    /// Positions from here on are on the run's axis.
    frame_start: u64,
    cursor: u64,
    piece: Piece,
    center_hz: f64,
    /// In this pass, the hop of the last block and how many blocks it has had.
    last_hop: Option<(usize, usize)>,
    gap: Option<Loss>,
    lost: u64,
    stranded: u64,
    frames: u64,
    cuts: VecDeque<Cut>,
}

impl Cutter {
    pub fn new(iq: &IqInfo, geometry: Geometry, timeline: Timeline) -> Self {
        let samples = |seconds: f64| (seconds * iq.rate_hz).round();
        let start = samples((timeline.from_s / timeline.frame_s + 1e-9).floor() * timeline.frame_s) as u64;
        Self {
            geometry,
            sweep: iq.sweep.map(|sweep| Pass {
                last_hop: iq.centers_hz.len() - 1,
                blocks_per_hop: sweep.blocks,
                samples: samples(sweep.pass_s.max(0.05)) as u64,
            }),
            frame_samples: timeline.frame_s * iq.rate_hz,
            shift: samples(timeline.shift_s) as i64,
            until: samples(timeline.until_s) as u64,
            frame_start: start,
            cursor: start,
            piece: Piece::default(),
            center_hz: 0.0,
            last_hop: None,
            gap: None,
            lost: 0,
            stranded: 0,
            frames: 0,
            cuts: VecDeque::new(),
        }
    }

    pub fn next_cut(&mut self) -> Option<Cut> {
        self.cuts.pop_front()
    }

    /// Whether the wanted stretch has been cut to its end.
    pub fn is_over(&self) -> bool {
        self.cursor >= self.until
    }

    /// Puts off the end of the wanted stretch.
    pub fn prolong(&mut self, samples: u64) {
        self.until = self.until.saturating_add(samples);
    }

    fn on_axis(&self, position: u64) -> u64 {
        position.saturating_add_signed(self.shift).min(self.until)
    }

    fn outage_samples(&self) -> u64 {
        (OUTAGE_S * self.geometry.rate_hz) as u64
    }

    fn frame_index(&self) -> f64 {
        (self.frame_start as f64 / self.frame_samples).round()
    }

    fn frame_end(&self) -> u64 {
        match self.sweep {
            Some(pass) => {
                // A brief loss only delays a pass.
                let outage = self.gap.as_ref().map_or(0, |gap| gap.position + self.outage_samples());
                (self.frame_start + pass.samples).max(outage).max(self.cursor)
            }
            None => ((self.frame_index() + 1.0) * self.frame_samples).round() as u64,
        }
    }

    pub fn push(&mut self, block: &Arc<Block>) {
        let (start, end) = (self.on_axis(block.position), self.on_axis(block.end()));
        if end > self.cursor {
            let outage = self.gap.as_ref().is_some_and(|gap| gap.samples > self.outage_samples());
            self.end_gap();
            match (block.hop, self.sweep) {
                (Some(hop), Some(pass)) => self.push_dwell(block, hop, pass, outage),
                _ => {
                    if start > self.cursor || block.center_hz != self.center_hz {
                        self.skip_to(start, false);
                        self.center_hz = block.center_hz;
                    }
                    self.push_run(block, end);
                }
            }
        }
    }

    fn push_dwell(&mut self, block: &Arc<Block>, hop: usize, pass: Pass, after_outage: bool) {
        self.cursor = self.cursor.max(self.on_axis(block.position));
        let comes_round = |(last, blocks)| hop < last || (hop == last && blocks == pass.blocks_per_hop);
        if (after_outage || self.last_hop.is_some_and(comes_round)) && self.cursor > self.frame_start {
            self.end_frame(false);
        }
        if block.samples.count() >= self.geometry.length {
            self.cuts.push_back(Cut::Piece(Piece::whole(block.clone())));
        }
        let blocks = 1 + self.last_hop.filter(|(last, _)| *last == hop).map_or(0, |(_, blocks)| blocks);
        (self.cursor, self.last_hop) = (self.on_axis(block.end()), Some((hop, blocks)));
        if (hop, blocks) == (pass.last_hop, pass.blocks_per_hop) {
            self.end_frame(false);
        }
    }

    fn push_run(&mut self, block: &Arc<Block>, end: u64) {
        let Geometry { length: window, step, .. } = self.geometry;
        while self.cursor < end {
            let length = self.frame_end() - self.frame_start;
            let piece_length = length.div_ceil((length / PIECE_SAMPLES.max(8 * window as u64)).max(1));
            let pieces_begun = (self.cursor - self.frame_start) / piece_length + 1;
            let cut = self.frame_start + (pieces_begun * piece_length).min(length);

            let from = (self.cursor as i64 - self.shift - block.position as i64) as usize;
            let count = (cut.min(end) - self.cursor) as usize;
            self.piece.push(block, from..from + count);
            self.cursor += count as u64;
            if self.cursor == self.frame_end() {
                self.end_piece(window / 2);
                self.piece.lead = self.piece.count();
                self.end_frame(false);
            } else if self.cursor == cut {
                self.end_piece(window - step);
            }
        }
    }

    /// Hands out the piece if an FFT fits in it, and starts the next with its last `keep` samples.
    fn end_piece(&mut self, keep: usize) {
        let whole = self.piece.count() >= self.piece.lead + self.geometry.length;
        self.stranded += if whole { 0 } else { self.piece.fresh as u64 };
        let next = if whole { self.piece.tail(keep) } else { Piece::default() };
        let piece = std::mem::replace(&mut self.piece, next);
        self.cuts.extend(whole.then_some(Cut::Piece(piece)));
    }

    fn end_frame(&mut self, cut_short: bool) {
        let samples = self.cursor - self.frame_start;
        let seconds = |samples: f64| samples / self.geometry.rate_hz;
        // A whole frame keeps to the grid exactly, so that nodes at different rates agree on it.
        let offset = if self.sweep.is_some() {
            self.frame_start as f64
        } else {
            self.frame_index() * self.frame_samples
        };
        let length = if self.sweep.is_some() || cut_short { samples as f64 } else { self.frame_samples };
        let interval = Interval { offset_s: seconds(offset), duration_s: seconds(length) };
        (self.frame_start, self.last_hop) = (self.cursor, None);
        self.frames += 1;
        let (lost, stranded) = (std::mem::take(&mut self.lost), std::mem::take(&mut self.stranded));
        self.cuts.push_back(Cut::Frame(FrameEnd { interval, samples, cut_short, lost, stranded }));
    }

    /// Lets time pass with no samples. Frames keep coming.
    fn skip_to(&mut self, position: u64, lost: bool) {
        self.end_piece(0);
        let is_clock_step = self.gap.as_ref().is_some_and(|gap| gap.reason == CLOCK_STEP);
        let framed_s = if is_clock_step { OUTAGE_S } else { FRAMED_GAP_S };
        let framed_to = self.cursor + (framed_s * self.geometry.rate_hz) as u64;
        while self.cursor < position {
            if self.frame_start >= framed_to {
                let on_grid =
                    ((position as f64 / self.frame_samples).floor() * self.frame_samples).round() as u64;
                self.frame_start = if self.sweep.is_some() { position } else { on_grid.min(position) };
                self.lost += if lost { position - self.cursor } else { 0 };
                self.cursor = position;
                break;
            }
            let frame_end = self.frame_end();
            let next = frame_end.min(position);
            self.lost += if lost { next - self.cursor } else { 0 };
            self.cursor = next;
            if next == frame_end {
                self.end_frame(false);
            }
        }
    }

    pub fn lose(&mut self, loss: &Loss) {
        let (position, end) =
            (self.on_axis(loss.position).max(self.cursor), self.on_axis(loss.position + loss.samples));
        if end > position {
            if self.gap.as_ref().is_some_and(|gap| gap.reason != loss.reason) {
                self.end_gap();
            }
            self.gap
                .get_or_insert_with(|| Loss { position, samples: 0, reason: loss.reason.clone() })
                .samples += end - position;
            self.skip_to(position, false);
            self.skip_to(end, true);
        }
    }

    fn end_gap(&mut self) {
        self.cuts.extend(self.gap.take().map(Cut::Gap));
    }

    /// Ends the stream. A sweep's unfinished pass is a frame only when there has been no other.
    pub fn finish(&mut self) {
        self.end_gap();
        self.end_piece(0);
        let worth_a_frame = self.cursor - self.frame_start >= self.geometry.length as u64;
        if worth_a_frame && (self.sweep.is_none() || self.frames == 0) {
            self.end_frame(true);
        }
    }
}

#[cfg(test)]
mod tests;
