//! The ways to propose starts, and when each is called for.

use std::cell::{OnceCell, RefCell};

use super::arc::{Method, TwoBodyArc};
use super::candidate::Candidate;
use super::found::FoundOrbits;
use super::guess::{self, Guess};
use super::passes::{PassSubset, parts};
use super::proposal::Batch;
use super::rings::Rings;
use super::sample::{FAR, Sample};
use super::scope::{FINALISTS, Reach, Rejects, Scope};
use super::{growth, scatter, symmetry};
use crate::astro::constants::{DAY, SHORTEST_PERIOD};
use crate::dynamics::{Dynamics, StandIn, body_of};
use crate::estimate::{ALLOWED, Estimate, FALSE_ALARM, IodError, Linear, Score, VARIANCE_LEEWAY, orbit_warning};
use crate::observe::chi_squared_tail;
use crate::sorting::Sorting;

/// Passes that no ring explains are tried as one arc if they span less than this, s.
const LONGEST_ARC: f64 = DAY;

pub(super) enum Strategy {
    /// A classical two-body method, on one arc with no long gap.
    Classical(Method),
    /// The search over rings (orbits without their phase), fitted to the lines of sight of all passes.
    Sights,
    /// The search over rings, fitted to passes without directions.
    Ranging,
    /// Least squares from random high orbits, for passes without directions.
    Scatter,
    /// The caller's guesses.
    Guesses,
    /// As [`Self::Sights`], but only near the guesses: it finds their neighbours with other counts of revolutions.
    SightsNearGuesses,
    /// The same for [`Self::Ranging`].
    RangingNearGuesses,
    /// The best orbit, turned about an axis of symmetry of the data.
    Symmetry,
    /// Rings through some of the passes, in case the rest are of another object.
    Part(PassSubset),
    /// A classical method on all the passes, for an orbit that escapes or that the Moon dominates.
    LongArc(Method),
    /// The orbits of a short arc, grown under the true dynamics.
    Growth,
    /// A classical method on this pass alone, in case it agrees with no other.
    LonePass(usize, Method),
}

impl Strategy {
    /// Whether it is for orbits that the stand-in cannot follow, so that a fit under a surrogate must not end the search.
    pub fn needs_firm_orbits(&self) -> bool {
        matches!(self, Self::Growth | Self::LongArc(_))
    }

    /// Whether the strategy itself is so costly that it is skipped once the budget is spent.
    pub fn is_costly_fallback(&self) -> bool {
        matches!(self, Self::Part(_))
    }
}

/// What the strategies share.
pub(super) struct Proposer<'a> {
    sample: &'a Sample<'a>,
    guesses: &'a [Guess],
    scope: Scope,
    rings: OnceCell<Rings<'a>>,
    /// The two-body minima so far, of the observations that the last classical method ran on.
    arc: RefCell<TwoBodyArc>,
}

impl<'a> Proposer<'a> {
    pub fn new(sample: &'a Sample<'a>, guesses: &'a [Guess], scope: Scope) -> Self {
        Self { sample, guesses, scope, rings: OnceCell::new(), arc: RefCell::default() }
    }

    /// In the order in which they are tried. Guesses come after the search's own starts, and so can only add to those.
    pub fn strategies(&self) -> Vec<Strategy> {
        use Strategy::*;
        let (sample, all) = (self.sample, &self.sample.estimator.all);
        let methods = [guess::direct, guess::corners, guess::scan];
        let mut list: Vec<_> = methods.map(Classical).into_iter().filter(|_| sample.is_one_arc).collect();
        let from_guesses = [Guesses, SightsNearGuesses, RangingNearGuesses];
        match self.scope.reach {
            Reach::Guesses => return vec![Guesses],
            _ if !all.dynamics.orbits_earth() => return vec![Growth, Guesses],
            Reach::Neighbours => return list.into_iter().chain(from_guesses).collect(),
            Reach::Everywhere => {
                list.extend([Sights, Ranging, Scatter].into_iter().chain(from_guesses).chain([Symmetry]))
            }
        }
        let may_drop_passes = self.scope.rejects == Rejects::Passes && sample.passes.len() > 1;
        list.extend(may_drop_passes.then(|| parts(&sample.tracks)).into_iter().flatten().map(Part));
        list.extend(methods.map(LongArc).into_iter().filter(|_| !sample.is_one_arc && all.reach() < LONGEST_ARC));
        list.push(Growth);
        let mut largest: Vec<_> = (0..sample.passes.len()).filter(|_| may_drop_passes).collect();
        largest.order_by_key(|&pass| std::cmp::Reverse(sample.rows_of(&sample.passes[pass])));
        list.extend(largest.into_iter().take(FINALISTS).flat_map(|pass| methods.map(|own| LonePass(pass, own))));
        list
    }

