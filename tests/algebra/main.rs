//! The algebra and domain splitting, against DACE and against identities.

mod dace;
mod edges;
mod laws;
mod measured;
mod moments;
mod ode;
mod special;
mod splitting;

use orbitset::taylor::{Shape, Supported, Taylor};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

/// A property-test runner that draws the same cases every time.
fn seeded(cases: u32) -> TestRunner {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

/// Every coefficient agrees within `tolerance` times the largest one, or times 1 if that is more.
#[track_caller]
fn assert_close<const O: usize, const N: usize>(got: Taylor<O, N>, expected: Taylor<O, N>, tolerance: f64)
where
    Shape<O, N>: Supported,
{
    let scale = expected.coefficients().iter().fold(1.0, |most, c| c.abs().max(most));
    approx::assert_abs_diff_eq!(got, expected, epsilon = (tolerance * scale).into());
}
