//! Atmospheric drag (Montenbruck and Gill, *Satellite Orbits*, section 3.5).

use nalgebra::Vector3;

use super::thermosphere::mean_density;
use super::{Environment, Force};
use crate::astro::constants::DAY;
use crate::astro::vector::{norm, rotate, scaled};
use crate::astro::{Epoch, State};
use crate::taylor::Real;

/// Drag in a Harris-Priester atmosphere for mean solar activity, which turns with the Earth.
///
/// There is no air above 1000 km, unless [`Perturbations::high_air`](super::Perturbations::high_air) says so. Below 100
/// km the density of that height is held, so this is no model of re-entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drag {
    ballistic_m2_kg: f64,
}

impl Drag {
    /// For an object with this drag coefficient and area.
    pub fn new(cd: f64, area_to_mass_m2_kg: f64) -> Self {
        Self { ballistic_m2_kg: cd * area_to_mass_m2_kg }
    }

    /// In air of any density, or in none.
    #[inline]
    pub(super) fn in_air<T: Real>(
        &self,
        density: Option<T>,
        environment: &Environment,
        state: &State<T>,
    ) -> Vector3<T> {
        let Some(density) = density else { return Vector3::zeros() };
        let airspeed = state.velocity - rotate(&environment.earth.spin.cross_matrix(), &state.position);
        scaled(&airspeed, &(density * norm(&airspeed) * (-0.5e3 * self.ballistic_m2_kg)))
    }
}

impl Force for Drag {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        self.in_air(mean_density(environment, &state.position, false), environment, state)
    }
}

/// The shares by which drag departs from its model on some days. Each is whole at its own instant, and fades
/// linearly to nothing a day before and a day after.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DailyDrag(Vec<(Epoch, f64)>);

impl DailyDrag {
    /// Sets the share at an instant: 0.1 is a tenth more drag.
    pub fn set(&mut self, epoch: Epoch, share: f64) {
        self.0.retain(|&(own, _)| own != epoch);
        self.0.push((epoch, share));
    }

    pub(super) fn factor(&self, epoch: Epoch) -> f64 {
        self.0.iter().fold(1.0, |sum, &(own, share)| sum + share * (1.0 - (epoch - own).abs() / DAY).max(0.0))
    }
}
