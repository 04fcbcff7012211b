//! The steps of a fit from the tracks to the best orbit, for type-erased dynamics and sensors.

use super::chain;
use super::doubts::doubts;
use super::fitted::Fitted;
use super::options::{Chain, FitOptions, Transmitter};
use crate::Warning;
use crate::dynamics::{AnyDynamics, Dynamics, body_of};
use crate::estimate::{
    Data, Estimator, IodError, Parameters, Problem, SensorOffset, Unknown, settle, stated, term, transmitter,
};
use crate::observe::{AnyObservation, AnyTrack, Track};
use crate::search::guess::Guess;
use crate::search::{self, AnyGuesser, Candidate, Orbits, Reach, Rejects, Scope, Weigher};

/// Most instants for which [`Chain::WhenCheap`] runs the chain.
const CHEAP_CHAIN: usize = 40;

/// A [`Fit`](super::Fit) with its types erased, so that it is compiled once.
pub(crate) struct Fitting<'a> {
    pub dynamics: AnyDynamics<'a>,
    pub(super) parameters: Parameters<'a>,

    pub(super) options: FitOptions,
}

impl Fitting<'_> {
    pub(super) fn solve(&self, tracks: &[AnyTrack], guesser: AnyGuesser) -> Result<Fitted, IodError> {
        self.solve_noting(tracks, guesser, &mut |_| {})
    }

    /// The same, and shows `note` the orbits that the search finds.
    pub(super) fn solve_noting(
        &self,
        tracks: &[AnyTrack],
        guesser: AnyGuesser,
        note: &mut dyn FnMut(&Candidate),
    ) -> Result<Fitted, IodError> {
        let parameters = self.parameters_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
        let weigher = Weigher { guesser, ..self.weigher(&parameters) };
        let calibrated = weigher.calibrated(tracks, self.may_be_steady(), &|tracks, owners, parameters| {
            Some(Weigher { parameters, ..weigher }.best_fit(tracks, owners)?.0)
        })?;
        let data = calibrated.data();
        let estimator = self.estimator(&data, &calibrated.parameters)?;
        // Skip the chain if there is a stray time tag, since it would propagate its set all the way there.
        let has_stray = estimator.all.main_stretch().len() < data.observations.len();
        let first = calibrated.tracks.first().filter(|_| self.wants_chain(&data) && !has_stray);
        let (chain, from_chain) = first
            .and_then(|first| chain::run(&estimator, first, self.options.chain != Chain::Always))
            .unwrap_or_default();
        let guesses: Vec<_> =
            weigher.guesses(&estimator.all).into_iter().chain(from_chain).chain(calibrated.guess).collect();
        let Orbits { best, others } = search::orbits(&estimator, &data.tracks, &guesses, self.options.scope)?;
        [&best].into_iter().chain(&others.candidates).for_each(note);
        let estimate = best.confirm(&estimator, best.estimate.used.clone()).and_then(|fit| settle(&estimator, fit));
        let outcome = estimate.and_then(|estimate| self.finish(&estimator, &data, estimate, &others));
        // A decay is the real object's only on the way to a requested epoch. Otherwise it is a trial orbit's.
        let is_own = self.options.epoch.is_some() || body_of(&self.dynamics).is_none();
        let mut fitted =
            outcome.map_err(|cause| if is_own { cause } else { cause.unless_of_a_trial(IodError::Undetermined) })?;
        fitted.warnings.splice(0..0, doubts(tracks));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(Fitted { chain, ..fitted })
    }

    /// The fit's parameters, followed by any further offsets for which the observations' sensors state a sigma, and
    /// by the terms of any transmitter.
    pub(crate) fn parameters_for(&self, observations: &[&AnyObservation]) -> Result<Parameters<'_>, IodError> {
        let is_new = |(_, new): &(Unknown, SensorOffset)| {
            let sensor = observations.iter().map(|seen| &seen.observer).find(|sensor| (new.is_in)(sensor));
            let mut own = self.parameters.blocks.iter().filter_map(|block| block.sensor());
            !own.any(|own| own.offset == new.offset && sensor.is_some_and(&*own.is_in))
        };
        let mut parameters = self.parameters.clone();
        parameters.blocks.extend(stated(observations).into_iter().filter(is_new).map(Into::into));
        if self.options.transmitter != Transmitter::Nominal {
            let terms = transmitter::terms(observations, self.options.transmitter == Transmitter::Whole);
            // A station's own bias takes the place of its receiver's term.
            let is_needed = |new: &(Unknown, SensorOffset)| {
                new.1.term.as_ref().is_some_and(|own| own.kind != term::Kind::Receiver) || is_new(new)
            };
            parameters.blocks.extend(terms.into_iter().filter(is_needed).map(Into::into));
        }
        let are_sound =
            parameters.unknowns().all(|own| own.mean.is_finite() && own.sigma.is_finite() && own.sigma > 0.0);
        are_sound
            .then_some(parameters)
            .ok_or(IodError::Needs("a finite value and a positive sigma for each parameter and bias"))
    }

    pub(super) fn may_be_steady(&self) -> bool {
        self.options.transmitter != Transmitter::Whole
    }

    pub(super) fn weigher<'a>(&'a self, parameters: &'a Parameters<'a>) -> Weigher<'a> {
        Weigher { parameters, guess: self.options.guess, ..Weigher::new(self.dynamics) }
    }

    fn wants_chain(&self, data: &Data) -> bool {
        let is_cheap = data.observations.len() <= CHEAP_CHAIN;
        self.dynamics.orbits_earth()
            && data.tracks.iter().any(|&track| track > 0)
            && (self.options.chain == Chain::Always || (self.options.chain == Chain::WhenCheap && is_cheap))
    }

    /// Searches near `known`, an orbit that fits, for orbits with other counts of revolutions.
    pub(crate) fn orbits_near(&self, estimator: &Estimator, data: &Data, known: Guess) -> Result<Orbits, IodError> {
        let scope = Scope { reach: Reach::Neighbours, rejects: Rejects::Instants, ..self.options.scope };
        search::orbits(estimator, &data.tracks, &[known], scope)
    }

    pub(crate) fn estimator<'a>(
        &'a self,
        data: &Data<'a>,
        parameters: &'a Parameters<'a>,
    ) -> Result<Estimator<'a>, IodError> {
        Ok(Estimator::new(Problem::checked(self.dynamics, data.observations.iter().copied())?, parameters))
    }
}
