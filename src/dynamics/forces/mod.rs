//! The forces that [`Numerical`](super::Numerical) adds to the Earth's central attraction.
//!
//! A pair of forces is their sum, and `None` or `()` is no force.

mod drag;
mod gravity;
mod radiation;

use nalgebra::Vector3;

pub use self::drag::Drag;
pub use self::gravity::{Geopotential, Oblateness, SunAndMoon};
pub use self::radiation::RadiationPressure;
use crate::astro::{EarthFrame, Epoch, State};
use crate::taylor::Real;

/// What a force may depend on, besides the state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Environment {
    /// The instant.
    pub epoch: Epoch,
    /// How the Earth is turned.
    pub earth: EarthFrame,
    /// The Sun from the Earth's centre, km.
    pub sun: Vector3<f64>,
    /// The Moon from the Earth's centre, km.
    pub moon: Vector3<f64>,
}

/// A force on a satellite, written once for any scalar.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a force",
    note = "write `impl Force for {Self}` with one method, `acceleration`"
)]
pub trait Force: Sync {
    /// The acceleration in the GCRF, km/s².
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T>;

    /// As [`Dynamics::has_exact_derivatives`](super::Dynamics::has_exact_derivatives).
    fn has_exact_derivatives(&self) -> bool {
        true
    }
}

impl Force for () {
    fn acceleration<T: Real>(&self, _: &Environment, _: &State<T>) -> Vector3<T> {
        Vector3::zeros()
    }
}

impl<F: Force> Force for Option<F> {
    fn has_exact_derivatives(&self) -> bool {
        self.as_ref().is_none_or(F::has_exact_derivatives)
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.as_ref().map_or_else(Vector3::zeros, |force| force.acceleration(environment, state))
    }
}

impl<F: Force, G: Force> Force for (F, G) {
    fn has_exact_derivatives(&self) -> bool {
        self.0.has_exact_derivatives() && self.1.has_exact_derivatives()
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.0.acceleration(environment, state) + self.1.acceleration(environment, state)
    }
}

/// The built-in forces, each of which can be changed or left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Perturbations {
    /// Degree and order 16 by default.
    pub gravity: Geopotential,
    /// On by default.
    pub sun_and_moon: Option<SunAndMoon>,
    /// By default Cd 2.2 and 0.01 m²/kg.
    pub drag: Option<Drag>,
    /// By default Cr 1.3 and 0.01 m²/kg.
    pub radiation: Option<RadiationPressure>,
}

impl Default for Perturbations {
    fn default() -> Self {
        Self::new(16, 0.01, 2.2, 1.3)
    }
}

impl Perturbations {
    /// Every force, with gravity to this degree, on an object with this area and these
    /// coefficients of drag and radiation pressure.
    pub fn new(gravity_degree: usize, area_to_mass_m2_kg: f64, cd: f64, cr: f64) -> Self {
        Self {
            gravity: Geopotential::new(gravity_degree),
            sun_and_moon: Some(SunAndMoon),
            drag: Some(Drag::new(cd, area_to_mass_m2_kg)),
            radiation: Some(RadiationPressure::new(cr, area_to_mass_m2_kg)),
        }
    }
}

impl Force for Perturbations {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.gravity.acceleration(environment, state)
            + self.sun_and_moon.acceleration(environment, state)
            + self.drag.acceleration(environment, state)
            + self.radiation.acceleration(environment, state)
    }
}

/// A force that includes J2, with its own value but the derivatives of J2 alone.
///
/// The centre of an expansion then follows the whole force, and the higher terms cost what J2
/// costs. Over one pass they are right to about one part in 10⁵.
#[derive(Clone, Debug)]
pub struct J2Partials<F>(pub F);

impl<F: Force> Force for J2Partials<F> {
    fn has_exact_derivatives(&self) -> bool {
        false
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let value = self.0.acceleration(environment, &state.value());
        let mut expansion = if T::ORDER == 0 { Vector3::zeros() } else { Oblateness.acceleration(environment, state) };
        (0..3).for_each(|k| expansion[k] = expansion[k].with_value(value[k]));
        expansion
    }
}
