//! Regions of orbits as polynomials: how they are expanded, pruned and bounded.

mod admissible;
mod cost;
mod driver;
mod element_bounds;
mod envelope;
pub(crate) mod fold;
mod moments;
mod orbit_set;
mod prune;
mod reduction;
mod region;
mod rival;
mod turn;

pub use self::admissible::Admissible;
pub(crate) use self::admissible::{HILL_RADIUS, Region};
pub(crate) use self::cost::{Cost, threshold};
pub(crate) use self::driver::Driver;
pub use self::element_bounds::{Bounded, ElementBounds};
pub(crate) use self::envelope::{Envelope, LIMITS as ENVELOPE_LIMITS, penalty_limit};
pub use self::moments::Moments;
pub(crate) use self::orbit_set::symmetric_root;
pub use self::orbit_set::{InElements, OrbitSet};
pub(crate) use self::prune::Pruner;
pub(crate) use self::reduction::{Reduction, SPAN_SIGMAS, direction_rows, natural_scales, row_of};
pub(crate) use self::region::{duals_at, remainder};
pub use self::rival::Rival;
#[cfg(feature = "io")]
pub(crate) use self::turn::Turn;
