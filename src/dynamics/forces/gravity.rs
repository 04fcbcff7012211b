//! The Earth's oblateness, the Sun and the Moon.

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::constants::{GRAVITY_RADIUS, J2, MU_EARTH, MU_MOON, MU_SUN};
use crate::astro::vector::{add_multiple, dot, lift, offset, root_power};
use crate::astro::{State, oblate_attraction};
use crate::taylor::Real;

const OBLATENESS: f64 = J2 * MU_EARTH * GRAVITY_RADIUS * GRAVITY_RADIUS;

/// The Earth's J2 term alone, about the pole of each instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Oblateness;

impl Force for Oblateness {
    #[inline]
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let mut own = Vector3::zeros();
        oblate_attraction(&mut own, &state.position, &environment.earth.pole(), [0.0, OBLATENESS]);
        own
    }

    #[inline(always)]
    fn write_total<T: Real>(&self, environment: &Environment, state: &State<T>, total: &mut Vector3<T>) {
        oblate_attraction(total, &state.position, &environment.earth.pole(), [MU_EARTH, OBLATENESS]);
    }
}

/// The Sun and the Moon as point masses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SunAndMoon;

impl Force for SunAndMoon {
    fn has_moon(&self) -> bool {
        true
    }

    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        tide([(environment.sun, MU_SUN), (environment.moon, MU_MOON)], &state.position)
    }
}

/// One of the two alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ThirdBody {
    /// The Sun.
    Sun,
    /// The Moon.
    Moon,
}

impl Force for ThirdBody {
    fn has_moon(&self) -> bool {
        *self == Self::Moon
    }

    #[inline(never)]
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let body = match self {
            Self::Sun => (environment.sun, MU_SUN),
            Self::Moon => (environment.moon, MU_MOON),
        };
        tide([body], &state.position)
    }
}

/// The pull of some point masses, each a position and a gravitational parameter, less their pull on the Earth.
#[inline(always)]
fn tide<T: Real, const N: usize>(bodies: [(Vector3<f64>, f64); N], position: &Vector3<T>) -> Vector3<T> {
    let mut total = lift(&bodies.iter().map(|(body, mu)| body * (-mu / body.norm().powi(3))).sum());
    for (body, mu) in bodies {
        let from_body = offset(position, &-body);
        add_multiple(&mut total, &from_body, &(root_power(&dot(&from_body, &from_body), -3) * -mu));
    }
    total
}
