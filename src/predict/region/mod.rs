//! An admissible region at a later time.
//!
//! Its orbits run from those that graze the atmosphere to those that nearly escape, and its rim
//! holds some that do neither. No set of elements and no full force model covers them all, so they
//! are carried in Cartesian coordinates by a theory that holds for every conic, and corrected by the
//! true dynamics wherever those apply.

mod carry;
mod search;

use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, J2, Kepler};
use crate::taylor::Real;

/// Two-body motion, with the Earth's oblateness if there is one and its theory holds.
struct Theory(Option<J2>);

impl Theory {
    /// The one that follows some dynamics better on this orbit.
    fn nearest(dynamics: &impl Dynamics, state: &State, from: Epoch, to: Epoch) -> Self {
        let (oblate, round) = (Self(Some(J2::default())), Self(None));
        let Ok(exact) = dynamics.propagate(state, from, to) else { return oblate };
        let miss = |theory: &Self| {
            theory.propagate(state, from, to).map_or(f64::INFINITY, |end| (end.position - exact.position).norm())
        };
        if miss(&round) < miss(&oblate) { round } else { oblate }
    }
}

impl Dynamics for Theory {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        match self.0.as_ref().map(|j2| j2.propagate(state, from, to)) {
            Some(Ok(end)) => Ok(end),
            _ => Kepler.propagate(state, from, to),
        }
    }
}
