//! Groups of flags that several subcommands share.

pub mod bands;
pub mod broker;
mod default_bands;
pub mod export;
pub mod files;
pub mod mistakes;
pub mod output;
pub mod radio;
pub mod record;
mod run_plan;
pub mod sensing;
pub mod survey;
pub mod watch;
