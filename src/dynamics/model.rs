//! The built-in dynamics, chosen at run time.

use super::forces::{Assembled, CustomForce, J2Partials, Perturbations};
use super::{Dynamics, DynamicsError, J2, Kepler, Manoeuvrable, Numerical, Sgp4, Visitor, single_epoch};
use crate::astro::{Burn, CentralBody, Epoch, State};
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
    /// The same, with a user's forces.
    Custom(Numerical<(J2Partials<Perturbations>, Vec<CustomForce>)>),
    /// The integration of a user's own dynamics, or of two-body motion or J2 with further forces.
    Assembled(Numerical<Assembled>),
}

/// The default [`Numerical`] model.
impl Default for Model {
    fn default() -> Self {
        Self::Numerical(Numerical::default())
    }
}

#[cfg(feature = "job")]
impl Model {
    /// With a change to its built-in forces and to the user's, if it is the numerical model.
    pub(crate) fn with_forces(&self, change: impl FnOnce(&mut Perturbations, &mut [CustomForce])) -> Self {
        self.changed(|built_in, custom| built_in.map_or((), |built_in| change(built_in, custom)))
    }

    /// With another value for the constant of this name, if the user's forces have one.
    pub(crate) fn with_constant(&self, name: &str, value: f64) -> Self {
        self.changed(|_, custom| custom.iter_mut().for_each(|force| force.set(name, value)))
    }

    fn changed(&self, change: impl FnOnce(Option<&mut Perturbations>, &mut [CustomForce])) -> Self {
        match self.clone() {
            Self::Numerical(model) => Self::Numerical(model.map_force(|mut forces| {
                change(Some(&mut forces.0), &mut []);
                forces
            })),
            Self::Custom(model) => Self::Custom(model.map_force(|(mut built_in, mut custom)| {
                change(Some(&mut built_in.0), &mut custom);
                (built_in, custom)
            })),
            Self::Assembled(model) => Self::Assembled(model.map_force(|mut forces| {
                change(None, &mut forces.custom);
                forces
            })),
            analytical => analytical,
        }
    }
}

/// Only the numerical model makes burns.
impl Manoeuvrable for Model {
    fn with_burns(&self, burns: &[Burn]) -> Self {
        match self {
            Self::Numerical(model) => Self::Numerical(model.with_burns(burns)),
            Self::Custom(model) => Self::Custom(model.with_burns(burns)),
            _ => self.clone(),
        }
    }
}

impl Dynamics for Model {
    fn burns(&self) -> &[Burn] {
        match self {
            Self::Numerical(model) => model.burns(),
            Self::Custom(model) => model.burns(),
            _ => &[],
        }
    }

    fn central_body(&self) -> Option<CentralBody> {
        if let Self::Assembled(model) = self { model.central_body() } else { None }
    }

    fn orbits_earth(&self) -> bool {
        if let Self::Assembled(model) = self { model.orbits_earth() } else { true }
    }

    fn has_exact_derivatives(&self) -> bool {
        match self {
            Self::Numerical(model) => model.has_exact_derivatives(),
            Self::Custom(model) => model.has_exact_derivatives(),
            _ => true,
        }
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
            Self::Custom(model) => run(model, state, from, epochs, visit),
            Self::Assembled(model) => run(model, state, from, epochs, visit),
        }
    }
}
