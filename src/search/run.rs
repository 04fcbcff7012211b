//! The one search loop. Strategies only propose starts; this fits them, scores them, drops duplicates and owns the budget.

use super::candidate::{Candidate, contenders, keep_better};
use super::found::{FoundOrbit, FoundOrbits, Orbits, Others};
use super::guess::Guess;
use super::proposal::{Batch, TRAILING, may_compete};
use super::refine::Refiner;
use super::sample::Sample;
use super::scope::{FINALISTS, MAX_RIVALS, Rejects, Scope};
use super::strategy::Proposer;
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{ALLOWED, Estimator, IodError, Settings, settle};

/// The budget of work for each rival that the caller allows, in integrated revolutions. A thousand take half a second.
const REVOLUTIONS_A_RIVAL: f64 = 100.0;
/// Fallbacks run once the rest has failed, and may go on until this many times the budget is spent.
const FALLBACK_BUDGET: f64 = 2.0;

/// The orbits that most of the observations support. `tracks` has each observation's track.
pub(crate) fn orbits(whole: &Estimator, tracks: &[usize], guesses: &[Guess], scope: Scope) -> Result<Orbits, IodError> {
    let sample = Sample::new(whole, tracks, scope.rejects);
    let (proposer, mut search) = (Proposer::new(&sample, guesses, scope), Search::new(&sample, scope));
    for strategy in proposer.strategies() {
        if strategy.needs_firm_orbits() {
            search.firm();
        }
        if !(strategy.is_costly_fallback() && search.is_spent(true)) {
            match proposer.propose(strategy, &search.found) {
                Ok(batch) => batch.into_iter().for_each(|batch| search.take(batch)),
                Err(cause) => search.note(cause),
            }
        }
    }
    search.finish(whole)
}

pub(super) struct Search<'a> {
    sample: &'a Sample<'a>,
    refiner: Refiner<'a>,
    scope: Scope,
    found: FoundOrbits,
    /// Whether every proposal that might fit has been tried.
    is_complete: bool,
    /// Why nothing has been found; `None` while there has been nothing to start from.
    error: Option<IodError>,
}

impl<'a> Search<'a> {
    pub fn new(sample: &'a Sample<'a>, scope: Scope) -> Self {
        let refiner = Refiner::new(sample, scope.rejects);
        Self { sample, refiner, scope, found: FoundOrbits::default(), is_complete: true, error: None }
    }

    /// Asking for few rivals must not cost the right orbit, so it does not lower the budget.
    fn is_spent(&self, is_fallback: bool) -> bool {
        let budget = REVOLUTIONS_A_RIVAL * self.scope.rivals.max(MAX_RIVALS) as f64;
        self.refiner.revolutions.get() > if is_fallback { FALLBACK_BUDGET * budget } else { budget }
    }

    /// Records why a start failed. Among the many trials of an Earth orbit, only a fault of the dynamics is informative.
    fn note(&mut self, cause: IodError) {
        let dynamics = &self.sample.estimator.all.dynamics;
        match if body_of(dynamics).is_some() { cause.unless_of_a_trial(IodError::NoOrbit) } else { cause } {
            cause @ IodError::Dynamics(_) => self.error = Some(cause),
            cause if !dynamics.orbits_earth() && matches!(self.error, None | Some(IodError::NoOrbit)) => {
                self.error = Some(cause);
            }
            _ => _ = self.error.get_or_insert(IodError::NoOrbit),
        }
    }

    /// Fits those proposals of a batch that may give the result or a rival.
    pub fn take(&mut self, batch: Batch) {
        self.note(IodError::NoOrbit);
        self.found.0.iter_mut().for_each(|old| old.cost = None);
        let least = batch.proposals.iter().filter_map(|own| own.cost).fold(f64::INFINITY, f64::min);
        let (before, mut is_exhaustive) = (self.found.least_score(), batch.is_exhaustive);
        for (tried, proposal) in batch.proposals.iter().enumerate() {
            if let Some(cost) = proposal.cost {
                // The best orbit may have come from a proposal that looked poor, and then so may its rivals.
                let (best, rows) = (self.found.best(), self.sample.estimator.all.rows());
                let reference = best.and_then(|best| best.cost).filter(|_| !batch.is_fallback).unwrap_or(least);
                let is_needed = !batch.is_fallback && !self.found.orbits().any(|own| own.is_clean(rows));
                let is_worth_a_try = tried < FINALISTS && is_needed && (best.is_none() || may_compete(cost, reference));
                if cost > reference + TRAILING && !is_worth_a_try {
                    continue;
                }
                let ceiling = self.found.least_score() + ALLOWED;
                let allowed = self.found.orbits().filter(|own| own.score.of_data() <= ceiling).count();
                let is_vain = batch.is_fallback && !self.found.outdo(before);
                let is_full = allowed > self.scope.rivals.saturating_add(1) && !is_vain;
                if is_full || (tried >= FINALISTS && (is_vain || self.is_spent(batch.is_fallback))) {
                    is_exhaustive = Some(false);
                    break;
                }
            }
            match self.refiner.refine(&proposal.origin, batch.part.as_deref(), &self.found) {
                Ok(orbit) => self.add(orbit, proposal.cost, batch.is_guessed),
                Err(cause) => self.note(cause),
            }
        }
        // A limit that an earlier batch reached still hides rivals, unless a global search has now ruled out its orbits.
        match is_exhaustive {
            Some(is_exhaustive) if self.found.outdo(before) && (!batch.is_guessed || self.is_complete) => {
                self.is_complete = is_exhaustive
            }
            Some(is_exhaustive) if !batch.is_fallback => self.is_complete &= is_exhaustive,
            _ => {}
        }
    }

