//! Any dynamics behind one type.

use super::{Dynamics, DynamicsError, Visitor};
use crate::astro::{Burn, CentralBody, Epoch, State};
use crate::taylor::{Real, Standard, Taylor, for_scalar};

/// The generic methods of [`Dynamics`], for one scalar.
pub(crate) trait Carries<T: Real> {
    fn carry(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError>;
    fn carry_along(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError>;
}

impl<D: Dynamics, T: Real> Carries<T> for D {
    fn carry(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        self.propagate(state, from, to)
    }

    fn carry_along(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        self.trajectory(state, from, epochs, visit)
    }
}

/// [`Dynamics`] as a trait object.
pub(crate) trait Motion<H: Real>:
    Sync + Carries<f64> + Carries<Taylor<1, 6>> + Carries<Taylor<2, 6>> + Carries<Standard> + Carries<H>
{
    fn standard(&self) -> &dyn Motion<Standard>;
    fn body(&self) -> Option<CentralBody>;
    fn is_of_earth(&self) -> bool;
    fn own_burns(&self) -> &[Burn];
    fn is_exact(&self) -> bool;
}

impl<D: Dynamics, H: Real> Motion<H> for D {
    fn standard(&self) -> &dyn Motion<Standard> {
        self
    }

    fn body(&self) -> Option<CentralBody> {
        self.central_body()
    }

    fn is_of_earth(&self) -> bool {
        self.orbits_earth()
    }

    fn own_burns(&self) -> &[Burn] {
        self.burns()
    }

    fn is_exact(&self) -> bool {
        self.has_exact_derivatives()
    }
}

/// Any dynamics, for the [erased scalars](crate::taylor::pick) and `H`.
#[derive(Clone, Copy)]
pub(crate) struct AnyDynamics<'a, H: Real = Standard>(pub &'a dyn Motion<H>);

impl<'a, D: Dynamics, H: Real> From<&'a D> for AnyDynamics<'a, H> {
    fn from(dynamics: &'a D) -> Self {
        Self(dynamics)
    }
}

impl<'a, H: Real> AnyDynamics<'a, H> {
    pub fn standard(self) -> AnyDynamics<'a> {
        AnyDynamics(self.0.standard())
    }

    #[inline(always)]
    fn of<T: Real>(self) -> &'a dyn Carries<T> {
        for_scalar!(self.0, Motion<H> as Carries<T> [f64, Taylor<1, 6>, Taylor<2, 6>, Standard, H])
    }
}

impl<H: Real> Dynamics for AnyDynamics<'_, H> {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        self.of().carry(state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        self.of().carry_along(state, from, epochs, visit)
    }

    fn central_body(&self) -> Option<CentralBody> {
        self.0.body()
    }

    fn orbits_earth(&self) -> bool {
        self.0.is_of_earth()
    }

    fn burns(&self) -> &[Burn] {
        self.0.own_burns()
    }

    fn has_exact_derivatives(&self) -> bool {
        self.0.is_exact()
    }
}
