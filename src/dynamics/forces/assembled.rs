//! A user's forces on top of simple gravity, or of none.

use nalgebra::Vector3;

use super::{CustomForce, Environment, Force, Oblateness, ThirdBody};
use crate::astro::{Epoch, State};
use crate::dynamics::DynamicsError;
use crate::taylor::Real;

/// How much of the Earth's gravity acts.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job assembles forces"))]
pub(crate) enum EarthGravity {
    /// The user's forces are the whole acceleration.
    None,
    PointMass,
    Oblate,
}

/// The forces that a job puts together where it does not use the full [`Perturbations`](super::Perturbations). All
/// their derivatives are exact.
#[derive(Clone, Debug)]
pub struct Assembled {
    pub(crate) gravity: EarthGravity,
    pub(crate) third_bodies: Vec<ThirdBody>,
    pub(crate) custom: Vec<CustomForce>,
}

impl Force for Assembled {
    #[inline(never)]
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let mut sum = self.custom.acceleration(environment, state);
        for body in &self.third_bodies {
            sum += body.acceleration(environment, state);
        }
        if matches!(self.gravity, EarthGravity::Oblate) {
            sum += Oblateness.acceleration(environment, state);
        }
        sum
    }

    fn write_total<T: Real>(&self, environment: &Environment, state: &State<T>, total: &mut Vector3<T>) {
        *total = Vector3::zeros();
        if !matches!(self.gravity, EarthGravity::None) {
            ().write_total(environment, state, total);
        }
        *total += self.acceleration(environment, state);
    }

    fn has_moon(&self) -> bool {
        self.third_bodies.contains(&ThirdBody::Moon)
    }

    fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.custom.check(epoch)
    }

    fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
        self.custom.breaks(visit);
    }
}
