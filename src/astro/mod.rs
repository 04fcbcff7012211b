//! Time, frames, the Sun and Moon, element sets and two-body geometry.
//!
//! Everything is in km, s and rad, in the GCRF. Other units appear only where a name says so.

mod bodies;
mod burn;
mod central;
mod conic;
pub mod constants;
mod daf;
mod elements;
mod eop;
pub(crate) mod equinox;
mod frames;
pub(crate) mod interpolation;
mod lambert;
mod site;
mod spk;
mod state;
mod tabulated;
mod tides;
mod time;
pub mod vector;

pub use bodies::{Ephemeris, EphemerisError};
pub use burn::Burn;
pub(crate) use burn::local_axes;
pub use central::CentralBody;
pub(crate) use central::oblate_attraction;
pub(crate) use conic::Conic;
pub use elements::Coordinates;
pub(crate) use elements::{OnEllipse, equation_of_centre, equinoctial_axes, in_orbital_plane, mean_longitude};
pub use eop::{EarthOrientation, EopError};
pub use frames::{EarthFrame, gcrf_to_teme};
pub use lambert::{Branch, Lambert, LambertError, Way};
pub use site::Site;
pub use state::State;
pub(crate) use tides::Tide;
pub use time::{Epoch, TimeError};

use std::f64::consts::TAU;

use crate::taylor::Real;

/// The angle less whole turns, so that its constant part lies within half a turn of `reference`.
#[inline]
pub fn wrap_near<T: Real>(angle: T, reference: f64) -> T {
    let turns = ((angle.value() - reference) / TAU + 0.5).floor();
    angle - turns * TAU
}
