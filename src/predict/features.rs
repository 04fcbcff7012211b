//! The numbers in which two orbits are near if the same forces act on them.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::astro::State;
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::vector::{along, cross, dot, norm};
use crate::taylor::Real;

pub(super) const FEATURES: usize = 9;
/// Above this height, km, the air's density is near a power of the height, so heights count by their logarithm.
const LOW_HEIGHT: f64 = 100.0;
/// The forces differ as much for a unit of that logarithm as for these turns of the plane and along the orbit, rad.
const TILT: f64 = 2.0;
const PHASE: f64 = 10.0;

/// Three directions in the plane of a reference orbit, the first towards its perigee.
pub(super) struct Features([Vector3<f64>; 3]);

fn eccentricity<T: Real>(state: &State<T>) -> Vector3<T> {
    let (swept, radius) = (cross(&state.velocity, &state.momentum()), norm(&state.position).recip());
    Vector3::from_fn(|k, _| swept[k] / MU_EARTH - state.position[k] * radius)
}

impl Features {
    pub fn about(reference: &State) -> Self {
        let perigee = eccentricity(reference).try_normalize(f64::EPSILON.sqrt());
        let perigee = perigee.unwrap_or(reference.position.normalize());
        let ahead = reference.momentum().normalize().cross(&perigee);
        Self([0.0, TAU / 3.0, -TAU / 3.0].map(|angle| perigee * angle.cos() + ahead * angle.sin()))
    }

    /// A bound orbit's heights in the three directions, its pole, and the direction of the object.
    pub fn of<T: Real>(&self, state: &State<T>) -> [T; FEATURES] {
        let (momentum, eccentricity) = (state.momentum(), eccentricity(state));
        let square = dot(&momentum, &momentum);
        let height = |direction| square / MU_EARTH / (along(&eccentricity, direction) + 1.0) - EARTH_RADIUS;
        let (tilt, phase) = ((square.sqrt() * TILT).recip(), (norm(&state.position) * PHASE).recip());
        std::array::from_fn(|k| match k {
            0..3 => (height(&self.0[k]) / LOW_HEIGHT).asinh(),
            3..6 => momentum[k - 3] * tilt,
            _ => state.position[k - 6] * phase,
        })
    }
}
