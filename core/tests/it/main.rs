//! Tests of the core through its public API, against arithmetic that shares no code with it.

mod dpf;
mod fields;
mod formats;
mod kernels;
mod known;
mod naive;
mod proofs;
mod queries;
mod series;

use proptest::test_runner::{Config, RngSeed};

/// Settings under which every run tries equal cases.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
