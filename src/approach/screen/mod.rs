//! Screening: every local minimum of distance under a limit, among many objects.
//!
//! Each object's path is replaced by polynomials whose error is measured. Over a short step a polynomial stays inside a
//! *tube* about a straight line, and a grid finds the pairs whose tubes come near. Only those are followed by their own
//! [`Motion`]. `docs/screening.md` has the proof that nothing is lost.
//!
//! ```
//! use orbitset::Serial;
//! use orbitset::approach::screen::{Carried, Screen};
//! use orbitset::prelude::*;
//!
//! // Two orbits that cross the x axis together, 1 km apart.
//! let states = [[7000.0, 0.0, 0.0, 0.0, 7.546, 0.0], [7001.0, 0.0, 0.0, 0.0, 0.0, 7.546]];
//! let objects = states.map(|state| Carried::new(Kepler, state.into(), Epoch::J2000));
//!
//! let found = Screen::new(Epoch::J2000 + -600.0, 1200.0, 5.0)?.run(&objects, &Serial)?;
//! assert_eq!(found.minima.len(), 1);
//! assert!((found.minima[0].miss_km - 1.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod found;
mod grid;
mod minimum;
mod motion;
mod path;
mod run;
mod steps;
mod tube;

pub use self::found::{Gap, GapCause, Minimum, Screened};
pub use self::motion::{Carried, Elements, Motion};
pub use self::run::{Screen, ScreenError};
