//! Least squares on an orbit: the problem, its solver, its losses and the screen for outliers.

mod anchor;
mod annealing;
mod audit;
mod checks;
mod conventions;
mod course;
mod data;
mod earlier;
mod error;
mod estimator;
mod forces;
mod least_squares;
mod leverage;
pub(crate) mod lsar;
mod offsets;
mod outliers;
mod parameter;
mod parameters;
mod pole;
mod problem;
mod start;
mod surrogate;
mod valley;
mod variances;

pub(crate) use self::annealing::{Annealing, cauchy};
pub(crate) use self::audit::{audit, parting};
pub(crate) use self::checks::{orbit_warning, residual_warning, warning_about};
pub(crate) use self::conventions::{
    FAINT, FALSE_ALARM, FALSE_REFUSAL, GATE_SIGMAS, MAX_ITERATIONS, ROUGH_INSTANTS, SAFETY, SPAN_SIGMAS,
};
pub(crate) use self::course::Course;
pub(crate) use self::data::Data;
pub(crate) use self::earlier::{Earlier, Summary};
pub use self::error::IodError;
pub(crate) use self::estimator::{Estimate, Estimator};
pub(crate) use self::forces::Forces;
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::leverage::Leverage;
pub(crate) use self::offsets::{Bias, Effect, is_offset_name, offset_name, stated, unallowed};
pub(crate) use self::outliers::{Misses, REJECTION_SIGMAS, median, settle};
pub(crate) use self::parameter::Unknown;
pub use self::parameter::{Parameter, ParameterEstimate};
pub(crate) use self::parameters::Parameters;
pub(crate) use self::problem::{Minimum, Problem, as_vector, main_stretch, spread};
pub(crate) use self::start::{Start, state_at};
pub(crate) use self::surrogate::{Effects, Surrogate};
pub(crate) use self::valley::{Station, Weakest};
pub(crate) use self::variances::Variances;
