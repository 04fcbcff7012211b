//! The built-in dynamics, chosen at run time.

use super::{Dynamics, DynamicsError, J2, Kepler, Manoeuvrable, Numerical, Sgp4, Visitor, single_epoch};
use crate::astro::{Burn, Epoch, State};
use crate::taylor::Real;

/// One of the built-in [`Dynamics`]. Generic code is compiled once for all of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Model {
    /// Two-body motion.
    Kepler,
    /// The analytical J2 theory.
    J2(J2),
    /// SGP4.
    Sgp4(Sgp4),
    /// Numerical integration.
    Numerical(Numerical),
}

/// The default [`Numerical`] model.
impl Default for Model {
    fn default() -> Self {
        Self::Numerical(Numerical::default())
    }
}

/// Only the numerical model makes burns.
impl Manoeuvrable for Model {
    fn with_burns(&self, burns: &[Burn]) -> Self {
        if let Self::Numerical(model) = self { Self::Numerical(model.with_burns(burns)) } else { self.clone() }
    }
}

impl Dynamics for Model {
    fn burns(&self) -> &[Burn] {
        if let Self::Numerical(model) = self { model.burns() } else { &[] }
    }

    fn has_exact_derivatives(&self) -> bool {
        !matches!(self, Self::Numerical(model) if !model.has_exact_derivatives())
    }

    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        single_epoch(self, state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        /// Keeps each model's large stack frame out of the others' calls.
        #[inline(never)]
        fn run<T: Real>(
            model: &impl Dynamics,
            state: &State<T>,
            from: Epoch,
            epochs: &[Epoch],
            visit: Visitor<T>,
        ) -> Result<(), DynamicsError> {
            model.trajectory(state, from, epochs, visit)
        }
        match self {
            Self::Kepler => run(&Kepler, state, from, epochs, visit),
            Self::J2(model) => run(model, state, from, epochs, visit),
            Self::Sgp4(model) => run(model, state, from, epochs, visit),
            Self::Numerical(model) => run(model, state, from, epochs, visit),
        }
    }
}
