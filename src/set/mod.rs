//! The [`OrbitSet`], which every method gives: its bounds, moments and samples, its [rivals](Rival), and its use as a
//! [`Prior`].

mod admissible;
mod belief;
mod bounds;
mod clocks;
mod condense;
mod confidence;
mod constraints;
mod cost;
mod density;
mod driver;
mod element_bounds;
mod envelope;
mod equinoctial;
mod extremes;
pub(crate) mod fold;
mod gaussian;
mod likelihood;
mod margins;
mod moments;
mod orbit_set;
mod particles;
mod prior;
mod prune;
mod reduction;
mod region;
mod rival;
mod samples;
mod standard;
mod truncation;
mod turn;
mod valley;

pub use self::admissible::Admissible;
pub(crate) use self::admissible::{HILL_RADIUS, Region};
pub(crate) use self::belief::Belief;
pub(crate) use self::confidence::{Confidence, penalty_limit, summary};
pub(crate) use self::cost::{Cost, threshold};
pub(crate) use self::driver::Driver;
pub use self::element_bounds::{Bounded, ElementBounds};
pub use self::gaussian::GaussianError;
#[cfg(feature = "io")]
pub(crate) use self::gaussian::from_coefficients;
#[cfg(feature = "job")]
pub(crate) use self::gaussian::triangular_root;
pub(crate) use self::gaussian::{root_of_any_size, symmetric_root};
pub(crate) use self::likelihood::Likelihood;
pub use self::moments::Moments;
#[cfg(feature = "io")]
pub(crate) use self::orbit_set::SetKind;
pub use self::orbit_set::{InElements, OrbitSet};
pub use self::prior::Prior;
pub(crate) use self::prune::Pruner;
pub(crate) use self::reduction::{Reduction, direction_rows, natural_scales, row_of};
pub(crate) use self::region::duals_at;
pub use self::rival::Rival;
pub(crate) use self::rival::Rivals;
pub(crate) use self::standard::{Gaussians, Sheet, Spread};
pub(crate) use self::truncation::remainder;
#[cfg(feature = "io")]
pub(crate) use self::turn::Turn;
#[cfg(feature = "io")]
pub(crate) use self::valley::Valley;
pub(crate) use crate::estimate::{FAINT, SPAN_SIGMAS};
