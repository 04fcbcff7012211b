//! Least squares on an orbit. [`Fit`](crate::fit::Fit) and [`Iod`](crate::iod::Iod) run it; these are the types that
//! they share with their callers.

mod anchor;
mod annealing;
mod audit;
mod checks;
mod conventions;
mod correlation;
mod curves;
mod data;
mod error;
mod estimator;
pub(crate) mod flyby;
mod forces;
mod least_squares;
mod leverage;
pub(crate) mod lsar;
mod nature;
mod offsets;
mod outliers;
mod parameter;
mod parameters;
mod pole;
mod prior;
mod problem;
mod residuals;
mod sampling;
mod score;
mod start;
mod steadiness;
pub(crate) mod term;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod transmitter;
mod valley;
mod variances;
mod whitener;

pub(crate) use self::annealing::{Annealing, cauchy};
pub(crate) use self::audit::{audit, kink, parting};
pub(crate) use self::checks::{orbit_warning, residual_warning, warning_about};
pub(crate) use self::conventions::{
    CHECKING_PASSES, FAINT, FALSE_ALARM, FALSE_REFUSAL, GATE_SIGMAS, GROSS_SIGMAS, MAX_ITERATIONS, ROUGH_INSTANTS,
    SAME_SIGMAS, SPAN_SIGMAS, VARIANCE_LEEWAY, has_gained,
};
pub(crate) use self::correlation::Correlation;
pub(crate) use self::curves::Curves;
pub(crate) use self::data::Data;
pub use self::error::IodError;
pub(crate) use self::estimator::{Estimate, Estimator};
pub(crate) use self::forces::{Flown, Forces};
pub(crate) use self::least_squares::{Dual, Found, Linear, Settings};
pub(crate) use self::leverage::Leverage;
pub(crate) use self::nature::evidence;
pub(crate) use self::offsets::{Effect, offset_name, stated};
pub(crate) use self::outliers::{Misses, REJECTION_SIGMAS, median, settle};
#[cfg(feature = "job")]
pub(crate) use self::parameter::in_precise;
pub(crate) use self::parameter::{Apply, Unknown};
pub use self::parameter::{Parameter, ParameterEstimate};
pub(crate) use self::parameters::{ParameterBlock, ParameterKind, Parameters, Role, SensorOffset};
pub(crate) use self::prior::{PriorBlock, StateChart, Summary};
pub(crate) use self::problem::Problem;
pub(crate) use self::residuals::{Minimum, as_vector};
#[cfg(feature = "job")]
pub(crate) use self::sampling::main_stretch;
pub(crate) use self::sampling::spread;
pub(crate) use self::score::{ALLOWED, EQUAL, Score};
pub(crate) use self::start::{Start, state_at};
pub(crate) use self::steadiness::{Marginal, Steadiness};
pub(crate) use self::transmitter::{considered, unallowed};
pub(crate) use self::valley::{FloorPoint, Weakest};
pub(crate) use self::variances::Variances;
pub(crate) use self::whitener::Whitener;
