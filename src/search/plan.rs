//! Which ways of searching some observations call for, and when enough has been tried.

use super::evidence::Evidence;
use super::fitter::Fitter;
use super::global::{Effort, Global, TRAILING};
use super::guess::{self, Guess};
use super::handover::Handover;
use super::passes::{is_one_arc, main_stretch, parts, passes};
use super::ranging::Ranging;
use super::ring::{Ring, Theory};
use super::rivals::{ALLOWED, Candidate, contenders, score};
use super::sights::{LINES, Sights};
use super::{Orbits, Scope, arc, scatter};
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::{Estimator, IodError, Settings, orbit_warning, settle, spread};
use crate::observe::{Observer, Sighting};

/// Orbits are compared on about this many observations, and on at least [`LINES`] of each pass.
const SAMPLE: usize = 200;
/// The most passes that a ring is fitted to, with directions and without, and the instants of one without.
const SIGHTED_PASSES: usize = 40;
const BLIND_PASSES: usize = 10;
const BLIND_INSTANTS: usize = 6;
const FULL: Effort = Effort { starts: 150, rounds: 4, rings: 16, loose_rings: 200, peaks: 6, walks: 0 };
/// A ring costs ten times as much to fit to passes without directions.
const BLIND: Effort = Effort { starts: 80, rounds: 4, rings: 8, loose_rings: 32, peaks: 4, walks: 0 };
/// For each part of the passes.
const PART: Effort = Effort { starts: 60, rounds: 1, rings: 8, loose_rings: 8, ..FULL };
/// Where the seeds are known to be near.
const NEAR: Effort = Effort { starts: 0, rounds: 0, rings: 2, loose_rings: 2, peaks: 4, walks: 0 };
/// Of passes that agree with no other, the largest few are tried alone.
const LONE_PASSES: usize = 3;

pub(super) struct Plan<'a, D, O> {
    /// On a sample of the observations, to which all indices here refer.
    estimator: Estimator<'a, D, O>,
    /// The index of each among all the observations.
    sample: Vec<usize>,
    /// Of all the observations that the sample stands for.
    epochs: Vec<Epoch>,
    passes: Vec<Vec<usize>>,
    /// The track of each pass.
    tracks: Vec<usize>,
    found: Vec<Candidate>,
    is_complete: bool,
    /// Why nothing has been found, if the reason is not just that nothing fits.
    error: IodError,
}

impl<'a, D: Dynamics, O: Observer> Plan<'a, D, O> {
    pub fn new(estimator: &Estimator<'a, D, O>, tracks: &[usize]) -> Self {
        let (all, main) = (&estimator.all, main_stretch(&estimator.all.epochs));
        let (epochs, passes) = (all.epochs[main.clone()].to_vec(), passes(all, tracks, main));
        let count = if all.observations.len() <= SAMPLE { SAMPLE } else { (SAMPLE / passes.len()).max(LINES) };
        let thinned: Vec<_> = passes.into_iter().map(|pass| all.thin(pass, count)).collect();
        let mut sample = thinned.concat();
        sample.sort_unstable();
        let renumbered = |pass: Vec<usize>| pass.iter().map(|k| sample.partition_point(|other| other < k)).collect();
        Self {
            estimator: Estimator::new(
                all.subset(sample.iter().copied()).at(epochs[0]),
                estimator.parameters,
                estimator.biases,
            ),
            epochs,
            tracks: thinned.iter().map(|pass| tracks[pass[0]]).collect(),
            passes: thinned.into_iter().map(renumbered).collect(),
            sample,
            found: Vec::new(),
            is_complete: true,
            error: IodError::NoOrbit,
        }
    }

