//! Live radios, through the real binary and Debian's real drivers, over the stand-in libraries.

mod check;
mod clock;
mod detection;
mod faults;
mod firmware;
mod models;
mod opening;
#[path = "../support/process.rs"]
mod process;

#[path = "../support/radios.rs"]
mod radios;
mod rtl_tcp;
mod run;
mod settings;
mod sweeps;
mod tuners;
