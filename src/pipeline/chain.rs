//! A source with the node that reads it, placed on the run's time axis.

use crate::model::report::NodeInfo;
use crate::node::Node;
use crate::node::framing::Timeline;
use crate::source::Source;

pub struct ReceiveChain {
    pub source: Box<dyn Source>,
    pub node: Node,
    pub info: NodeInfo,
    pub timeline: Timeline,
}