    pub fn run(mut self, guesses: &[Guess], scope: Scope) -> Result<Orbits, IodError> {
        let all = &self.estimator.all;
        let at_epoch = |&(state, epoch): &Guess| all.dynamics.propagate(&state, epoch, all.epoch).ok();
        let (starts, is_one_arc): (Vec<_>, _) = (guesses.iter().filter_map(at_epoch).collect(), is_one_arc(all));
        let everything: Vec<_> = (0..self.sample.len()).collect();
        if is_one_arc {
            self.try_arc(everything.clone(), &starts);
        }
        if self.passes.len() > 1 && !self.is_settled() {
            self.try_rings(&starts, scope);
            if !is_one_arc && !self.is_settled() && self.estimator.all.reach() < DAY {
                // No ring describes an orbit that escapes, or one that the Moon rules.
                self.try_arc(everything, &[]);
            }
            if scope.may_reject {
                self.try_lone_passes();
            }
        }
        let mut orbits = contenders(self.found, true, |orbit| (orbit.score, *orbit.state()));
        for orbit in &mut orbits {
            let used = &mut orbit.estimate.used;
            used.iter_mut().for_each(|k| *k = self.sample[*k]);
            orbit.rejected = self.sample.iter().copied().filter(|k| used.binary_search(k).is_err()).collect();
        }
        Orbits::new(orbits, self.is_complete, scope).ok_or(self.error)
    }

    /// Whether a possible satellite explains everything.
    fn is_settled(&self) -> bool {
        self.found
            .iter()
            .any(|orbit| orbit.is_clean(self.estimator.all.rows()) && orbit_warning(orbit.state()).is_none())
    }

    fn least_score(&self) -> f64 {
        self.found.iter().map(|orbit| orbit.score).fold(f64::INFINITY, f64::min)
    }

    fn note(&mut self, cause: IodError) {
        if matches!(cause, IodError::NoDirections | IodError::Dynamics(DynamicsError::NoEphemeris(_))) {
            self.error = cause;
        }
    }

