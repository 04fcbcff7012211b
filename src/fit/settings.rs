//! What a fit is asked for, and its way from the tracks to the best orbit.

use std::sync::Arc;

use super::chain;
use super::doubts::doubts;
use super::fitted::Fitted;
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{Bias, Data, Estimator, IodError, Parameter, Problem, Unknown, main_stretch, settle, stated};
use crate::observe::{Observation, Observer, Offset, Quantity, Track};
use crate::search::guess::Guess;
use crate::search::{self, Guesser, Orbits, Scope, Weigher};

/// The most instants of [`Chain::WhenCheap`].
const CHEAP_CHAIN: usize = 40;

/// What a fit minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The sum of squared residuals.
    #[default]
    Squares,
    /// The sum of their magnitudes (LSAR), which resists outliers that are left in.
    Absolute,
}

/// When the propagate, project, prune and merge chain of Fossà et al. is run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chain {
    /// For several passes with at most 40 instants in all, and only as far as takes about a second.
    #[default]
    WhenCheap,
    /// Whenever the first track gives an accurate orbit set.
    Always,
    /// Never.
    Never,
}

/// The settings of a fit, for any dynamics and sensors. It estimates only what it is told to, and the
/// [offsets that sensors state](Observer::offset_sigma). For the built-in dynamics, `job::Fit` has the defaults of the command, which estimate Cd and Cr.
///
/// ```
/// use orbitset::prelude::*;
///
/// let epoch: Epoch = "2022-01-23T00:00:00".parse()?;
/// let truth = State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0]);
/// let telescope = GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0));
/// let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, ARCSEC));
/// let mut noise = Noise::seeded(1);
/// let nights = [0.0, 90_000.0, 166_000.0].map(|start| {
///     let epochs = [0.0, 120.0, 240.0, 360.0, 480.0].map(|seconds| epoch + (start + seconds));
///     Track::simulate(&Kepler, &truth, epoch, &telescope, &epochs, &sigmas).unwrap().with_noise(1.0, &mut noise)
/// });
///
/// let fitted = Fit::new(Kepler).solve(&nights)?;
/// assert!(fitted.warnings.is_empty() && fitted.bounds[0].contains(truth.position.x));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Fit<D, O> {
    pub(super) dynamics: D,
    pub(super) parameters: Vec<Parameter<D>>,
    pub(super) biases: Vec<Bias<'static, O>>,
    pub(super) loss: Loss,
    pub(super) prune: bool,
    chain: Chain,
    pub(super) slice: bool,
    pub(super) set_at_last_tag: bool,
    pub(super) epoch: Option<Epoch>,
    pub(super) guess: Option<Guess>,
    pub(super) scope: Scope,
}

impl<D: Dynamics, O: Observer + Clone> Fit<D, O> {
    /// Least squares at the first time tag, rejecting outliers, with no further parameter.
    pub fn new(dynamics: D) -> Self {
        let (parameters, biases) = (Vec::new(), Vec::new());
        Self {
            dynamics,
            parameters,
            biases,
            loss: Loss::Squares,
            prune: true,
            chain: Chain::WhenCheap,
            slice: false,
            set_at_last_tag: true,
            epoch: None,
            guess: None,
            scope: Scope::default(),
        }
    }

    /// With another loss.
    #[must_use]
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Whether outliers are rejected.
    #[must_use]
    pub fn prune(self, prune: bool) -> Self {
        Self { prune, ..self }
    }

    /// When to run the chain.
    #[must_use]
    pub fn chain(self, chain: Chain) -> Self {
        Self { chain, ..self }
    }

    /// Whether to trace [`Fitted::slice`].
    #[must_use]
    pub fn slice(self, slice: bool) -> Self {
        Self { slice, ..self }
    }

    /// Whether the [set](Fitted::set) of a long arc, and those of its rivals, are moved to the last time
    /// tag, as they are by default. That takes a few more integrations each, which a caller who has no
    /// use for the sets can spare.
    #[must_use]
    pub fn set_at_last_tag(self, set_at_last_tag: bool) -> Self {
        Self { set_at_last_tag, ..self }
    }

    /// With the result at this epoch.
    #[must_use]
    pub fn epoch(self, epoch: Epoch) -> Self {
        Self { epoch: Some(epoch), ..self }
    }

    /// Also starts from this orbit. A better one elsewhere still wins, and rivals are still listed.
    /// Dynamics that name no central body need one, or a [`Guesser`].
    #[must_use]
    pub fn guess(self, state: State, epoch: Epoch) -> Self {
        Self { guess: Some((state, epoch)), ..self }
    }

    /// Lists at most this many rivals, in place of [`MAX_RIVALS`](search::MAX_RIVALS). The time that
    /// the search may take grows with it.
    #[must_use]
    pub fn max_rivals(self, rivals: usize) -> Self {
        Self { scope: Scope { rivals, ..self.scope }, ..self }
    }

    /// Also estimates a parameter of the dynamics.
    #[must_use]
    pub fn solve_for(mut self, parameter: Parameter<D>) -> Self {
        self.parameters.push(parameter);
        self
    }

    /// Also estimates a constant bias, with this prior sigma, in one quantity of the sensors that
    /// `is_biased` picks.
    #[must_use]
    pub fn solve_for_bias(
        self,
        name: impl Into<String>,
        quantity: Quantity,
        sigma: f64,
        is_biased: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.solve_for_offset(Unknown::new(name, 0.0, sigma), Offset::Bias(quantity), is_biased)
    }

