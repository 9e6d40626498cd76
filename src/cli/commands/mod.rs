//! One file a subcommand.

pub mod check;
pub mod convert;
pub mod decode;
pub mod demo;
pub mod devices;
pub mod fuse;
pub mod manual;
pub mod monitor;
pub mod node;
pub mod plans;
pub mod replay;
pub mod report;
pub mod simulate;
