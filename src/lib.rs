//! Orbit sets: every orbit that a few telescope or radar measurements allow, as Taylor polynomials.
//!
//! Units are km, seconds and radians, and states are in the GCRF, unless a name says otherwise.
//!
//! For an answer from a file of observations, use the module `job`: it has each of the command's
//! jobs, with the same defaults and the same numbers. The rest of the crate is their generic parts.
//!
//! # Words
//!
//! - An *instant* is what one sensor measured at one time tag, and a *track* is the instants of one object.
//! - An *orbit set* is all the orbits that some measurements allow, as polynomials in six variables from -1 to 1.
//! - Where one polynomial is too coarse, that box is [split] into *domains*, each with polynomials of its own.
//! - The *nominal* orbit is the one that fits best. A *rival* is a separate orbit that fits about as well.
//! - A length or residual *in sigmas* is divided by its standard deviation.
//!
//! # From a track to a set, a prediction and a fit
//!
//! ```
//! # #[cfg(feature = "orbits")] {
//! use orbitset::prelude::*;
//!
//! // Two minutes of a radar's angles and ranges. `io::Loader` reads real ones.
//! let (dynamics, start) = (Numerical::default(), "2022-01-23T00:00:00Z".parse()?);
//! let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
//! let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
//! let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
//! let sigmas = [(Quantity::Azimuth, 70.0 * ARCSEC), (Quantity::Elevation, 70.0 * ARCSEC), (Quantity::Range, 0.02)];
//! let track = Track::simulate(&dynamics, &truth, start, &radar, &instants, &sigmas)?
//!     .with_noise(1.0, &mut Noise::seeded(1));
//!
//! // Every orbit within three sigmas. Read the warnings before you trust it.
//! let solution = Iod::new(&dynamics).solve(&track)?;
//! assert!(solution.warnings.is_empty() && solution.set.bounds()[0].contains(truth.position.x));
//!
//! // Where to look one revolution later.
//! let later = Predictor::new(Multifidelity::default()).propagate(&solution.set, start + 6200.0)?.set;
//! println!("azimuth within {:?}", later.reading(&radar, Quantity::Azimuth).bounds);
//!
//! // One orbit from any number of tracks, with outliers rejected.
//! let fitted = Fit::new(&dynamics).solve(&[track])?;
//! assert!((fitted.state.position - truth.position).norm() < 1.0);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The algebra
//!
//! A formula that is written for `T: Real` runs on `f64` and on polynomials of any shape.
//!
//! ```
//! use orbitset::prelude::*;
//!
//! fn period<T: Real>(axis: T) -> T {
//!     (axis.powi(3) / 398_600.44).sqrt() * std::f64::consts::TAU
//! }
//!
//! let [axis] = Taylor::<4, 1>::variables([7000.0]);
//! assert!((period(axis).evaluate(&[50.0]) - period(7050.0)).abs() < 1e-8);
//! ```
//!
//! # Your own models
//!
//! `dynamics::Dynamics`, `dynamics::forces::Force`, `observe::Observer` and [`split::Splitter`] each
//! need one method, and [`testing`] checks what you wrote. `examples/` has one of each.
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | none | [`taylor`], [`split`], [`ode`] and [`statistics`] |
//! | `orbits` | dynamics, sensors, orbit sets, fits, association, close approaches and studies |
//! | `io` | `orbits`, file readers and writers, and HTML reports |
//! | `job` | `io`, and each whole job without generics |
//! | `catalogue` | `job`, and a catalogue that is kept in an SQLite file |
//! | `cli` (default) | `catalogue` and the `orbitset` command |
//! | `proptest` | strategies for random polynomials |

pub mod ode;
mod sorting;
pub mod split;
pub mod statistics;
pub mod taylor;
pub mod testing;

#[cfg(feature = "orbits")]
pub mod approach;
#[cfg(feature = "orbits")]
pub mod associate;
#[cfg(feature = "orbits")]
pub mod astro;
#[cfg(feature = "job")]
mod catalogue;
#[cfg(feature = "cli")]
pub mod command;
#[cfg(feature = "orbits")]
pub mod dynamics;
#[cfg(feature = "orbits")]
pub mod estimate;
#[cfg(feature = "orbits")]
pub mod fit;
#[cfg(feature = "job")]
mod identify;
#[cfg(feature = "io")]
pub mod io;
#[cfg(feature = "orbits")]
pub mod iod;
#[cfg(feature = "job")]
pub mod job;
#[cfg(feature = "orbits")]
pub mod observe;
#[cfg(feature = "orbits")]
pub mod predict;
#[cfg(feature = "job")]
mod recover;
#[cfg(feature = "io")]
pub mod report;
#[cfg(feature = "orbits")]
mod runner;
#[cfg(feature = "orbits")]
pub mod search;
#[cfg(feature = "orbits")]
pub mod set;
#[cfg(feature = "orbits")]
pub mod study;
#[cfg(feature = "orbits")]
mod warning;

#[cfg(feature = "orbits")]
pub use {runner::Runner, runner::Serial, warning::Warning};

/// The names that most programs need.
pub mod prelude {
    pub use nalgebra::{DMatrix, DVector, Matrix3, Matrix6, SMatrix, SVector, Vector3, Vector6};

    pub use crate::ode::Solver;
    pub use crate::split::{Ads, Limits, Loads, Split, Splitter};
    pub use crate::taylor::{Polynomial, Real, Taylor};
    #[cfg(feature = "orbits")]
    pub use crate::{
        astro::constants::ARCSEC,
        astro::{Coordinates, Epoch, Site, State},
        dynamics::forces::{Environment, Force},
        dynamics::{Dynamics, DynamicsError, Integrator, J2, Kepler, Multifidelity, Numerical, Sgp4},
        fit::Fit,
        iod::{Iod, Smoothing},
        observe::{GroundSensor, Measurement, Noise, Observation, Observer, Quantity, Sighting, Track},
        predict::Predictor,
        set::OrbitSet,
    };
}
