//! The orbits that explain all of one track, with nothing rejected.

use super::arc::{self, Polish, ROUGH_INSTANTS};
use super::guess::Guess;
use super::passes::is_one_arc;
use super::{Candidate, Orbits, Others, Scope};
use crate::Warning;
use crate::astro::constants::SHORTEST_PERIOD;
use crate::dynamics::Dynamics;
use crate::estimate::{Estimate, Estimator, IodError, Minimum, Problem, Settings, Surrogate, residual_warning};
use crate::observe::Observer;

pub(crate) struct Whole {
    pub best: Minimum,
    /// What it was fitted under, if it spans many revolutions.
    pub surrogate: Option<Surrogate>,
    pub others: Others,
    /// Of the residuals, of convergence and of the surrogate.
    pub warnings: Vec<Warning>,
}

impl Whole {
    /// For a problem at its first time tag. Unless `on_all` instants, the lone minimum of one arc is
    /// left as a few instants give it.
    pub fn search<D: Dynamics, O: Observer>(
        problem: &Problem<D, O>,
        guesses: &[Guess],
        on_all: bool,
        scope: Scope,
    ) -> Result<Self, IodError> {
        if !problem.dynamics.orbits_earth() {
            return Self::of_arc(problem, guesses, true, scope);
        }
        if !is_one_arc(problem) {
            return Self::of_passes(problem, guesses, scope);
        }
        let own = Self::of_arc(problem, guesses, on_all, scope);
        let is_doubtful = match &own {
            Ok(own) => !own.warnings.is_empty() && problem.span() > SHORTEST_PERIOD,
            Err(cause) => *cause == IodError::NoDirections || problem.span() > SHORTEST_PERIOD,
        };
        if is_doubtful { Self::of_passes(problem, guesses, scope).or(own) } else { own }
    }

    fn of_arc<D: Dynamics, O: Observer>(
        problem: &Problem<D, O>,
        guesses: &[Guess],
        on_all: bool,
        scope: Scope,
    ) -> Result<Self, IodError> {
        let carried = guesses.iter().map(|(state, epoch)| problem.dynamics.propagate(state, *epoch, problem.epoch));
        let starts: Vec<_> = carried.filter_map(Result::ok).collect();
        if on_all || !starts.is_empty() {
            return Self::of_minima(problem, arc::minima(problem, &starts, Polish::Fine)?, scope);
        }
        let thinned = problem.thinned(ROUGH_INSTANTS);
        match arc::minima(&thinned, &[], Polish::Rough)? {
            lone if lone.len() == 1 => Self::of_minima(&thinned, lone, scope),
            several => {
                let starts = several.iter().map(|minimum| minimum.state);
                Self::of_minima(problem, arc::polished(problem, starts, Settings::FINE, Vec::new())?, scope)
            }
        }
    }

    /// From the distinct minima of a problem.
    pub fn of_minima<D: Dynamics, O: Observer>(
        problem: &Problem<D, O>,
        minima: Vec<Minimum>,
        scope: Scope,
    ) -> Result<Self, IodError> {
        let mut minima = arc::contenders(minima, problem.dynamics.orbits_earth()).into_iter();
        let best = minima.next().ok_or(IodError::NoOrbit)?;
        let others = minima.map(|minimum| Candidate::new(Estimate::of_all(problem, minimum), problem.rows()));
        Ok(Self::new(problem, best, None, Others::new(others.collect(), true, scope)))
    }

    fn of_passes<D: Dynamics, O: Observer>(
        problem: &Problem<D, O>,
        guesses: &[Guess],
        scope: Scope,
    ) -> Result<Self, IodError> {
        let (estimator, count) = (Estimator::plain(problem.under(problem.dynamics)), problem.observations.len());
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

    fn new<D: Dynamics, O: Observer>(
        problem: &Problem<D, O>,
        best: Minimum,
        surrogate: Option<Surrogate>,
        others: Others,
    ) -> Self {
        let warnings = [residual_warning(problem, &best.linear), (!best.converged).then_some(Warning::NotConverged)];
        Self { best, surrogate, others, warnings: warnings.into_iter().flatten().collect() }
    }
}
