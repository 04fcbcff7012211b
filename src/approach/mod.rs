//! Close approaches: how likely two orbits are to collide, in [`Approach`], and which of many come near, in [`screen`].
//!
//! The probability is the flux of first entries into the sphere, integrated over time and over its surface. Each draw
//! takes a time and a point of the sphere, and is solved for a pair of orbits that meet there. So every draw hits, and a
//! probability of 1e-10 costs no more than one of 1e-3. Nothing is taken to be straight or Gaussian in space.

mod analysis;
mod branch;
mod cells;
mod doubts;
mod encounter;
mod entries;
mod error;
mod flight;
mod flux;
mod likeliest;
mod orbiter;
mod plane;
mod scene;
pub mod screen;
mod windows;

pub use self::analysis::Approach;
pub use self::encounter::Encounter;
pub use self::error::ApproachError;
pub use self::orbiter::Orbiter;
pub use self::plane::Plane;
#[cfg(feature = "job")]
pub(crate) use self::{
    analysis::PRECISION,
    orbiter::{Carried, Hypothesis, Path, tolerance_for},
};
