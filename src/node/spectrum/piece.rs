//! A piece of the stream, held as stretches of the source's own blocks so that no sample is copied.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use crate::model::samples::SampleFormat;
use crate::model::source::Block;

/// Consecutive samples from one frame and one tuning: at least one FFT's worth after the lead.
#[derive(Default)]
pub struct Piece {
    stretches: Vec<(Arc<Block>, Range<usize>)>,
    /// Samples at the start that belong to the frame before: none, or half an FFT for the seam.
    pub lead: usize,
    /// How many samples no earlier piece held.
    pub fresh: usize,
}

impl Piece {
    pub fn whole(block: Arc<Block>) -> Self {
        let mut piece = Self::default();
        piece.push(&block, 0..block.samples.count());
        piece
    }

    pub fn push(&mut self, block: &Arc<Block>, samples: Range<usize>) {
        self.fresh += samples.len();
        self.stretches.push((block.clone(), samples));
    }

    pub fn count(&self) -> usize {
        self.stretches.iter().map(|(_, samples)| samples.len()).sum()
    }

    /// A piece of the last `count` samples, none of them fresh.
    pub fn tail(&self, mut count: usize) -> Self {
        let mut stretches = Vec::new();
        for (block, samples) in self.stretches.iter().rev() {
            let taken = count.min(samples.len());
            if taken > 0 {
                stretches.push((block.clone(), samples.end - taken..samples.end));
            }
            count -= taken;
        }
        stretches.reverse();
        Self { stretches, ..Self::default() }
    }

    /// The tuning and the sample format, which all its blocks share.
    pub fn kind(&self) -> (f64, SampleFormat) {
        let block = &self.stretches[0].0;
        (block.center_hz, block.samples.format())
    }

    /// Its I and Q values, stretch by stretch. `T` must be the format's own type.
    pub fn values<T: Pod>(&self) -> impl Iterator<Item = &[T]> {
        self.stretches
            .iter()
            .map(|(block, at)| &bytemuck::cast_slice(block.samples.bytes())[2 * at.start..2 * at.end])
    }
}

/// Hands out a piece's values window by window, moving forward only.
pub struct Windows<'a, T> {
    stretches: Vec<&'a [T]>,
    /// The stretch in which the last window began, and the values before it.
    current: usize,
    passed: usize,
    /// Room for a window that spans stretches.
    joined: Vec<T>,
    length: usize,
}

impl<'a, T: Pod> Windows<'a, T> {
    pub fn new(piece: &'a Piece, samples: usize) -> Self {
        let length = 2 * samples;
        Self {
            stretches: piece.values().collect(),
            current: 0,
            passed: 0,
            joined: Vec::with_capacity(length),
            length,
        }
    }

    pub fn at(&mut self, sample: usize) -> &[T] {
        while 2 * sample >= self.passed + self.stretches[self.current].len() {
            self.passed += self.stretches[self.current].len();
            self.current += 1;
        }
        let first = &self.stretches[self.current][2 * sample - self.passed..];
        if first.len() >= self.length {
            return &first[..self.length];
        }
        self.joined.clear();
        self.joined.extend_from_slice(first);
        for stretch in &self.stretches[self.current + 1..] {
            let wanted = self.length - self.joined.len();
            if wanted == 0 {
                break;
            }
            self.joined.extend_from_slice(&stretch[..wanted.min(stretch.len())]);
        }
        &self.joined
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::samples::Samples;

    #[test]
    fn windows_and_tails_run_across_blocks() {
        let mut piece = Piece::default();
        for samples in [0..5u8, 5..6, 6..8, 8..20] {
            let values = Samples::Cu8((2 * samples.start..2 * samples.end).collect());
            piece.push(
                &Arc::new(Block { position: 0, center_hz: 0.0, hop: None, samples: values }),
                0..samples.len(),
            );
        }
        let mut windows = Windows::<u8>::new(&piece, 4);
        for start in 0..=16 {
            assert!(windows.at(start.into()).iter().copied().eq(2 * start..2 * start + 8), "{start}");
        }
        assert!(piece.tail(13).values::<u8>().flatten().copied().eq(14..40));
    }
}
