//! Which ways of searching some observations call for, and when enough has been tried.

use super::guess::Guess;
use super::passes::is_one_arc;
use super::rivals::{ALLOWED, Candidate, EARTH, contenders, insert, is_settled, least_score, score};
use super::sample::Sample;
use super::{Orbits, Scope, across, arc, growth};
use crate::astro::constants::DAY;
use crate::astro::{CentralBody, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::{Estimator, IodError, Settings, orbit_warning, settle};
use crate::sorting::Sorting;

/// Of passes that agree with no other, the largest few are tried alone.
const LONE_PASSES: usize = 3;
/// Passes that no ring explains are tried as one arc if they span less than this, s.
const LONGEST_ARC: f64 = DAY;

/// Beyond this distance, km, the Sun and Moon can bend an orbit within days by more than a ring allows for. There
/// a bound object crosses the sky at under this rate, rad/s.
const FAR: (f64, f64) = (1e5, 3e-5);

pub(super) struct Plan<'a> {
    sample: Sample<'a>,
    found: Vec<Candidate>,
    is_complete: bool,
    /// Why nothing has been found, if the reason is not just that nothing fits.
    error: IodError,
}

impl<'a> Plan<'a> {
    pub fn new(sample: Sample<'a>) -> Self {
        Self { sample, found: Vec::new(), is_complete: true, error: IodError::NoOrbit }
    }

    /// `whole` has all the observations.
    pub fn run(mut self, whole: &Estimator, guesses: &[Guess], scope: Scope) -> Result<Orbits, IodError> {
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
            if !self.has_satellite() && self.seems_far() {
                self.try_growth();
            }
            if scope.may_reject {
                self.try_lone_passes();
            }
        }
        let mut orbits = contenders(self.found, EARTH, Candidate::standing);
        for orbit in &mut orbits {
            let used = &mut orbit.estimate.used;
            used.iter_mut().for_each(|k| *k = self.sample.indices[*k]);
            orbit.rejected = self.sample.indices.iter().copied().filter(|k| used.binary_search(k).is_err()).collect();
        }
        if orbits.len() > 1 && self.sample.indices.len() < whole.all.observations.len() {
            let refitted = orbits.into_iter().map(|orbit| orbit.on_all(whole));
            orbits = contenders(refitted.collect(), EARTH, Candidate::standing);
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
        if matches!(
            cause,
            IodError::NoDirections
                | IodError::Dynamics(DynamicsError::NoEphemeris(_) | DynamicsError::NoSpaceWeather(_))
        ) {
            self.error = cause;
        }
    }

    /// The classical guesses and some others, for observations in which no revolution can hide.
    fn try_arc(&mut self, used: Vec<usize>, starts: &[State]) {
        let (estimator, epoch) = (&self.sample.estimator, self.sample.estimator.all.epochs[used[0]]);
        let problem = estimator.problem(&used, epoch);
        let minima = problem.require_enough().and_then(|()| arc::minima(&problem, starts, arc::Polish::Rough));
        match minima {
            Ok(minima) => {
                arc::contenders(minima, EARTH).iter().for_each(|own| self.fit_from((own.state, epoch), &used))
            }
            Err(cause) => self.note(cause),
        }
    }

    /// Whether half the passes that tell show an object that is [`FAR`].
    fn seems_far(&self) -> bool {
        let sighting = |k: &usize| self.sample.estimator.all.observations[*k].sighting();
        let is_far = |pass: &Vec<usize>| {
            let (first, last) = (pass.iter().find_map(sighting)?, pass.iter().rev().find_map(sighting)?);
            let seconds = Some(last.epoch - first.epoch).filter(|&seconds| seconds > 0.0);
            first.distance.map(|km| km > FAR.0).or(seconds.map(|s| first.direction.angle(&last.direction) < FAR.1 * s))
        };
        let told: Vec<_> = self.sample.passes.iter().filter_map(is_far).collect();
        told.contains(&true) && 2 * told.iter().filter(|&&is_far| is_far).count() >= told.len()
    }

    fn try_growth(&mut self) {
        let Ok((grown, is_complete)) = growth::orbits(&self.sample.estimator.all, CentralBody::EARTH) else { return };
        let everything: Vec<_> = (0..self.sample.indices.len()).collect();
        grown.into_iter().for_each(|start| self.fit_from(start, &everything));
        if self.has_satellite() {
            self.is_complete = is_complete;
        }
    }

    fn fit_from(&mut self, (state, epoch): (State, Epoch), used: &[usize]) {
        let estimator = &self.sample.estimator;
        let fit = || {
            let estimate = estimator.fit(used.into(), &estimator.start(state, epoch), Settings::FINE)?;
            let plain = Candidate::new(estimate.clone(), estimator.all.rows());
            let sorted = settle(estimator, estimate).map(|sorted| Candidate::new(sorted, estimator.all.rows()));
            Ok(sorted.ok().filter(|sorted| sorted.score < plain.score).unwrap_or(plain))
        };
        match fit() {
            Ok(new) => insert(&mut self.found, new, estimator.all.reach()),
            Err(cause) => self.note(cause),
        }
    }

    fn try_lone_passes(&mut self) {
        let all = &self.sample.estimator.all;
        let mut passes: Vec<_> =
            self.sample.passes.iter().map(|pass| (all.subset(pass.iter().copied()).rows(), pass.clone())).collect();
        passes.order_by_key(|(rows, _)| std::cmp::Reverse(*rows));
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
