//! Which ways of searching some observations call for, and when enough has been tried.

use super::guess::Guess;
use super::passes::is_one_arc;
use super::rivals::{ALLOWED, Candidate, contenders, insert, is_settled, least_score, score};
use super::sample::Sample;
use super::{Orbits, Scope, across, arc};
use crate::astro::State;
use crate::astro::constants::DAY;
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::{Estimator, IodError, Settings, orbit_warning, settle};
use crate::observe::Observer;

/// Of passes that agree with no other, the largest few are tried alone.
const LONE_PASSES: usize = 3;
/// Passes that no ring explains are tried as one arc if they span less than this, s.
const LONGEST_ARC: f64 = DAY;

pub(super) struct Plan<'a, D, O> {
    sample: Sample<'a, D, O>,
    found: Vec<Candidate>,
    is_complete: bool,
    /// Why nothing has been found, if the reason is not just that nothing fits.
    error: IodError,
}

impl<'a, D: Dynamics, O: Observer> Plan<'a, D, O> {
    pub fn new(sample: Sample<'a, D, O>) -> Self {
        Self { sample, found: Vec::new(), is_complete: true, error: IodError::NoOrbit }
    }

    /// `whole` has all the observations.
    pub fn run(mut self, whole: &Estimator<D, O>, guesses: &[Guess], scope: Scope) -> Result<Orbits, IodError> {
        let all = &self.sample.estimator.all;
        let at_epoch = |&(state, epoch): &Guess| all.dynamics.propagate(&state, epoch, all.epoch).ok();
        let (starts, is_one_arc): (Vec<_>, _) = (guesses.iter().filter_map(at_epoch).collect(), is_one_arc(all));
        let everything: Vec<_> = (0..self.sample.indices.len()).collect();
        if is_one_arc {
            self.try_arc(everything.clone(), &starts);
        }
        if self.sample.passes.len() > 1 && !self.has_satellite() {
            self.try_rings(&starts, scope);
            if !is_one_arc && !self.has_satellite() && self.sample.estimator.all.reach() < LONGEST_ARC {
                // No ring describes an orbit that escapes, or one that the Moon rules.
                self.try_arc(everything, &[]);
            }
            if scope.may_reject {
                self.try_lone_passes();
            }
        }
        let mut orbits = contenders(self.found, true, Candidate::standing);
        for orbit in &mut orbits {
            let used = &mut orbit.estimate.used;
            used.iter_mut().for_each(|k| *k = self.sample.indices[*k]);
            orbit.rejected = self.sample.indices.iter().copied().filter(|k| used.binary_search(k).is_err()).collect();
        }
        if orbits.len() > 1 && self.sample.indices.len() < whole.all.observations.len() {
            let refitted = orbits.into_iter().map(|orbit| orbit.on_all(whole));
            orbits = contenders(refitted.collect(), true, Candidate::standing);
        }
        Orbits::new(orbits, self.is_complete, scope).ok_or(self.error)
    }

    /// Whether a possible satellite explains everything. One arc often has a clean fit that is
    /// unbound or runs through the Earth, which is no reason to stop.
    fn has_satellite(&self) -> bool {
        let possible = self.found.iter().filter(|orbit| orbit_warning(orbit.state()).is_none());
        is_settled(possible, self.sample.estimator.all.rows())
    }

    fn note(&mut self, cause: IodError) {
        if matches!(cause, IodError::NoDirections | IodError::Dynamics(DynamicsError::NoEphemeris(_))) {
            self.error = cause;
        }
    }

    /// The classical guesses and some others, for observations in which no revolution can hide.
    fn try_arc(&mut self, used: Vec<usize>, starts: &[State]) {
        let (estimator, epoch) = (&self.sample.estimator, self.sample.estimator.all.epochs[used[0]]);
        let problem = estimator.problem(&used, epoch);
        let minima = problem.require_enough().and_then(|()| arc::minima(&problem, starts, arc::Polish::Rough));
        let fit = |state: State| {
            let estimate = estimator.fit(used.clone(), &estimator.start(state, epoch), Settings::FINE)?;
            let plain = Candidate::new(estimate.clone(), estimator.all.rows());
            let sorted = settle(estimator, estimate).map(|sorted| Candidate::new(sorted, estimator.all.rows()));
            Ok(sorted.ok().filter(|sorted| sorted.score < plain.score).unwrap_or(plain))
        };
        let fits: Vec<_> = match minima {
            Ok(minima) => arc::contenders(minima, true).iter().map(|minimum| fit(minimum.state)).collect(),
            Err(cause) => vec![Err(cause)],
        };
        for outcome in fits {
            match outcome {
                Ok(new) => insert(&mut self.found, new, self.sample.estimator.all.reach()),
                Err(cause) => self.note(cause),
            }
        }
    }

    fn try_lone_passes(&mut self) {
        let all = &self.sample.estimator.all;
        let mut passes: Vec<_> =
            self.sample.passes.iter().map(|pass| (all.subset(pass.iter().copied()).rows(), pass.clone())).collect();
        passes.sort_by_key(|(rows, _)| std::cmp::Reverse(*rows));
        for (rows, pass) in passes.into_iter().take(LONE_PASSES) {
            // A pass that any orbit would fit exactly is no evidence against the others.
            if rows > 6
                && score(0.0, rows, self.sample.estimator.all.rows() - rows) < least_score(&self.found) + ALLOWED
            {
                let known = self.error.clone();
                self.try_arc(pass, &[]);
                self.error = known;
            }
        }
    }

    fn try_rings(&mut self, starts: &[State], scope: Scope) {
        let (found, error);
        (found, self.is_complete, error) = across::orbits(&self.sample, starts, scope);
        self.error = IodError::NoOrbit;
        error.into_iter().for_each(|cause| self.note(cause));
        found.into_iter().for_each(|orbit| insert(&mut self.found, orbit, self.sample.estimator.all.reach()));
    }
}
