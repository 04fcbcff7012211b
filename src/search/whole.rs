//! The orbits that explain all of one track, with nothing rejected.

use super::found::{Orbits, Others};
use super::guess::Guess;
use super::passes::is_one_arc;
use super::run::orbits;
use super::scope::{Reach, Rejects, Scope};
use crate::Warning;
use crate::dynamics::{Dynamics, Surrogate};
use crate::estimate::{Estimator, IodError, Minimum, Problem, audit, residual_warning};
use crate::taylor::Real;

pub(crate) struct Whole {
    pub best: Minimum,
    /// The surrogate that it was fitted under, if the track spans many revolutions.
    pub surrogate: Option<Surrogate>,
    pub others: Others,
    /// About large residuals, a lack of convergence, or an inexact surrogate.
    pub warnings: Vec<Warning>,
}

impl Whole {
    /// For a problem at its first time tag.
    pub fn search(problem: &Problem, guesses: &[Guess], scope: Scope) -> Result<Self, IodError> {
        // Across passes a blunder can hide the right count of revolutions, so the search may set it aside for a time.
        let counts_revolutions =
            problem.dynamics.orbits_earth() && scope.reach != Reach::Guesses && !is_one_arc(problem);
        let rejects = if counts_revolutions { Rejects::Instants } else { Rejects::Nothing };
        let (estimator, one_track) = (Estimator::plain(problem.clone()), vec![0; problem.observations.len()]);
        let Orbits { best, others } = orbits(&estimator, &one_track, guesses, Scope { rejects, ..scope })?;
        let fit = best.confirm(&estimator, estimator.everything()).and_then(|fit| estimator.moved(fit, problem.epoch));
        let fit = fit.map_err(|cause| cause.unless_of_a_trial(IodError::NoOrbit))?;
        let surrogate = estimator.surrogate_at(&fit);
        let warnings = [
            residual_warning(problem, &fit.minimum.linear),
            (!fit.minimum.converged).then_some(Warning::NotConverged),
            surrogate.as_ref().and_then(|surrogate| estimator.doubt_of(surrogate, &fit)),
        ];
        Ok(Self { best: fit.minimum, surrogate, others, warnings: warnings.into_iter().flatten().collect() })
    }

    /// Its problem, under the dynamics that it was fitted under.
    pub fn as_fitted<'a, H: Real>(&'a self, problem: &Problem<'a, H>) -> Problem<'a, H> {
        problem.under(self.surrogate.as_ref().map_or(problem.dynamics, Into::into))
    }

    /// Adds warnings of faults that the size of the residuals does not show.
    pub fn audited(mut self, problem: &Problem) -> Self {
        let found = audit(&self.as_fitted(problem), &self.best.state, &self.best.linear);
        self.warnings.extend(found.into_iter().flatten());
        self
    }
}