    /// `None` if a strategy does not suit the observations, or what has been found leaves nothing for it to do.
    pub fn propose(&self, strategy: Strategy, found: &FoundOrbits) -> Result<Option<Batch<'_>>, IodError> {
        let Sample { estimator, passes, .. } = self.sample;
        let (all, is_open) = (&estimator.all, || self.is_open(found));
        let rings = || self.rings.get_or_init(|| Rings::new(self.sample, self.scope));
        let (has_guesses, has_clean) =
            (!self.guesses.is_empty(), || found.orbits().any(|own| own.is_clean(all.rows())));
        let is_best_far = || found.best().is_some_and(|best| best.orbit.state().position.norm() > FAR);
        let guessed = |batch| Batch { is_guessed: true, ..batch };
        Ok(match strategy {
            Strategy::Classical(method) => self.classical(method, estimator.everything(), found),
            Strategy::Sights if is_open() => rings().through_sights(),
            Strategy::Ranging if is_open() => rings().through_ranging(),
            Strategy::Scatter if is_open() => scatter::starts(self.sample),
            Strategy::Guesses if has_guesses => Some(guessed(self.guessed_starts())),
            Strategy::SightsNearGuesses if has_guesses && is_open() => rings().sights_near(self.guesses).map(guessed),
            Strategy::RangingNearGuesses if has_guesses && is_open() && !(rings().has_sights() && has_clean()) => {
                rings().ranging_near(self.guesses).map(guessed)
            }
            Strategy::Symmetry => found.best().and_then(|best| {
                Some(Batch { is_guessed: best.is_guessed, ..symmetry::starts(self.sample, &best.orbit)? })
            }),
            Strategy::Part(part) if is_open() && !has_clean() => rings().through_part(&part, found.least_score()),
            Strategy::LongArc(method) if is_open() => self.classical(method, estimator.everything(), found),
            Strategy::Growth
                if !all.dynamics.orbits_earth() || (is_open() && (self.sample.seems_far() || is_best_far())) =>
            {
                body_of(&all.dynamics).map(|body| growth::starts(estimator, body)).transpose()?.flatten()
            }
            Strategy::LonePass(pass, method) if !self.sample.is_one_arc || is_open() => {
                // A pass that any orbit would fit exactly is no evidence against the others.
                let rows = self.sample.rows_of(&passes[pass]);
                let at_best = Score::of_rejected(all.rows() - rows).of_data();
                let is_worth = rows > 6 && at_best < found.least_score() + ALLOWED;
                is_worth.then(|| self.classical(method, passes[pass].clone(), found)).flatten()
            }
            _ => None,
        })
    }

    fn guessed_starts(&self) -> Batch<'_> {
        let estimator = &self.sample.estimator;
        let (dynamics, epoch) = (estimator.all.dynamics, estimator.all.epoch);
        // An orbit about another body may be unstable, and is first fitted where the caller knows it.
        let start = |&(state, from): &Guess| match dynamics.orbits_earth() {
            true => Some(estimator.start(dynamics.propagate(&state, from, epoch).ok()?, epoch)),
            false => Some(estimator.start(state, from)),
        };
        self.guesses.iter().filter_map(start).collect()
    }

    /// The minima that one more classical method adds. It is skipped once an orbit fits fairly, unless there are only
    /// six measurements: then every root fits exactly, and all are wanted.
    fn classical(&self, method: Method, used: Vec<usize>, found: &FoundOrbits) -> Option<Batch<'_>> {
        let (estimator, mut arc) = (&self.sample.estimator, self.arc.borrow_mut());
        if arc.used != used {
            *arc = TwoBodyArc::of(used);
        } else if self.sample.rows_of(&used) > 6 && found.unaided().any(|own| self.fits_fairly(own, &used)) {
            return None;
        }
        let epoch = estimator.all.epochs[arc.used[0]];
        let problem = estimator.problem(&arc.used, epoch);
        let states = arc.new_minima(&problem, method)?;
        let part = (arc.used.len() < estimator.all.epochs.len()).then(|| arc.used.clone());
        Some(Batch { part, ..states.into_iter().map(|state| estimator.start(state, epoch)).collect() })
    }

    /// Whether a bound orbit that clears the Earth explains all of `observations`. Sigmas that are a little too small,
    /// or dynamics that lack J2, are forgiven: neither is a reason to look for another orbit.
    fn fits_fairly(&self, orbit: &Candidate, observations: &[usize]) -> bool {
        let (estimator, fit @ Estimate { minimum, used, .. }) = (&self.sample.estimator, &orbit.estimate);
        let is_fair = |cost: f64| chi_squared_tail(cost / VARIANCE_LEEWAY, fit.freedom()) > FALSE_ALARM;
        let with_oblateness = || {
            let problem = estimator.problem(used, fit.epoch).under(&StandIn::REAL);
            let residuals = estimator.values(&problem, &minimum.state, &fit.extras).ok()?;
            let linear = Linear { residuals, jacobian: minimum.linear.jacobian.clone() };
            Some(linear.cost() - linear.triangular().cost())
        };
        minimum.converged
            && observations.iter().all(|k| used.binary_search(k).is_ok())
            && orbit_warning(&minimum.state).is_none()
            && (is_fair(fit.cost()) || with_oblateness().is_some_and(is_fair))
    }

    /// Whether there are several passes, and the search has not yet explained them all by itself. One arc often has a
    /// clean fit that is unbound or runs through the Earth, which is no reason to stop.
    fn is_open(&self, found: &FoundOrbits) -> bool {
        let Sample { estimator, passes, is_one_arc, .. } = self.sample;
        let explains = |orbit: &Candidate| match is_one_arc {
            true => self.fits_fairly(orbit, &estimator.everything()),
            false => orbit.is_clean(estimator.all.rows()) && orbit_warning(orbit.state()).is_none(),
        };
        // Within one revolution, rings add nothing to the classical methods but the rejection of blunders.
        let is_classical = self.scope.rejects == Rejects::Nothing && estimator.all.span() < SHORTEST_PERIOD;
        passes.len() > 1 && !(is_classical && self.arc.borrow().has_run()) && !found.unaided().any(explains)
    }
}
