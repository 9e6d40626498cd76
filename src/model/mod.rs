//! The shared words: frequency, band, samples, filter bank, report, frame, state.

pub mod band;
pub mod doubt;
pub mod endpoint;
pub mod filter;
pub mod frame;
pub mod normal;
pub mod reading;
pub mod report;
pub mod samples;
pub mod source;
pub mod text;
#[cfg(feature = "cli")]
pub mod typed;
pub mod units;
pub mod usage;
pub mod vectors;
pub mod version;

/// Property tests try the same cases on every run.
#[cfg(test)]
pub fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
