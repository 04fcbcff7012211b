//! The closed form that stands in for costly dynamics.

use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, J2, Kepler};
use crate::taylor::Real;

/// Dynamics show within this many seconds whether they have J2, and drag does not yet hide it.
const GLIMPSE: f64 = 600.0;
/// Far out, the Moon pulls harder than J2. So the Earth is round only if that fits this many times better.
const CLEARLY: f64 = 10.0;

/// Two-body motion, with the Earth's oblateness if there is one and its theory holds.
#[derive(Clone)]
pub(super) struct Theory(Option<J2>);

impl Theory {
    /// The one that follows some dynamics better on this orbit.
    pub fn nearest(dynamics: &impl Dynamics, state: &State, from: Epoch, to: Epoch) -> Self {
        let (oblate, round) = (Self(Some(J2::default())), Self(None));
        let to = from + (to - from).clamp(-GLIMPSE, GLIMPSE);
        let Ok(exact) = dynamics.propagate(state, from, to) else { return oblate };
        let miss = |theory: &Self| {
            theory.propagate(state, from, to).map_or(f64::INFINITY, |end| (end.position - exact.position).norm())
        };
        if CLEARLY * miss(&round) < miss(&oblate) { round } else { oblate }
    }

    /// A state without the theory's short-period terms; `None` where it does not hold.
    pub fn mean<T: Real>(&self, state: &State<T>, epoch: Epoch) -> Option<State<T>> {
        self.0.as_ref().map_or(Some(*state), |j2| j2.mean(state, epoch))
    }

    /// The inverse of [`mean`](Self::mean).
    pub fn osculating<T: Real>(&self, mean: &State<T>, epoch: Epoch) -> State<T> {
        self.0.as_ref().map_or(*mean, |j2| j2.osculating(mean, epoch))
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
