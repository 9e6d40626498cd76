//! Private stages, opened to the benchmarks. Nothing here is covered by the compatibility promise.

pub use crate::experiment::network::Network;
pub use crate::experiment::setup::Setup;
pub use crate::formats::stores::log::Writer as LogWriter;
pub use crate::fusion::frames::FrameBuilder;
pub use crate::fusion::{Fusion, Input};
pub use crate::link::{mqtt, now_ms, packet, simulation, uplink};
pub use crate::model::band::Band;
pub use crate::model::frame::{BandFrame, Frame, State, time_at};
pub use crate::model::report::{DIRECT, Interval, NodeInfo, Report, WEAK_DEVIATIONS};
pub use crate::model::samples::{SampleFormat, Samples};
pub use crate::model::source::{Block, IqInfo, Item, Loss, SourceInfo, SourceKind};
pub use crate::node::framing::{Cut, Timeline};
pub use crate::node::{Measurements, Node, Settings};
pub use crate::output::json::JsonSink;
pub use crate::output::{Message, Sink};
pub use crate::pipeline::chain::ReceiveChain;
pub use crate::pipeline::stages::fusion::FusionStage;
pub use crate::pipeline::stages::outputs::Outputs;
pub use crate::pipeline::threads::Threads;
pub use crate::source::Source;
pub use crate::source::scene::{Scene, open as open_scene};
pub use crate::survey::{Survey, SurveyOptions};
