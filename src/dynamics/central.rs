//! Motion about any body.

use super::{Dynamics, DynamicsError, Integrator, Visitor, single_epoch};
use crate::astro::{CentralBody, Epoch, State};
use crate::taylor::Real;

impl Dynamics for CentralBody {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        single_epoch(self, state, from, to)
    }

    #[inline(never)]
    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        Integrator::default().trajectory(state, from, epochs, visit, |_, state| Ok(self.attraction(&state.position)))
    }

    fn central_body(&self) -> Option<CentralBody> {
        Some(*self)
    }
}

/// The body that some dynamics orbit, named or not.
pub(crate) fn body_of(dynamics: &impl Dynamics) -> Option<CentralBody> {
    if dynamics.orbits_earth() {
        Some(CentralBody::EARTH)
    } else {
        dynamics.central_body().filter(CentralBody::is_sound)
    }
}

/// A state some seconds away, for which the central body's own pull is enough: in a low Earth orbit, to 1 mm over
/// 5 s and 0.2 m over a minute. NaN if there is none.
#[inline(never)]
pub(crate) fn coast<T: Real>(dynamics: &impl Dynamics, state: &State<T>, from: Epoch, to: Epoch) -> State<T> {
    let moved =
        body_of(dynamics).map_or_else(|| dynamics.propagate(state, from, to), |body| body.propagate(state, from, to));
    moved.unwrap_or([f64::NAN.into(); 6].into())
}
