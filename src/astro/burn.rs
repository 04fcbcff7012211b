//! An impulsive manoeuvre.

use nalgebra::Vector3;

use super::vector::{add_along, add_multiple, cross, norm, scaled};
use super::{Epoch, State};
use crate::taylor::Real;

/// A sudden change of the velocity. The state at its own epoch is the one after it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Burn {
    /// When.
    pub epoch: Epoch,
    /// In km/s: outward, forward at a right angle to that, and along the angular momentum, all as before the burn.
    pub delta_v: Vector3<f64>,
}

/// The outward, forward and normal unit vectors of a state.
pub(crate) fn local_axes<T: Real>(state: &State<T>) -> [Vector3<T>; 3] {
    let [outward, normal] = [state.position, state.momentum()].map(|v| scaled(&v, &norm(&v).recip()));
    [outward, cross(&normal, &outward), normal]
}

impl Burn {
    /// From its two fields.
    pub fn new(epoch: Epoch, delta_v: Vector3<f64>) -> Self {
        Self { epoch, delta_v }
    }

    pub(crate) fn after<T: Real>(&self, before: &State<T>) -> State<T> {
        let mut after = *before;
        for (axis, &change) in local_axes(before).iter().zip(&self.delta_v) {
            add_multiple(&mut after.velocity, axis, &change.into());
        }
        after
    }

    pub(crate) fn before<T: Real>(&self, after: &State<T>) -> State<T> {
        // The burn has turned the forward and normal axes about the outward one, by the angle with this sine.
        let sin = norm(&after.position) / norm(&after.momentum()) * self.delta_v.z;
        let (cos, dv) = ((-(sin * sin) + 1.0).sqrt(), &self.delta_v);
        let (mut undone, mut before) = (Vector3::new(T::from(-dv.x), T::zero(), T::zero()), *after);
        add_along(&mut undone, &Vector3::new(0.0, -dv.y, -dv.z), &cos);
        add_along(&mut undone, &Vector3::new(0.0, -dv.z, dv.y), &sin);
        for (axis, change) in local_axes(after).iter().zip(&undone) {
            add_multiple(&mut before.velocity, axis, change);
        }
        before
    }
}
