//! The orbits that explain all of one track, with nothing rejected.

use super::arc::{self, Polish};
use super::guess::Guess;
use super::passes::is_one_arc;
use super::{Candidate, Orbits, Others, Scope, growth};
use crate::Warning;
use crate::astro::constants::SHORTEST_PERIOD;
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{Estimate, Estimator, IodError, Minimum, Problem, Surrogate, audit, residual_warning};
use crate::taylor::Real;

pub(crate) struct Whole {
    pub best: Minimum,
    /// What it was fitted under, if it spans many revolutions.
    pub surrogate: Option<Surrogate>,
    pub others: Others,
    /// Of the residuals, of convergence and of the surrogate.
    pub warnings: Vec<Warning>,
}

impl Whole {
    /// For a problem at its first time tag.
    pub fn search(problem: &Problem, guesses: &[Guess], scope: Scope) -> Result<Self, IodError> {
        if !problem.dynamics.orbits_earth() {
            let grown = body_of(&problem.dynamics).map(|body| growth::orbits(problem, body));
            let (grown, is_complete) = match grown {
                Some(Err(cause)) if guesses.is_empty() => return Err(cause),
                other => other.and_then(Result::ok).unwrap_or((Vec::new(), true)),
            };
            let mut whole = Self::of_arc(problem, &[guesses, &grown].concat(), scope)?;
            whole.others.is_cut_short |= !is_complete;
            return Ok(whole);
        }
        if !is_one_arc(problem) {
            return Self::of_passes(problem, guesses, scope);
        }
        let own = Self::of_arc(problem, guesses, scope);
        let is_doubtful = match &own {
            Ok(own) => !own.warnings.is_empty() && problem.span() > SHORTEST_PERIOD,
            Err(cause) => *cause == IodError::NoDirections || problem.span() > SHORTEST_PERIOD,
        };
        if is_doubtful { Self::of_passes(problem, guesses, scope).or(own) } else { own }
    }

    /// Its problem, under the dynamics that it was fitted under.
    pub fn as_fitted<'a, H: Real>(&'a self, problem: &Problem<'a, H>) -> Problem<'a, H> {
        problem.under(self.surrogate.as_ref().map_or(problem.dynamics, Into::into))
    }

    /// With the warnings of faults that leave its residuals small.
    pub fn audited(mut self, problem: &Problem) -> Self {
        let found = audit(&self.as_fitted(problem), (&self.best.state, &self.best.linear), |_| false);
        self.warnings.extend(found.into_iter().flatten());
        self
    }

    fn of_arc(problem: &Problem, guesses: &[Guess], scope: Scope) -> Result<Self, IodError> {
        let carried = guesses.iter().map(|(state, epoch)| problem.dynamics.propagate(state, *epoch, problem.epoch));
        let starts: Vec<_> = carried.filter_map(Result::ok).collect();
        Self::of_minima(problem, arc::minima(problem, &starts, Polish::Fine)?, scope)
    }

    /// From the distinct minima of a problem.
    pub fn of_minima(problem: &Problem, minima: Vec<Minimum>, scope: Scope) -> Result<Self, IodError> {
        let mut minima = arc::contenders(minima, body_of(&problem.dynamics)).into_iter();
        let best = minima.next().ok_or(IodError::NoOrbit)?;
        let others = minima.map(|minimum| Candidate::new(Estimate::of_all(problem, minimum), problem.rows()));
        Ok(Self::new(problem, best, None, Others::new(others.collect(), true, scope)))
    }

    fn of_passes(problem: &Problem, guesses: &[Guess], scope: Scope) -> Result<Self, IodError> {
        let (estimator, count) = (Estimator::plain(problem.clone()), problem.observations.len());
        let Orbits { best, others } =
            super::orbits(&estimator, &vec![0; count], guesses, Scope { may_reject: false, ..scope })?;
        let fit = best.confirm(&estimator, (0..count).collect()).and_then(|fit| estimator.moved(fit, problem.epoch));
        let fit = fit.map_err(|cause| cause.unless_of_a_trial(IodError::NoOrbit))?;
        let surrogate = estimator.surrogate_at(&fit);
        let doubt = surrogate.as_ref().and_then(|surrogate| estimator.doubt_of(surrogate, &fit));
        let mut whole = Self::new(problem, fit.minimum, surrogate, others);
        whole.warnings.extend(doubt);
        Ok(whole)
    }

    fn new(problem: &Problem, best: Minimum, surrogate: Option<Surrogate>, others: Others) -> Self {
        let warnings = [residual_warning(problem, &best.linear), (!best.converged).then_some(Warning::NotConverged)];
        Self { best, surrogate, others, warnings: warnings.into_iter().flatten().collect() }
    }
}
