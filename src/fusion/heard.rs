//! What passes between the steps of fusion: a report as it came, and what was recovered from it.

use crate::model::filter::FilterKey;
use crate::model::report::Report;

/// A report, and who sent it.
#[derive(Clone, Copy)]
pub struct Received<'a> {
    /// The centre's index of the band, and the segment.
    pub place: (usize, usize),
    /// Its index among the frame's inputs.
    pub sender: usize,
    pub node: u64,
    pub filters: FilterKey,
    pub weight: f32,
    /// `None` when it should have come and did not.
    pub report: Option<&'a Report>,
}

/// What is certain of one node's levels.
#[derive(Default)]
pub struct Heard {
    /// Channel and level, for levels that are not zero.
    pub levels: Vec<(usize, f32)>,
    /// Whether all its other levels are zero.
    pub complete: bool,
    /// No levels at all could have given this report.
    pub garbled: bool,
    /// What the node has made a habit of on this segment.
    pub offence: Option<Offence>,
}

/// Why a node is suspect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offence {
    Garbling,
    Withholding,
    Filling,
}

impl Offence {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Garbling => "its reports contradict themselves: check its version and its link",
            Self::Withholding => {
                "too little of its reports arrives to decode: check its link, --measurements and --margin"
            }
            Self::Filling => "it alone calls nearly every channel busy: check its gain and its antenna",
        }
    }
}
