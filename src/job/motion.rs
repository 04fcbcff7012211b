//! What an answer's orbit moves under, as plain numbers.

use serde::{Deserialize, Serialize};

use super::physics::World;
use super::unknowns::tuned;
use crate::astro::{Burn, CentralBody, Epoch, State};
use crate::dynamics::{Drift, Dynamics, DynamicsError, Manoeuvrable, Model, ModelSettings, Visitor, single_epoch};
use crate::fit::{Manoeuvre, ParameterEstimate};
use crate::taylor::Real;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Motion {
    pub settings: ModelSettings,
    estimates: Vec<(String, f64)>,
    burns: Vec<(Epoch, [f64; 3])>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    drift: Option<Drift>,
}

/// A model, and the drift from it that a fit found.
pub(super) struct Drifting<'a>(Model, Option<&'a Drift>);

impl From<Model> for Drifting<'_> {
    fn from(model: Model) -> Self {
        Self(model, None)
    }
}

impl Dynamics for Drifting<'_> {
    fn burns(&self) -> &[Burn] {
        self.0.burns()
    }

    fn central_body(&self) -> Option<CentralBody> {
        self.0.central_body()
    }

    fn orbits_earth(&self) -> bool {
        self.0.orbits_earth()
    }

    fn has_exact_derivatives(&self) -> bool {
        self.0.has_exact_derivatives()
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
        match self.1 {
            Some(drift) => drift.trajectory(&self.0, (state, from), epochs, visit),
            None => self.0.trajectory(state, from, epochs, visit),
        }
    }
}

impl Motion {
    pub fn new(world: &World, estimates: &[ParameterEstimate], manoeuvres: &[Manoeuvre]) -> Self {
        Self {
            settings: world.settings,
            estimates: estimates.iter().map(|own| (own.name.clone(), own.value)).collect(),
            burns: manoeuvres.iter().map(|own| (own.burn.epoch, own.burn.delta_v.into())).collect(),
            drift: None,
        }
    }

    pub fn with_drift(self, drift: Option<Drift>) -> Self {
        Self { drift, ..self }
    }

    /// The [`model`](Self::model) with the drift, which makes an ephemeris follow the fitted arc.
    pub fn drifting(&self, world: &World) -> Drifting<'_> {
        Drifting(self.model(world), self.drift.as_ref().filter(|own| own.is_sound()))
    }

    /// With the tables and the user's forces of a world.
    pub fn model(&self, world: &World) -> Model {
        let estimate =
            |(name, value): &(String, f64)| ParameterEstimate { name: name.clone(), value: *value, sigma: 0.0 };
        let burns: Vec<_> = self.burns.iter().map(|&(epoch, change)| Burn::new(epoch, change.into())).collect();
        let estimates: Vec<_> = self.estimates.iter().map(estimate).collect();
        tuned(&world.with_settings(self.settings), &estimates).with_burns(&burns)
    }
}
