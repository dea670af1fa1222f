#![allow(dead_code, unused_imports)]
mod bvh; mod error; mod limits; mod math; mod mesh; mod shape; mod simd; mod units; mod surface; pub use surface::Scheme;
pub use error::{Error, Result, Warnings};

/// Settings under which a property test tries the same `cases` in every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
