//! How an orbit moves: the [`Dynamics`] trait and its models, from two-body motion to a numerical
//! integration of every force.

mod burns;
mod central;
mod custom;
mod data;
mod erased;
pub mod forces;
mod integrator;
mod j2;
mod kepler;
mod model;
mod multifidelity;
mod multistep;
mod nature;
mod numerical;
mod settings;
mod sgp4;
mod stand_in;
mod surroundings;

pub use burns::Manoeuvrable;
pub(crate) use burns::through_burns;
pub(crate) use central::{body_of, coast};
pub use custom::CustomDynamics;
pub(crate) use erased::{AnyDynamics, Motion};
pub use integrator::Integrator;
pub use j2::J2;
pub use kepler::Kepler;
pub(crate) use kepler::TwoBody;
pub use model::Model;
pub use multifidelity::Multifidelity;
pub(crate) use nature::{Departures, Drift, Evidence, Jitter, MeanChart, Nature, Population, Process, Variation};
pub use numerical::Numerical;
pub use settings::{ModelKind, ModelSettings};
pub(crate) use sgp4::Theory as Sgp4Theory;
pub use sgp4::{MeanElements, Sgp4};
pub(crate) use stand_in::{
    Anchor, Course, Neglected, STAGES, StandIn, Surrogate, TidalImpulse, Tides, course, lead, stages,
};

use crate::astro::{Burn, CentralBody, Epoch, State};
use crate::taylor::Real;

/// Receives the index of an epoch and the state there.
pub type Visitor<'a, T> = &'a mut dyn FnMut(usize, &State<T>);

/// A way to carry a state through time. One formula serves `f64` and every polynomial.
///
/// ```
/// use orbitset::prelude::*;
///
/// struct Coasting;
///
/// impl Dynamics for Coasting {
///     fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
///         Ok(State { position: state.position + state.velocity * T::from(to - from), ..*state })
///     }
/// }
///
/// let start = State::from([0.0, 0.0, 0.0, 1.0, 2.0, 3.0]);
/// assert_eq!(Coasting.propagate(&start, Epoch::J2000, Epoch::J2000 + 10.0)?.position.y, 20.0);
/// # Ok::<(), DynamicsError>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not say how a state moves",
    note = "write `impl Dynamics for {Self}` with one method, `propagate`; a force goes inside a model, as `Numerical::default().with(force)`"
)]
pub trait Dynamics: Sync {
    /// The state at `to`, which may be before `from`.
    ///
    /// # Errors
    /// If the model cannot follow the state that far: the object comes down or strikes the Moon, the state is outside what the model
    /// covers, the integration stalls, or a table of the Sun and Moon or of space weather ends. [`Kepler`] and [`J2`]
    /// know of no ground, and never report a decay.
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError>;

    /// Visits the state at each of `epochs` once, in no promised order. Override it where many
    /// epochs can share work; sorted epochs then cost least.
    ///
    /// # Errors
    /// As [`propagate`](Self::propagate), for any of the epochs. Others may have been visited by then.
    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        for (index, &epoch) in epochs.iter().enumerate() {
            visit(index, &self.propagate(state, from, epoch)?);
        }
        Ok(())
    }

    /// The body that states are measured from, if it is not the Earth. First guesses, elements, warnings and
    /// predictions are then about that body, and a sensor on the Earth goes in a [`Recentred`](crate::observe::Recentred).
    fn central_body(&self) -> Option<CentralBody> {
        None
    }

    /// Whether states are geocentric, in km and km/s. If not, and no [`central_body`](Self::central_body) is named,
    /// nothing is assumed about them: there is no first guess and no check of the orbit, and elements mean nothing.
    fn orbits_earth(&self) -> bool {
        self.central_body().is_none_or(|body| body.is_earth())
    }

    /// The burns that it makes, which the analytical theory that speeds up a long fit then makes too.
    fn burns(&self) -> &[Burn] {
        &[]
    }

    /// Whether polynomials carry the derivatives of the very motion that `f64` gives. Derivatives that are taken from a
    /// simpler model drift, so over many revolutions a fit takes those of the J2 theory in their place.
    fn has_exact_derivatives(&self) -> bool {
        true
    }
}

impl<D: Dynamics> Dynamics for &D {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        D::propagate(self, state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        D::trajectory(self, state, from, epochs, visit)
    }

    fn central_body(&self) -> Option<CentralBody> {
        D::central_body(self)
    }

    fn burns(&self) -> &[Burn] {
        D::burns(self)
    }

    fn orbits_earth(&self) -> bool {
        D::orbits_earth(self)
    }

    fn has_exact_derivatives(&self) -> bool {
        D::has_exact_derivatives(self)
    }
}

/// Why a state cannot be carried to an epoch.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DynamicsError {
    /// The object has come down.
    #[error("the orbit has decayed by {0}")]
    Decayed(Epoch),
    /// The state is outside what the model covers; the text says how.
    #[error("the dynamics do not cover this state: {0}")]
    Unsupported(&'static str),
    /// The integrator ran out of steps, or its step shrank to nothing.
    #[error("the integration stalled at {0}")]
    Stalled(Epoch),
    /// The positions of the Sun and Moon are not known then.
    #[error("the ephemeris of the Sun and Moon does not cover {0}")]
    NoEphemeris(Epoch),
    /// The Sun's and the geomagnetic activity are not known then.
    #[error("the table of space weather does not cover {0} and the 57 hours before")]
    NoSpaceWeather(Epoch),
    /// The object has met the Moon's surface.
    #[error("the orbit has struck the Moon by {0}")]
    StruckMoon(Epoch),
}

impl DynamicsError {
    /// Whether the orbit has come to its end, on the Earth or on the Moon.
    pub(crate) fn is_end(&self) -> bool {
        matches!(self, Self::Decayed(_) | Self::StruckMoon(_))
    }
}

const NOT_FINITE: DynamicsError = DynamicsError::Unsupported("it is not finite, or is at the centre");

/// [`Dynamics::propagate`] for a model that overrides [`Dynamics::trajectory`].
pub(crate) fn single_epoch<T: Real>(
    dynamics: &impl Dynamics,
    state: &State<T>,
    from: Epoch,
    to: Epoch,
) -> Result<State<T>, DynamicsError> {
    let mut end = *state;
    dynamics.trajectory(state, from, &[to], &mut |_, state| end = *state)?;
    Ok(end)
}

/// Visits each epoch of an analytical model: the start as it is, the others through `after`.
fn visit_each<T: Real>(
    state: &State<T>,
    from: Epoch,
    epochs: &[Epoch],
    visit: Visitor<T>,
    after: impl Fn(Epoch) -> Result<State<T>, DynamicsError>,
) -> Result<(), DynamicsError> {
    for (index, &epoch) in epochs.iter().enumerate() {
        if epoch == from {
            visit(index, state);
            continue;
        }
        match &after(epoch) {
            Ok(reached) if reached.value().is_finite() => visit(index, reached),
            Ok(_) => return Err(NOT_FINITE),
            Err(cause) => return Err(*cause),
        }
    }
    Ok(())
}
