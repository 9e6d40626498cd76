//! What a stream is cut into.

use crate::model::report::Interval;
use crate::model::source::Loss;
use crate::node::spectrum::Piece;

pub enum Cut {
    Piece(Piece),
    /// Every piece of this frame has been handed out.
    Frame(FrameEnd),
    /// Adjoining losses with one reason, once they are over. The position is on the run's axis.
    Gap(Loss),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct FrameEnd {
    pub interval: Interval,
    /// Its length in sample periods.
    pub samples: u64,
    /// The stream ended within it.
    pub cut_short: bool,
    /// Samples lost within it.
    pub lost: u64,
    /// Samples that came, but in runs too short for one FFT.
    pub stranded: u64,
}
