//! Nodes and fusion centres as real processes, with a real broker on loopback.

#[path = "../support/broker.rs"]
mod broker;
#[path = "../support/desk.rs"]
mod desk;
mod exports;
mod fusing;
#[path = "../support/process.rs"]
mod process;
#[path = "../support/radios.rs"]
mod radios;
mod security;
mod site;
mod wire;
