//! Tracks with every sigma, those that they lack coming from a search for their orbit.

use std::borrow::Cow;

use super::guess::Guess;
use super::{Guesser, Orbits, Scope};
use crate::astro::Epoch;
use crate::dynamics::Dynamics;
use crate::estimate::{Bias, Data, Estimate, Estimator, IodError, Parameter, Problem, Variances, settle};
use crate::observe::{Observer, Track};

/// The search is repeated while some sigma changes by this factor, which may bring out outliers or another orbit.
const STEADY: f64 = 2.0;
const MAX_SEARCHES: usize = 4;
/// Only the best fit counts, but it need not be the one that is listed first.
const RIVALS: usize = 4;

/// With every sigma, and a factor by which bounds are to be, or have been, widened.
type Weighted<'a, T> = (Cow<'a, T>, f64);

/// What some tracks are fitted with to find their noise.
pub(crate) struct Weigher<'a, D, O> {
    pub dynamics: &'a D,
    pub parameters: &'a [Parameter<D>],
    pub biases: &'a [Bias<'a, O>],
    pub guess: Option<Guess>,
    pub guesser: &'a dyn Guesser<O>,
}

impl<'a, D: Dynamics, O: Observer + Clone> Weigher<'a, D, O> {
    pub fn new(dynamics: &'a D) -> Self {
        Self { dynamics, parameters: &[], biases: &[], guess: None, guesser: &() }
    }

    /// The caller's starts. A guesser sees only a problem that is sound, and has every sigma.
    pub fn guesses(&self, problem: &Problem<D, O>) -> Vec<Guess> {
        self.guess.into_iter().chain(self.guesser.guesses(&problem.observations)).collect()
    }

    /// The tracks themselves if they state all their sigmas, or else copies with estimates; and how much
    /// wider than those say bounds must be.
    pub fn tracks<'t>(&self, tracks: &'t [Track<O>]) -> Result<Weighted<'t, [Track<O>]>, IodError> {
        if tracks.iter().all(Track::has_sigmas) {
            return Ok((tracks.into(), 1.0));
        }
        let data = Data::new(tracks.iter());
        let (variances, widening) = self.variances(&data, tracks.len())?;
        Ok((variances.fill(&data, tracks.len(), 1.0).into(), widening))
    }

    /// The same for one track, with that widening in the estimates.
    pub fn widened<'t>(&self, track: &'t Track<O>) -> Result<Weighted<'t, Track<O>>, IodError> {
        if track.has_sigmas() {
            return Ok((Cow::Borrowed(track), 1.0));
        }
        let data = Data::new([track].into_iter());
        let (variances, widening) = self.variances(&data, 1)?;
        let has_stated = track.observations().iter().flat_map(|o| o.measurements()).any(|m| m.sigma().is_some());
        Ok((Cow::Owned(variances.fill(&data, 1, widening).remove(0)), if has_stated { 1.0 } else { widening }))
    }

    fn variances(&self, data: &Data<O>, tracks: usize) -> Result<(Variances, f64), IodError> {
        let mut variances = Variances::new(&data.observations)?;
        for _ in 0..MAX_SEARCHES {
            let fit = self.best_fit(&variances.fill(data, tracks, 1.0), &data.tracks);
            if fit.is_none_or(|fit| variances.update(&fit) < STEADY) {
                break;
            }
        }
        let widening = variances.finish()?;
        Ok((variances, widening.max(1.0)))
    }

    fn best_fit(&self, tracks: &[Track<O>], owners: &[usize]) -> Option<Estimate> {
        let observations = Data::new(tracks.iter()).observations;
        let all =
            Problem::new(self.dynamics, observations.first().map_or(Epoch::J2000, |first| first.epoch), observations);
        all.validate().and_then(|()| all.require_enough()).ok()?;
        let estimator = Estimator::new(all, self.parameters, self.biases);
        let Orbits { best, others } = super::orbits(
            &estimator,
            owners,
            &self.guesses(&estimator.all),
            Scope { rivals: RIVALS, ..Scope::default() },
        )
        .ok()?;
        let best = [best].into_iter().chain(others.candidates).min_by(|a, b| a.score.total_cmp(&b.score))?;
        settle(&estimator, best.confirm(&estimator, best.estimate.used.clone()).ok()?).ok()
    }
}