    /// Also estimates, with this prior sigma, the seconds by which the time tags of some sensors are late.
    #[must_use]
    pub fn solve_for_clock(
        self,
        name: impl Into<String>,
        sigma: f64,
        is_late: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.solve_for_offset(Unknown::new(name, 0.0, sigma), Offset::Clock, is_late)
    }

    pub(crate) fn solve_for_offset(
        mut self,
        unknown: Unknown,
        offset: Offset,
        is_biased: impl Fn(&O) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.biases.push(Bias { unknown, offset, is_biased: Arc::new(is_biased) });
        self
    }

    /// The orbit that most of the observations support. Missing sigmas are estimated from its residuals,
    /// for each sensor.
    pub fn solve(&self, tracks: &[Track<O>]) -> Result<Fitted, IodError> {
        self.solve_with(tracks, &())
    }

    /// The same, with further first guesses.
    pub fn solve_with(&self, tracks: &[Track<O>], guesser: &impl Guesser<O>) -> Result<Fitted, IodError> {
        let biases = self.biases_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
        let weigher = Weigher { guesser, ..self.weigher(&biases, self.guess) };
        let (weighted, widening) = weigher.tracks(tracks)?;
        let data = Data { widening, ..Data::new(weighted.iter()) };
        let estimator = Estimator { biases: &biases, ..self.estimator(&data)? };
        // The chain would carry its set all the way to a stray time tag.
        let has_stray = main_stretch(&estimator.all.epochs).len() < data.observations.len();
        let first = weighted.first().filter(|_| self.wants_chain(&data) && !has_stray);
        let (chain, from_chain) =
            first.and_then(|first| chain::run(&estimator, first, self.chain != Chain::Always)).unwrap_or_default();
        let guesses: Vec<_> = weigher.guesses(&estimator.all).into_iter().chain(from_chain).collect();
        let Orbits { best, others } = search::orbits(&estimator, &data.tracks, &guesses, self.scope)?;
        let estimate = best.confirm(&estimator, best.estimate.used.clone()).and_then(|fit| settle(&estimator, fit));
        let outcome = estimate.and_then(|estimate| self.finish(&estimator, &data, estimate, &others));
        // Only on the way to another epoch can the object itself come down.
        let is_own = self.epoch.is_some() || body_of(&self.dynamics).is_none();
        let mut fitted =
            outcome.map_err(|cause| if is_own { cause } else { cause.unless_of_a_trial(IodError::Undetermined) })?;
        fitted.warnings.splice(0..0, doubts(tracks));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(Fitted { chain, ..fitted })
    }

    /// Its own biases, and then those that the sensors of some observations state.
    pub(crate) fn biases_for<'a>(&self, observations: &[&'a Observation<O>]) -> Result<Vec<Bias<'a, O>>, IodError> {
        let is_new = |new: &Bias<O>| {
            let sensor = observations.iter().map(|seen| &seen.observer).find(|sensor| (new.is_biased)(sensor));
            !self.biases.iter().any(|own| own.offset == new.offset && sensor.is_some_and(&*own.is_biased))
        };
        let biases: Vec<_> =
            self.biases.iter().cloned().chain(stated(observations).into_iter().filter(is_new)).collect();
        self.check_priors(&biases).map(|()| biases)
    }

    pub(super) fn weigher<'a>(&'a self, biases: &'a [Bias<'a, O>], guess: Option<Guess>) -> Weigher<'a, D, O> {
        Weigher { parameters: &self.parameters, biases, guess, ..Weigher::new(&self.dynamics) }
    }

    pub(crate) fn dynamics(&self) -> &D {
        &self.dynamics
    }

    fn check_priors(&self, biases: &[Bias<O>]) -> Result<(), IodError> {
        let mut unknowns = self.parameters.iter().map(|own| &own.unknown).chain(biases.iter().map(|own| &own.unknown));
        let are_sound = unknowns.all(|own| own.mean.is_finite() && own.sigma.is_finite() && own.sigma > 0.0);
        are_sound
            .then_some(())
            .ok_or(IodError::Needs("a finite value and a positive sigma for each parameter and bias"))
    }

    fn wants_chain(&self, data: &Data<O>) -> bool {
        let is_cheap = data.observations.len() <= CHEAP_CHAIN;
        self.dynamics.orbits_earth()
            && data.tracks.iter().any(|&track| track > 0)
            && (self.chain == Chain::Always || (self.chain == Chain::WhenCheap && is_cheap))
    }

    /// The orbits near one that is known to fit, with other counts of revolutions.
    pub(crate) fn orbits_near(
        &self,
        estimator: &Estimator<D, O>,
        data: &Data<O>,
        known: Guess,
    ) -> Result<Orbits, IodError> {
        search::orbits(estimator, &data.tracks, &[known], Scope { is_near: true, may_reject: false, ..self.scope })
    }

    pub(crate) fn estimator<'a>(&'a self, data: &Data<'a, O>) -> Result<Estimator<'a, D, O>, IodError> {
        let start = data.observations.first().map_or(Epoch::J2000, |observation| observation.epoch);
        let all = Problem::new(&self.dynamics, start, data.observations.iter().copied());
        all.validate()?;
        all.require_enough()?;
        self.check_priors(&self.biases)?;
        Ok(Estimator::new(all, &self.parameters, &self.biases))
    }
}
