//! Estimates the sigmas that tracks lack, from their residuals about an orbit that the search finds.

use std::borrow::Cow;

use super::guess::Guess;
use super::{AnyGuesser, Orbits, Refit, Scope};
use crate::dynamics::AnyDynamics;
use crate::estimate::{
    Correlation, Curves, Data, Estimate, Estimator, IodError, Parameters, Problem, Variances, settle,
};
use crate::observe::{AnyTrack, Observer, Originals, Track};

/// The search is repeated while a sigma changes by this factor or more: new weights may reveal outliers or another
/// orbit.
const STEADY: f64 = 2.0;
/// Most rounds of searching and re-estimating the sigmas.
const MAX_SEARCHES: usize = 4;

/// Tracks with every sigma filled in, and the factor that widens bounds for the uncertainty of the estimated sigmas, and
/// for any correlation of the residuals that they came from.
type Weighted<'a, T> = (Cow<'a, T>, f64);

/// The dynamics, parameters and guesses with which tracks are fitted to estimate their noise.
#[derive(Clone, Copy)]
pub(crate) struct Weigher<'a> {
    pub dynamics: AnyDynamics<'a>,
    pub parameters: &'a Parameters<'a>,

    pub guess: Option<Guess>,
    pub guesser: AnyGuesser<'a>,
}

/// The tracks with [first sigmas](Curves::new) for their Doppler curves; `None` if they have none.
fn with_curves<O: Observer + Clone>(tracks: &[Track<O>], with_rates: bool) -> Option<Vec<Track<O>>> {
    let mut all = tracks.iter().flat_map(Track::observations);
    (with_rates || all.any(|seen| seen.observer.carrier().is_some())).then_some(())?;
    let data = Data::new(tracks.iter());
    Some(Curves::new(&data, with_rates)?.fill(&data, tracks.len()))
}

/// The best-scoring of some orbits, fitted under nature with outliers rejected. `owners` has each observation's track.
pub(crate) fn best_under_nature(estimator: &Estimator, orbits: Orbits, owners: &[usize]) -> Option<Estimate> {
    let best = orbits.all().min_by(|a, b| a.score.of_data().total_cmp(&b.score.of_data()))?;
    let fit = settle(estimator, best.confirm(estimator, best.estimate.used.clone()).ok()?).ok()?;
    let refit = Refit { tracks: owners, epochs: &[], jitter: estimator.jitter_for(best.state()), is_best: true };
    Some(refit.of(estimator, fit.clone(), |_, natural| Ok(natural)).unwrap_or(fit))
}

impl<'a> Weigher<'a> {
    pub fn new(dynamics: impl Into<AnyDynamics<'a>>) -> Self {
        Self { dynamics: dynamics.into(), parameters: Parameters::NONE, guess: None, guesser: &|_| Vec::new() }
    }

    /// The caller's guesses. Pass only a validated problem with every sigma, which is all that a guesser expects.
    pub fn guesses(&self, problem: &Problem) -> Vec<Guess> {
        self.guess.into_iter().chain((self.guesser)(&problem.observations)).collect()
    }

    /// The tracks themselves if they state all their sigmas, or else copies with estimated sigmas; and the factor by
    /// which the caller must widen the bounds. Doppler curves get first sigmas, which need no orbit.
    pub fn tracks<'t, O: Observer + Clone>(
        &self,
        tracks: &'t [Track<O>],
    ) -> Result<Weighted<'t, [Track<O>]>, IodError> {
        self.filled(with_curves(tracks, self.parameters.has_radio_rates()).map_or(tracks.into(), Cow::Owned))
    }

    /// The same for tracks whose Doppler curves have their sigmas.
    pub(super) fn filled<'t, O: Observer + Clone>(
        &self,
        tracks: Cow<'t, [Track<O>]>,
    ) -> Result<Weighted<'t, [Track<O>]>, IodError> {
        if tracks.iter().all(Track::has_sigmas) {
            return Ok((tracks, 1.0));
        }
        let data = Data::new(tracks.iter());
        let (variances, widening) = self.variances(&Originals::of(&tracks).erased())?;
        Ok((variances.fill(&data, tracks.len(), 1.0).into(), widening))
    }

    /// As [`tracks`](Self::tracks) for one track, but the estimated sigmas already include the widening. The factor
    /// returned is the one that was applied, or 1 if the track states any sigma.
    pub fn widened<'t, O: Observer + Clone>(&self, track: &'t Track<O>) -> Result<Weighted<'t, Track<O>>, IodError> {
        self.widened_with(track, false)
    }

    /// The same, where range rates too make Doppler curves `with_rates`.
    pub fn widened_with<'t, O: Observer + Clone>(
        &self,
        track: &'t Track<O>,
        with_rates: bool,
    ) -> Result<Weighted<'t, Track<O>>, IodError> {
        let own = with_curves(std::slice::from_ref(track), with_rates).and_then(|mut own| own.pop());
        let track = own.map_or(Cow::Borrowed(track), Cow::Owned);
        if track.has_sigmas() {
            return Ok((track, 1.0));
        }
        let data = Data::new([&*track].into_iter());
        let (variances, widening) = self.variances(&[track.erased()])?;
        let has_stated = track.observations().iter().flat_map(|o| o.measurements()).any(|m| m.sigma().is_some());
        Ok((Cow::Owned(variances.fill(&data, 1, widening).remove(0)), if has_stated { 1.0 } else { widening }))
    }

    /// Alternates between a search for the orbit and estimates of the variances, until those settle.
    fn variances(&self, tracks: &[AnyTrack]) -> Result<(Variances, f64), IodError> {
        let data = Data::new(tracks.iter());
        let mut variances = Variances::new(&data.observations)?;
        let mut correlation = None;
        for _ in 0..MAX_SEARCHES {
            let fit;
            (fit, correlation) = self.best_fit(&variances.fill(&data, tracks.len(), 1.0), &data.tracks).unzip();
            if fit.is_none_or(|fit| variances.update(&fit) < STEADY) {
                break;
            }
        }
        let widening = variances.finish()?.max(1.0);
        Ok((variances, widening * correlation.flatten().map_or(1.0, |own| own.widening())))
    }

    /// The best-scoring orbit, refitted with outliers rejected, and any correlation of its residuals. `owners` has each observation's track.
    pub(crate) fn best_fit(&self, tracks: &[AnyTrack], owners: &[usize]) -> Option<(Estimate, Option<Correlation>)> {
        let all = Problem::checked(self.dynamics, Data::new(tracks.iter()).observations).ok()?;
        let estimator = Estimator::new(all, self.parameters);
        let orbits = super::orbits(&estimator, owners, &self.guesses(&estimator.all), Scope::brief()).ok()?;
        let fit = best_under_nature(&estimator, orbits, owners)?;
        let correlation = Correlation::of(&estimator.problem(&fit.used, fit.epoch), &fit.minimum.linear);
        Some((fit, correlation))
    }
}
