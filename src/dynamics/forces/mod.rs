//! The forces that [`Numerical`](super::Numerical) adds to the Earth's central attraction.
//!
//! A pair of forces is their sum, and `None` or `()` is no force.

mod assembled;
mod custom;
mod drag;
mod geopotential;
mod gravity;
mod perturbations;
mod precise;
mod radiation;
mod space_weather;
mod thermosphere;

use nalgebra::Vector3;

pub use self::assembled::Assembled;
#[cfg(feature = "job")]
pub(crate) use self::assembled::EarthGravity;
pub use self::custom::CustomForce;
pub use self::drag::{DailyDrag, Drag};
pub use self::geopotential::Geopotential;
pub use self::gravity::{Oblateness, SunAndMoon, ThirdBody};
pub(super) use self::perturbations::{AREA_TO_MASS, CD, CR, GRAVITY_DEGREE};
pub use self::perturbations::{J2Partials, Perturbations};
pub use self::precise::{Relativity, SolidTides};
pub use self::radiation::RadiationPressure;
pub(crate) use self::radiation::sunlight;
pub use self::space_weather::{SpaceWeather, SpaceWeatherError};
use super::DynamicsError;
use crate::astro::constants::MU_EARTH;
use crate::astro::vector::{add_multiple, dot, root_power};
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
///
/// ```
/// use orbitset::prelude::*;
///
/// /// Along the velocity, in km/s².
/// struct Thrust(f64);
///
/// impl Force for Thrust {
///     fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
///         state.velocity.normalize() * T::from(self.0)
///     }
/// }
///
/// // A slow spiral outward loses as much speed as the thrust gives.
/// let start = Coordinates::Keplerian.state(&[7000.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
/// let seconds = start.period().unwrap();
/// let end = Numerical::new(Thrust(1e-7)).propagate(&start, Epoch::J2000, Epoch::J2000 + seconds)?;
/// assert!((start.velocity.norm() - end.velocity.norm() - 1e-7 * seconds).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a force",
    note = "write `impl Force for {Self}` with one method, `acceleration`"
)]
pub trait Force: Sync {
    /// The acceleration in the GCRF, km/s².
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T>;

    /// Writes the same plus the Earth's central attraction. Override it only where the two can share work.
    #[inline(always)]
    fn write_total<T: Real>(&self, environment: &Environment, state: &State<T>, total: &mut Vector3<T>) {
        let (r, mut sum) = (&state.position, self.acceleration(environment, state));
        add_multiple(&mut sum, r, &(root_power(&dot(r, r), -3) * -MU_EARTH));
        *total = sum;
    }

    /// As [`Dynamics::has_exact_derivatives`](super::Dynamics::has_exact_derivatives).
    fn has_exact_derivatives(&self) -> bool {
        true
    }

    /// Whether it includes the Moon's pull. If so, an orbit ends where it meets the Moon's surface.
    fn has_moon(&self) -> bool {
        false
    }

    /// Whether the force is known at an instant. It is asked at the ends of each integration.
    ///
    /// # Errors
    /// If it is not, which fails the propagation. The default never fails.
    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        let _ = epoch;
        Ok(())
    }

    /// Visits the instants at which it jumps or peaks. An integration starts afresh at each, where otherwise its steps,
    /// which are minutes long, could pass over a short burn.
    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        let _ = visit;
    }

    /// The longest step of an integration from this state, in seconds either way. It is for a force that changes too fast
    /// and too little for the control of the error to see, as sunlight does at the edge of a shadow. Short arcs ignore it.
    fn longest_step(&self, environment: &Environment, state: &State) -> f64 {
        let _ = (environment, state);
        f64::INFINITY
    }
}

impl Force for () {
    fn acceleration<T: Real>(&self, _: &Environment, _: &State<T>) -> Vector3<T> {
        Vector3::zeros()
    }
}

impl<F: Force> Force for Option<F> {
    fn has_moon(&self) -> bool {
        self.as_ref().is_some_and(F::has_moon)
    }

    fn has_exact_derivatives(&self) -> bool {
        self.as_ref().is_none_or(F::has_exact_derivatives)
    }

    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.as_ref().map_or(Ok(()), |force| force.check(epoch))
    }

    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        self.iter().for_each(|force| force.breaks(visit));
    }

    fn longest_step(&self, environment: &Environment, state: &State) -> f64 {
        self.as_ref().map_or(f64::INFINITY, |force| force.longest_step(environment, state))
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.as_ref().map_or_else(Vector3::zeros, |force| force.acceleration(environment, state))
    }
}

impl<F: Force, G: Force> Force for (F, G) {
    fn has_moon(&self) -> bool {
        self.0.has_moon() || self.1.has_moon()
    }

    fn has_exact_derivatives(&self) -> bool {
        self.0.has_exact_derivatives() && self.1.has_exact_derivatives()
    }

    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.0.check(epoch).and(self.1.check(epoch))
    }

    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        self.0.breaks(visit);
        self.1.breaks(visit);
    }

    fn longest_step(&self, environment: &Environment, state: &State) -> f64 {
        self.0.longest_step(environment, state).min(self.1.longest_step(environment, state))
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.0.acceleration(environment, state) + self.1.acceleration(environment, state)
    }

    fn write_total<T: Real>(&self, environment: &Environment, state: &State<T>, total: &mut Vector3<T>) {
        self.0.write_total(environment, state, total);
        *total += self.1.acceleration(environment, state);
    }
}
