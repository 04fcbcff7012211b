//! Checks for your own dynamics and sensors, and with the feature `proptest`, random polynomials.
//!
//! ```
//! # #[cfg(feature = "orbits")] {
//! use orbitset::prelude::*;
//!
//! let state = State::from([7000.0, 100.0, 300.0, 0.1, 6.5, 3.5]);
//! orbitset::testing::check_dynamics(&Kepler, &state, Epoch::J2000, 600.0, 1e-6).unwrap();
//! # }
//! ```

#[cfg(feature = "orbits")]
mod checks;
#[cfg(feature = "proptest")]
mod strategies;

#[cfg(feature = "orbits")]
pub use checks::{Mismatch, check_dynamics, check_observer};
#[cfg(feature = "proptest")]
pub use strategies::polynomials;
