//! The commands that need no radio and no broker, as users run them.

mod containers;
mod converting;
mod decoders;
#[path = "../support/desk.rs"]
mod desk;
mod faults;
mod help;
mod occupancy;
mod options;
#[path = "../support/process.rs"]
mod process;
mod real;
mod recording;
mod run;
mod scenes;
mod selecting;
mod signals;
mod surveys;
mod sweep_floors;
mod tones;
