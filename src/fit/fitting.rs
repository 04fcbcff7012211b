//! A fit's way from the tracks to the best orbit, for erased dynamics and sensors.

use super::chain;
use super::doubts::doubts;
use super::fitted::Fitted;
use super::options::{Chain, Options};
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::{AnyDynamics, Dynamics, body_of};
use crate::estimate::{Bias, Data, Estimator, IodError, Parameters, Problem, main_stretch, settle, stated};
use crate::observe::{AnyObservation, AnyTrack, Track};
use crate::search::guess::Guess;
use crate::search::{self, AnyGuesser, Orbits, Scope, Weigher};

/// The most instants of [`Chain::WhenCheap`].
const CHEAP_CHAIN: usize = 40;

pub(crate) struct Fitting<'a> {
    pub dynamics: AnyDynamics<'a>,
    pub(super) parameters: Parameters<'a>,
    pub(super) biases: Vec<Bias<'a>>,
    pub(super) options: Options,
}

impl Fitting<'_> {
    pub(super) fn solve(&self, tracks: &[AnyTrack], guesser: AnyGuesser) -> Result<Fitted, IodError> {
        let biases = self.biases_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
        let weigher = Weigher { guesser, ..self.weigher(&biases) };
        let (weighted, widening) = weigher.tracks(tracks)?;
        let data = Data { widening, ..Data::new(weighted.iter()) };
        let estimator = self.estimator(&data, &biases)?;
        // The chain would carry its set all the way to a stray time tag.
        let has_stray = main_stretch(&estimator.all.epochs).len() < data.observations.len();
        let first = weighted.first().filter(|_| self.wants_chain(&data) && !has_stray);
        let (chain, from_chain) = first
            .and_then(|first| chain::run(&estimator, first, self.options.chain != Chain::Always))
            .unwrap_or_default();
        let guesses: Vec<_> = weigher.guesses(&estimator.all).into_iter().chain(from_chain).collect();
        let Orbits { best, others } = search::orbits(&estimator, &data.tracks, &guesses, self.options.scope)?;
        let estimate = best.confirm(&estimator, best.estimate.used.clone()).and_then(|fit| settle(&estimator, fit));
        let outcome = estimate.and_then(|estimate| self.finish(&estimator, &data, estimate, &others));
        // Only on the way to another epoch can the object itself come down.
        let is_own = self.options.epoch.is_some() || body_of(&self.dynamics).is_none();
        let mut fitted =
            outcome.map_err(|cause| if is_own { cause } else { cause.unless_of_a_trial(IodError::Undetermined) })?;
        fitted.warnings.splice(0..0, doubts(tracks));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(Fitted { chain, ..fitted })
    }

    /// Its own biases, and then those that the sensors of some observations state.
    pub(crate) fn biases_for(&self, observations: &[&AnyObservation]) -> Result<Vec<Bias<'_>>, IodError> {
        let is_new = |new: &Bias| {
            let sensor = observations.iter().map(|seen| &seen.observer).find(|sensor| (new.is_biased)(sensor));
            !self.biases.iter().any(|own| own.offset == new.offset && sensor.is_some_and(&*own.is_biased))
        };
        let biases: Vec<_> =
            self.biases.iter().cloned().chain(stated(observations).into_iter().filter(is_new)).collect();
        self.check_priors(&biases).map(|()| biases)
    }

    pub(super) fn weigher<'a>(&'a self, biases: &'a [Bias<'a>]) -> Weigher<'a> {
        Weigher { parameters: &self.parameters, biases, guess: self.options.guess, ..Weigher::new(self.dynamics) }
    }

    fn check_priors(&self, biases: &[Bias]) -> Result<(), IodError> {
        let mut unknowns = self.parameters.iter().map(|own| &own.unknown).chain(biases.iter().map(|own| &own.unknown));
        let are_sound = unknowns.all(|own| own.mean.is_finite() && own.sigma.is_finite() && own.sigma > 0.0);
        are_sound
            .then_some(())
            .ok_or(IodError::Needs("a finite value and a positive sigma for each parameter and bias"))
    }

    fn wants_chain(&self, data: &Data) -> bool {
        let is_cheap = data.observations.len() <= CHEAP_CHAIN;
        self.dynamics.orbits_earth()
            && data.tracks.iter().any(|&track| track > 0)
            && (self.options.chain == Chain::Always || (self.options.chain == Chain::WhenCheap && is_cheap))
    }

    /// The orbits near one that is known to fit, with other counts of revolutions.
    pub(crate) fn orbits_near(&self, estimator: &Estimator, data: &Data, known: Guess) -> Result<Orbits, IodError> {
        search::orbits(
            estimator,
            &data.tracks,
            &[known],
            Scope { is_near: true, may_reject: false, ..self.options.scope },
        )
    }

    pub(crate) fn estimator<'a>(&'a self, data: &Data<'a>, biases: &'a [Bias<'a>]) -> Result<Estimator<'a>, IodError> {
        let start = data.observations.first().map_or(Epoch::J2000, |observation| observation.epoch);
        let all = Problem::new(self.dynamics, start, data.observations.iter().copied());
        all.validate()?;
        all.require_enough()?;
        Ok(Estimator::new(all, &self.parameters, biases))
    }
}