    /// Keeps an orbit. For a new one it also looks for a second minimum in the same valley of the cost.
    fn add(&mut self, orbit: Candidate, cost: Option<f64>, is_guessed: bool) {
        let span = self.sample.counted_span();
        let is_known = |old: &Candidate| old.estimate.used == orbit.estimate.used && old.is_duplicate(&orbit, span);
        let twin = (!self.found.orbits().any(is_known)).then(|| self.refiner.twin(&orbit)).flatten();
        for orbit in [orbit].into_iter().chain(twin) {
            self.keep(FoundOrbit { is_firm: orbit.surrogate.is_none(), orbit, cost, is_guessed });
        }
    }

    fn keep(&mut self, new: FoundOrbit) {
        let is_repeat =
            |old: &FoundOrbit, new: &FoundOrbit| old.orbit.is_duplicate(&new.orbit, self.sample.counted_span());
        if let Some((kept, dropped)) = keep_better(&mut self.found.0, new, is_repeat, |own| own.orbit.score.of_data()) {
            kept.cost = kept.cost.into_iter().chain(dropped.cost).reduce(f64::max);
            kept.is_guessed &= dropped.is_guessed;
        }
    }

    /// Iterates the best few orbits to convergence under the true dynamics. That may reorder them, and promote others.
    fn firm(&mut self) {
        let body = body_of(&self.sample.estimator.all.dynamics);
        for _ in 0..2 * FINALISTS {
            let order = contenders((0..self.found.0.len()).collect(), body, |&k| self.found.0[k].orbit.standing());
            let mut finalists = order.into_iter().take(if self.is_spent(false) { 1 } else { FINALISTS });
            let Some(k) = finalists.find(|&k| !self.found.0[k].is_firm) else { return };
            let old = self.found.0.remove(k);
            match self.refiner.firm(old.orbit) {
                Ok(orbit) => self.keep(FoundOrbit { orbit, is_firm: true, ..old }),
                Err(cause) => {
                    self.is_complete = false;
                    self.note(cause);
                }
            }
        }
    }

    /// The orbits that the data allow, with the indices of the `whole` estimator's observations.
    pub fn finish(mut self, whole: &Estimator) -> Result<Orbits, IodError> {
        self.firm();
        let (body, indices) = (body_of(&whole.all.dynamics), &self.sample.indices);
        let mut orbits = contenders(self.found.0.into_iter().map(|own| own.orbit).collect(), body, Candidate::standing);
        orbits.iter_mut().flat_map(|orbit| &mut orbit.estimate.used).for_each(|k| *k = indices[*k]);
        // Orbits that a sample cannot tell apart are compared on all the observations.
        let (is_refitted, everything) =
            (orbits.len() > 1 && indices.len() < whole.all.epochs.len(), whole.everything());
        if is_refitted {
            let refitted = |orbit: Candidate| {
                let fit = whole.through(&orbit.surrogate, |own| match self.scope.rejects {
                    Rejects::Nothing => own.fit(everything.clone(), &orbit.estimate.start(), Settings::FINE),
                    _ => settle(own, orbit.estimate.clone()),
                });
                Candidate {
                    surrogate: orbit.surrogate,
                    ..Candidate::new(fit.unwrap_or(orbit.estimate), whole.all.rows())
                }
            };
            orbits = contenders(orbits.into_iter().map(refitted).collect(), body, Candidate::standing);
        }
        for Candidate { estimate, rejected, .. } in &mut orbits {
            let judged = if is_refitted { &everything } else { indices };
            *rejected = judged.iter().copied().filter(|k| estimate.used.binary_search(k).is_err()).collect();
        }
        let (mut orbits, unstarted) = (orbits.into_iter(), body.map_or(IodError::NoGuess, |_| IodError::NoDirections));
        let best = orbits.next().ok_or(self.error.unwrap_or(unstarted))?;
        let is_cut_short = !self.is_complete || orbits.len() > self.scope.rivals;
        Ok(Orbits { best, others: Others { candidates: orbits.take(self.scope.rivals).collect(), is_cut_short } })
    }
}
