//! Coordinates in which two orbits are close if they feel nearly the same perturbations, drag above all.
//!
//! The correction to the analytical theory is interpolated over these *features*.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::astro::State;
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::vector::{along, cross, dot, norm};
use crate::taylor::Real;

/// Three heights, and two unit vectors.
pub(super) const FEATURES: usize = 9;

/// The change in each property of an orbit that makes one unit of its feature. Each alters the forces about equally.
struct Scales {
    /// Height, km. Well above this, density is nearly a power of the height, so the feature becomes its logarithm.
    height: f64,
    /// Tilt of the orbital plane, rad.
    tilt: f64,
    /// Angle along the orbit, rad.
    phase: f64,
}

const SCALES: Scales = Scales { height: 100.0, tilt: 2.0, phase: 10.0 };

/// Three directions, 120° apart, in the plane of a reference orbit. The first points to its perigee.
#[derive(Clone, Copy)]
pub(super) struct Features([Vector3<f64>; 3]);

/// The eccentricity vector, `v × h / μ - r / |r|`.
fn eccentricity<T: Real>(state: &State<T>) -> Vector3<T> {
    let (swept, radius) = (cross(&state.velocity, &state.momentum()), norm(&state.position).recip());
    Vector3::from_fn(|k, _| swept[k] / MU_EARTH - state.position[k] * radius)
}

impl Features {
    /// For orbits near `reference`. If that is circular, its position stands in for the perigee.
    pub fn about(reference: &State) -> Self {
        let perigee = eccentricity(reference).try_normalize(f64::EPSILON.sqrt());
        let perigee = perigee.unwrap_or(reference.position.normalize());
        let ahead = reference.momentum().normalize().cross(&perigee);
        Self([0.0, TAU / 3.0, -TAU / 3.0].map(|angle| perigee * angle.cos() + ahead * angle.sin()))
    }

    /// A bound orbit's features: its heights in the three directions, its pole, and the direction of the object, each
    /// over its scale.
    pub fn of<T: Real>(&self, state: &State<T>) -> [T; FEATURES] {
        let (momentum, eccentricity) = (state.momentum(), eccentricity(state));
        let square = dot(&momentum, &momentum);
        let height = |direction| square / MU_EARTH / (along(&eccentricity, direction) + 1.0) - EARTH_RADIUS;
        let (tilt, phase) = ((square.sqrt() * SCALES.tilt).recip(), (norm(&state.position) * SCALES.phase).recip());
        std::array::from_fn(|k| match k {
            0..3 => (height(&self.0[k]) / SCALES.height).asinh(),
            3..6 => momentum[k - 3] * tilt,
            _ => state.position[k - 6] * phase,
        })
    }
}
