//! Least squares on an orbit: the problem, its solver, its losses and the screen for outliers.

mod anchor;
mod annealing;
mod checks;
mod error;
mod estimator;
mod least_squares;
pub(crate) mod lsar;
mod outliers;
mod problem;
mod surrogate;
mod valley;

pub(crate) use self::annealing::{Annealing, cauchy};
pub(crate) use self::checks::{orbit_warning, residual_warning};
pub use self::error::IodError;
pub(crate) use self::estimator::{Bias, Estimate, Estimator, Start, state_at};
pub use self::estimator::{Parameter, ParameterEstimate};
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::outliers::{REJECTION_SIGMAS, median, settle, worst_of_each};
pub(crate) use self::problem::{Minimum, NEGLIGIBLE, Problem, as_vector, spread, with_sigmas};
pub(crate) use self::surrogate::{Course, Effects, Surrogate};
pub(crate) use self::valley::{Station, Weakest};
