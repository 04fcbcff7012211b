//! When a set comes down, under the job's model of nature.

use super::answer::{Answer, Body};
use super::any_set::AnySet;
use super::decay_body::DecayBody;
use super::error::{JobError, count, expect, require};
use super::object::Object;
use super::run::Workers;
use super::unknowns::{Coefficient, constants};
use crate::astro::constants::DAY;
use crate::dynamics::{Integrator, Model, ModelKind};
use crate::estimate::{IodError, Parameter};
use crate::predict::Reentry;
use crate::runner::{AnyRunner, Runner};
use crate::set::SetKind;

/// Fewer draws do not reach the ends of the window.
const MIN_DRAWS: usize = 39;
const MAX_DRAWS: usize = 1_000_000;
const MAX_DAYS: f64 = 36_525.0;
/// That of the integrator. It loses metres of height in a day, where a decay loses kilometres.
const TOLERANCE: f64 = 1e-9;

/// How [`Predict`](super::Predict) seeks the window in which a set comes down.
///
/// ```
/// use orbitset::job::{Body, Decay, Job, Predict};
///
/// let (mut predict, mut decay) = (Predict::default(), Decay::default());
/// (decay.days, decay.draws) = (0.1, 40);
/// (predict.file, predict.decay) = (Some("examples/data/known.tle".into()), Some(decay));
/// let Some(Body::Decay(window)) = predict.run()?.answers.remove(0).body else { panic!() };
/// assert_eq!((window.probability, window.time), (0.0, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decay {
    /// How long to search, from the set's epoch.
    pub days: f64,
    /// The number of orbits that are followed.
    pub draws: usize,
    /// The sigma of the ballistic coefficient, as a share of it, where the set has no estimate. By default it is that of
    /// the coefficient's prior, or 0.2 for an element set.
    pub drag_sigma: Option<f64>,
}

impl Default for Decay {
    fn default() -> Self {
        Self { days: 30.0, draws: 200, drag_sigma: None }
    }
}

impl Decay {
    pub(super) fn check(&self) -> Result<(), JobError> {
        let (days, share) = (self.days, self.drag_sigma.unwrap_or_default());
        expect("days", days, days > 0.0 && days <= MAX_DAYS, format_args!("a positive number up to {MAX_DAYS}"))?;
        expect("drag-sigma", share, (0.0..=10.0).contains(&share), "a share from 0 to 10, such as 0.2")?;
        count("draws", self.draws, MIN_DRAWS, MAX_DRAWS)
    }

    /// The uncertain numbers of one set's dynamics.
    fn parameters(&self, object: &Object, set: &dyn AnySet) -> Vec<Parameter<Model>> {
        let (world, estimates) = (&object.world, set.parameters());
        let then = object.stored.dynamics().unwrap_or(world.settings);
        let coefficient = |kind: Coefficient| {
            let mut own = kind.parameter(world, false)?;
            let (unknown, name) = (&mut own.unknown, kind.name());
            let is_estimated = estimates.iter().any(|own| own.name == name);
            if is_estimated && !kind.holds(&then, &world.settings) {
                // The job has changed what was estimated. Under another name it is drawn from its prior.
                unknown.name.insert_str(0, "given ");
            }
            // Exact dynamics are exact in this too, and a fit that did not estimate it was told its value.
            let is_exact = world.nature().is_none() || (set.kind() == SetKind::ConfidenceRegion && !is_estimated);
            if let Some(share) = self.drag_sigma.filter(|_| kind == Coefficient::Cd).or(is_exact.then_some(0.0)) {
                *unknown = unknown.with_prior(unknown.mean, share * unknown.mean);
            }
            Some(own)
        };
        let days = estimates.iter().filter_map(Coefficient::of).filter(|own| matches!(own, Coefficient::Day(_)));
        let kinds = Coefficient::BOTH.into_iter().chain(days.filter(|day| day.holds(&then, &world.settings)));
        kinds.filter_map(coefficient).chain(constants(world)).collect()
    }

    /// The answer for a set and its rivals.
    pub(super) fn answer(&self, object: &Object, workers: &Workers, seed: u64) -> Result<Answer, JobError> {
        let world = &object.world;
        let has_own_forces = world.settings.custom_forces || world.settings.model == ModelKind::Custom;
        require(
            world.is_numerical() || has_own_forces,
            "--decay needs dynamics that follow an orbit through the air: give --dynamics numerical",
        )?;
        let integrator = Integrator::default().tolerance(TOLERANCE);
        let model = match world.model() {
            Model::Numerical(own) => Model::Numerical(own.integrator(integrator)),
            other => other,
        };
        let reentry = Reentry::new(model).horizon(self.days * DAY).draws(self.draws).seed(seed);
        let mut warnings = Vec::new();
        let window = |set: &dyn AnySet| {
            let reentry = self.parameters(object, set).into_iter().fold(reentry.clone(), Reentry::parameter);
            let times = set.reentry(&reentry, AnyRunner(&|count, task| _ = workers.map(count, task)))?;
            let new: Vec<_> = times.warnings().iter().filter(|own| !warnings.contains(*own)).cloned().collect();
            warnings.extend(new);
            Ok(DecayBody::new(set.epoch(), &times, self.draws))
        };
        let outcome = object.sets().map(window).collect::<Result<Vec<_>, IodError>>().map(|mut all| {
            let best = all.remove(0);
            Body::Decay(Box::new(DecayBody { rivals: all, ..best }))
        });
        Ok(object.answer(object.stored.tracks().into(), &warnings, outcome))
    }
}
