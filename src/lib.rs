//! Orbit sets.

pub mod split;
pub mod taylor;
pub mod testing;

#[cfg(feature = "orbits")]
pub mod associate;
#[cfg(feature = "orbits")]
pub mod astro;
#[cfg(feature = "orbits")]
pub mod dynamics;
#[cfg(feature = "orbits")]
pub mod fit;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "orbits")]
pub mod iod;
#[cfg(feature = "orbits")]
pub mod observe;
#[cfg(feature = "io")]
pub mod report;
#[cfg(feature = "orbits")]
mod runner;
#[cfg(feature = "orbits")]
pub mod study;
#[cfg(feature = "orbits")]
mod warning;

#[cfg(feature = "orbits")]
pub use {runner::Runner, runner::Serial, warning::Warning};

/// The names that most programs need.
pub mod prelude {
    pub use nalgebra::Vector3;

    pub use crate::split::{Ads, Limits, Loads, Split, Splitter};
    pub use crate::taylor::{Polynomial, Real, Taylor};
    #[cfg(feature = "orbits")]
    pub use crate::{
        astro::constants::ARCSEC,
        astro::{Coordinates, Epoch, Site, State},
        dynamics::forces::{Environment, Force},
        dynamics::{Dynamics, DynamicsError, Integrator, J2, Kepler, Multifidelity, Numerical, Sgp4},
        fit::Fit,
        iod::{Iod, OrbitSet, Predictor, Smoothing},
        observe::{GroundSensor, Measurement, Noise, Observation, Observer, Quantity, Sighting, Track},
    };
}
