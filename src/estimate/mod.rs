//! Least squares on an orbit: the problem, its solver, its losses and the screen for outliers.

mod anchor;
mod annealing;
mod checks;
mod course;
mod earlier;
mod error;
mod estimator;
mod forces;
mod least_squares;
pub(crate) mod lsar;
mod outliers;
mod parameter;
mod problem;
mod start;
mod surrogate;
mod valley;

pub(crate) use self::annealing::{Annealing, cauchy};
pub(crate) use self::checks::{FALSE_ALARM, orbit_warning, residual_warning};
pub(crate) use self::course::Course;
pub(crate) use self::earlier::{Earlier, Summary};
pub use self::error::IodError;
pub(crate) use self::estimator::{Estimate, Estimator};
pub(crate) use self::forces::Forces;
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::outliers::{Misses, REJECTION_SIGMAS, median, settle};
pub(crate) use self::parameter::{Bias, Unknown};
pub use self::parameter::{Parameter, ParameterEstimate};
pub(crate) use self::problem::{Minimum, NEGLIGIBLE, Problem, as_vector, main_stretch, spread, with_sigmas};
pub(crate) use self::start::{Start, state_at};
pub(crate) use self::surrogate::{Effects, Surrogate};
pub(crate) use self::valley::{Station, Weakest};
