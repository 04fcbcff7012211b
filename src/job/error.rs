//! Why a job cannot be done at all. A track that cannot be solved is only a failed answer.

use std::fmt::Display;

use crate::io::FileError;

/// Unusable options or files.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JobError {
    /// A file cannot be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// An option has a wrong value, or does not go with another.
    #[error("{0}")]
    Options(String),
    /// The threads cannot be started, or the listener failed.
    #[error(transparent)]
    System(#[from] std::io::Error),
}

impl JobError {
    pub(super) fn options(cause: impl Display) -> Self {
        Self::Options(cause.to_string())
    }
}

/// Factors and coefficients are near 1 or far below it. One above this is in the wrong unit.
pub(super) const MODEST: f64 = 1000.0;

pub(super) fn require(holds: bool, otherwise: &str) -> Result<(), JobError> {
    holds.then_some(()).ok_or_else(|| JobError::options(otherwise))
}

pub(super) fn expect(flag: &str, value: impl Display, holds: bool, expected: impl Display) -> Result<(), JobError> {
    holds.then_some(()).ok_or_else(|| JobError::Options(format!("--{flag} is {value}: expected {expected}")))
}

pub(super) fn positive(flag: &str, value: f64) -> Result<(), JobError> {
    expect(flag, value, value > 0.0 && value.is_finite(), "a positive number")
}

pub(super) fn modest(flag: &str, value: f64) -> Result<(), JobError> {
    expect(flag, value, (0.0..=MODEST).contains(&value), format_args!("a number from 0 to {MODEST}"))
}

pub(super) fn count(flag: &str, value: usize, least: usize, most: usize) -> Result<(), JobError> {
    expect(flag, value, (least..=most).contains(&value), format_args!("a whole number from {least} to {most}"))
}

pub(super) fn elevation(flag: &str, value: f64) -> Result<(), JobError> {
    expect(flag, value, value.abs() <= 90.0, "an elevation from -90 to 90")
}
