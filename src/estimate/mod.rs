//! Least squares on an orbit: the problem, its solver, its losses and the screen for outliers.

mod checks;
mod error;
mod estimator;
mod least_squares;
pub(crate) mod lsar;
mod outliers;
mod problem;

pub(crate) use self::checks::{orbit_warning, residual_warning};
pub use self::error::IodError;
pub(crate) use self::estimator::{Bias, Estimate, Estimator, Start};
pub use self::estimator::{Parameter, ParameterEstimate};
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::outliers::{median, settle, worst_of_each};
pub(crate) use self::problem::{Minimum, NEGLIGIBLE, Problem, as_vector, with_sigmas};
