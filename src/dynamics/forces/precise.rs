//! The forces that only laser ranges and the like can feel.

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::constants::{GRAVITY_RADIUS, LIGHT_SPEED, MU_EARTH};
use crate::astro::vector::{combine, dot, root_power, rotate};
use crate::astro::{State, Tide};
use crate::taylor::Real;

/// The pull of the tide that the Sun and Moon raise in the solid Earth: degree 2, with the four largest corrections
/// for the core's resonance (IERS Conventions 2010, section 6.2). What is left out is about 1 % of it; the oceans'
/// tide, which is not modelled, is a tenth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SolidTides;

impl Force for SolidTides {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let (&Environment { epoch, ref earth, sun, moon, .. }, r) = (environment, &state.position);
        let quadrupole = earth.to_itrf.tr_mul(&Tide::new(epoch, earth, [sun, moon]).quadrupole()) * earth.to_itrf;
        let (image, square) = (rotate(&quadrupole, r), dot(r, r));
        let strength = root_power(&square, -5) * (MU_EARTH * GRAVITY_RADIUS * GRAVITY_RADIUS);
        combine(&(strength * 2.0), &image, &(strength * dot(r, &image) / square * -5.0), r)
    }
}

/// The Schwarzschild term of the Earth (IERS Conventions 2010, Eq. 10.12). The other relativistic terms are ten to a
/// hundred times smaller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Relativity;

impl Force for Relativity {
    fn acceleration<T: Real>(&self, _: &Environment, State { position: r, velocity: v }: &State<T>) -> Vector3<T> {
        let square = dot(r, r);
        let strength = root_power(&square, -3) * (MU_EARTH / (LIGHT_SPEED * LIGHT_SPEED));
        combine(
            &(strength * (root_power(&square, -1) * (4.0 * MU_EARTH) - dot(v, v))),
            r,
            &(strength * dot(r, v) * 4.0),
            v,
        )
    }
}
