//! What an answer's orbit moves under, as plain numbers.

use serde::{Deserialize, Serialize};

use super::physics::World;
use super::unknowns::{Coefficient, tuned};
use crate::astro::{Burn, CentralBody, Epoch, State};
use crate::dynamics::{
    Drift, Dynamics, DynamicsError, Manoeuvrable, Model, ModelKind, ModelSettings, Visitor, single_epoch,
};
use crate::fit::{Manoeuvre, ParameterEstimate};
use crate::io::write::Spacecraft;
use crate::taylor::Real;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Motion {
    pub settings: ModelSettings,
    estimates: Vec<(String, f64)>,
    /// Whether the data tell the coefficient of drag, and that of radiation pressure, from zero.
    #[serde(default)]
    are_measured: [bool; 2],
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
            are_measured: Coefficient::BOTH
                .map(|kind| estimates.iter().any(|own| own.name == kind.name() && own.value > 2.0 * own.sigma)),
            burns: manoeuvres.iter().map(|own| (own.burn.epoch, own.burn.delta_v.into())).collect(),
            drift: None,
        }
    }

    /// The object that it moves, if its model has one.
    pub fn spacecraft(&self) -> Option<Spacecraft> {
        let ModelSettings { model, area_to_mass, cd, cr, nature, .. } = self.settings;
        let value = |kind: Coefficient, given: f64| {
            self.estimates.iter().find(|own| own.0 == kind.name()).map_or(given, |own| own.1.max(0.0))
        };
        let mut own = Spacecraft::new(area_to_mass, value(Coefficient::Cd, cd), value(Coefficient::Cr, cr));
        own.are_assumed = [0, 1].map(|k| !self.are_measured[k] && nature.is_some_and(|own| !own.knows[k]));
        (model == ModelKind::Numerical).then_some(own)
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