    /// The classical guesses and some others, for observations in which no revolution can hide.
    fn try_arc(&mut self, used: Vec<usize>, starts: &[State]) {
        let (estimator, epoch) = (&self.estimator, self.estimator.all.epochs[used[0]]);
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
                Ok(new) => insert(&mut self.found, new, self.estimator.all.reach()),
                Err(cause) => self.note(cause),
            }
        }
    }

    fn try_lone_passes(&mut self) {
        let all = &self.estimator.all;
        let mut passes: Vec<_> =
            self.passes.iter().map(|pass| (all.subset(pass.iter().copied()).rows(), pass.clone())).collect();
        passes.sort_by_key(|(rows, _)| std::cmp::Reverse(*rows));
        for (rows, pass) in passes.into_iter().take(LONE_PASSES) {
            // A pass that any orbit would fit exactly is no evidence against the others.
            if rows > 6 && score(0.0, rows, self.estimator.all.rows() - rows) < self.least_score() + ALLOWED {
                let known = self.error.clone();
                self.try_arc(pass, &[]);
                self.error = known;
            }
        }
    }

    fn theory(&self) -> Theory {
        let all = &self.estimator.all;
        Theory::imitating(all.dynamics, all.epoch, all.epoch + all.reach())
    }

    /// A few lines of sight of each of some passes that has any.
    fn lines<'p>(&self, passes: impl Iterator<Item = &'p Vec<usize>>) -> Vec<Vec<Sighting>> {
        let lines = |pass: &Vec<usize>| {
            let lines: Vec<_> = pass.iter().filter_map(|&k| self.estimator.all.observations[k].sighting()).collect();
            (!lines.is_empty()).then(|| spread(lines.len(), LINES).map(|k| lines[k]).collect())
        };
        in_pairs(passes.filter_map(lines).collect(), SIGHTED_PASSES)
    }

    /// The rings of some states at the first time tag, and of the passes' own classical guesses.
    fn seeds(&self, theory: &Theory, starts: &[State], passes: &[Vec<Sighting>]) -> Vec<Ring> {
        let own = passes.iter().flat_map(|lines| guess::direct(lines));
        let guesses = starts.iter().map(|&state| (state, self.estimator.all.epoch)).chain(own);
        guesses
            .filter_map(|(state, epoch)| Ring::through(theory, &state.rotated(&theory.axes), epoch - theory.epoch))
            .collect()
    }

    fn try_rings(&mut self, starts: &[State], scope: Scope) {
        let (theory, lines) = (self.theory(), self.lines(self.passes.iter()));
        let handover = Handover::new(&self.estimator, &self.passes, theory.effects, &self.epochs);
        let mut fitter = Fitter::new(handover, &theory, self.estimator.all.rows(), scope);
        starts.iter().for_each(|&start| fitter.start_from(start));

        let seeds = self.seeds(&theory, starts, &lines);
        let search = |evidence: &dyn Evidence, effort: Effort| {
            let effort = Effort { walks: scope.rivals + 1, ..if scope.is_near { NEAR } else { effort } };
            Global { theory: &theory, evidence, effort }.leads(&seeds)
        };
        let mut was_searched = lines.len() > 1;
        if was_searched {
            fitter.follow(search(&Sights::new(&theory, &lines), FULL));
        }
        let all = &self.estimator.all;
        let is_blind = |pass: &Vec<usize>| pass.iter().all(|&k| all.observations[k].sighting().is_none());
        if !fitter.is_settled() && self.passes.iter().any(is_blind) {
            let thinned = self.passes.iter().map(|pass| all.thin(pass.iter().copied(), BLIND_INSTANTS));
            let passes = in_pairs(thinned.collect(), BLIND_PASSES);
            if let Some(ranging) = Ranging::new(&theory, &self.estimator, &passes) {
                fitter.follow(search(&ranging, BLIND));
                if !fitter.is_settled() {
                    scatter::orbits(&self.estimator, &passes).into_iter().for_each(|start| fitter.start_from(start));
                }
                was_searched = true;
            }
        }
        for part in parts(&self.tracks).into_iter().filter(|_| lines.len() > 2 && scope.may_reject) {
            let mut used: Vec<_> = part.passes.iter().flat_map(|&pass| self.passes[pass].clone()).collect();
            used.sort_unstable();
            // The best that it can come to: a part that grows may leave out only a quarter.
            let kept = all.subset(used.iter().copied()).rows().max(if part.may_grow { all.rows() * 3 / 4 } else { 0 });
            let is_worth = score(kept as f64, kept, all.rows() - kept) < fitter.least_score();
            let own = self.lines(part.passes.iter().map(|&pass| &self.passes[pass]));
            if is_worth && own.len() > 1 && !fitter.is_settled() && fitter.can_afford_parts() {
                fitter.follow_part(search(&Sights::new(&theory, &own), PART), &used);
            }
        }
        let (found, error);
        (found, self.is_complete, error) = fitter.finish();
        self.error = if was_searched || !lines.is_empty() { IodError::NoOrbit } else { IodError::NoDirections };
        error.into_iter().for_each(|cause| self.note(cause));
        found.into_iter().for_each(|orbit| insert(&mut self.found, orbit, theory.span));
    }

    /// States at the first time tag that link the passes under the J2 theory, the likeliest first.
    pub fn links(&self, starts: &[State], count: usize) -> Vec<State> {
        let (theory, lines) = (self.theory(), self.lines(self.passes.iter()));
        let (evidence, effort) = (&Sights::new(&theory, &lines), Effort { walks: count, ..NEAR });
        let (leads, _) = Global { theory: &theory, evidence, effort }.leads(&self.seeds(&theory, starts, &lines));
        let handover = Handover::new(&self.estimator, &self.passes, theory.effects, &self.epochs);
        let plausible =
            leads.iter().filter(|lead| lead.cost < 2.0 * TRAILING + self.estimator.all.rows() as f64).take(count);
        plausible.filter_map(|lead| handover.osculating(|epoch| lead.state(&theory, epoch))).collect()
    }
}

/// At most `count` of some passes, as pairs of neighbours spread over the whole. Only neighbours
/// can count the revolutions.
fn in_pairs<P: Clone>(passes: Vec<P>, count: usize) -> Vec<P> {
    if passes.len() <= count {
        return passes;
    }
    spread(passes.len() - 1, count / 2).flat_map(|k| passes[k..k + 2].to_vec()).collect()
}

/// Adds an orbit, or keeps the better of two that are the same.
fn insert(orbits: &mut Vec<Candidate>, new: Candidate, span: f64) {
    match orbits.iter_mut().find(|old| old.is_duplicate(&new, span)) {
        Some(old) if new.score < old.score => *old = new,
        Some(_) => {}
        None => orbits.push(new),
    }
}
