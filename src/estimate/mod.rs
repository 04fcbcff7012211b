//! Least squares on an orbit: the problem, its solver, its losses and the screen for outliers.

mod anchor;
mod annealing;
mod checks;
mod error;
mod estimator;
mod least_squares;
pub(crate) mod lsar;
mod outliers;
mod parameter;
mod problem;
mod surrogate;
mod valley;

pub(crate) use self::annealing::{Annealing, cauchy};
pub(crate) use self::checks::{FALSE_ALARM, orbit_warning, residual_warning};
pub use self::error::IodError;
pub(crate) use self::estimator::{Estimate, Estimator, Start, state_at};
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::outliers::{REJECTION_SIGMAS, median, settle, worst_of_each};
pub(crate) use self::parameter::Bias;
pub use self::parameter::{Parameter, ParameterEstimate};
pub(crate) use self::problem::{Minimum, NEGLIGIBLE, Problem, as_vector, main_stretch, spread, with_sigmas};
pub(crate) use self::surrogate::{Course, Effects, Surrogate};
pub(crate) use self::valley::{Station, Weakest};
