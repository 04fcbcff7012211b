//! The search across passes: by their lines of sight, by their ranging, and by parts of them.

use super::evidence::Evidence;
use super::fitter::Fitter;
use super::global::{Effort, Global, Lead, TRAILING};
use super::handover::Handover;
use super::passes::parts;
use super::ranging::Ranging;
use super::ring::{Ring, Theory};
use super::rivals::{Candidate, least_score, score};
use super::sample::Sample;
use super::sights::{LINES, Sights};
use super::{Scope, baseline, guess, scatter};
use crate::astro::State;
use crate::estimate::{IodError, spread};
use crate::observe::Sighting;

/// The most passes that a ring is fitted to, with directions and without, and the instants of one without.
const SIGHTED_PASSES: usize = 40;
const BLIND_PASSES: usize = 10;
const BLIND_INSTANTS: usize = 6;
/// For lines of sight of all the passes.
const FULL: Effort = Effort { starts: 150, rounds: 4, rings: 16, loose_rings: 200, peaks: 6, walks: 0 };
/// A ring costs ten times as much to fit to passes without directions.
const BLIND: Effort = Effort { starts: 80, rounds: 4, rings: 8, loose_rings: 32, peaks: 4, walks: 0 };
/// For each part of the passes.
const PART: Effort = Effort { starts: 60, rounds: 1, rings: 8, loose_rings: 8, ..FULL };
/// Where the seeds are known to be near.
const NEAR: Effort = Effort { starts: 0, rounds: 0, rings: 2, loose_rings: 2, peaks: 4, walks: 0 };
/// A link may cost this much more than noise explains.
const LINK_MISFIT: f64 = 2.0 * TRAILING;
/// A part that grows must come to hold this share of the rows.
const GROWN_SHARE: f64 = 0.75;

struct Across<'a> {
    sample: &'a Sample<'a>,
    theory: Theory,
    /// Of each pass that has any.
    lines: Vec<Vec<Sighting>>,
    /// The rings of the caller's starts, and of the passes' own classical guesses.
    seeds: Vec<Ring>,
    scope: Scope,
}

/// The orbits that link the passes; whether they are all; and the last reason why one did not.
/// `starts` are at the first time tag.
pub(super) fn orbits(sample: &Sample, starts: &[State], scope: Scope) -> (Vec<Candidate>, bool, Option<IodError>) {
    let search = Across::new(sample, starts, scope);
    let mut fitter = Fitter::new(search.handover(), &search.theory, sample.estimator.all.rows(), scope);
    starts.iter().for_each(|&start| fitter.start_from(start));
    if search.lines.len() > 1 {
        fitter.follow(search.leads(&Sights::new(&search.theory, &search.lines), FULL));
    }
    let was_ranged = !fitter.is_settled() && search.try_ranging(&mut fitter);
    let best = fitter.orbits().min_by(|a, b| a.score.total_cmp(&b.score)).map(|best| *best.state());
    let turned = best.and_then(|best| baseline::others(&sample.estimator.all, &best));
    turned.iter().flatten().for_each(|&start| fitter.start_from(start));
    if search.lines.len() > 2 && scope.may_reject {
        search.try_parts(&mut fitter);
    }
    let (found, is_complete, error) = fitter.finish();
    // A few places on a circle do not rule out the rest of it.
    let is_complete = is_complete && turned.is_none();
    (found, is_complete, if was_ranged || !search.lines.is_empty() { error } else { Some(IodError::NoDirections) })
}

/// States at the first time tag that link the passes under the J2 theory, the likeliest first.
pub(super) fn links(sample: &Sample, starts: &[State], count: usize) -> Vec<State> {
    let search =
        Across::new(sample, starts, Scope { rivals: count.saturating_sub(1), is_near: true, may_reject: false });
    let ((leads, _), handover) = (search.leads(&Sights::new(&search.theory, &search.lines), NEAR), search.handover());
    let plausible =
        leads.iter().filter(|lead| lead.cost < sample.estimator.all.rows() as f64 + LINK_MISFIT).take(count);
    plausible.filter_map(|lead| handover.osculating(|epoch| lead.state(&search.theory, epoch))).collect()
}

impl<'a> Across<'a> {
    fn new(sample: &'a Sample<'a>, starts: &[State], scope: Scope) -> Self {
        let (all, lines) = (&sample.estimator.all, lines_of(sample, 0..sample.passes.len()));
        let theory = Theory::imitating(&all.dynamics, all.epoch, all.epoch + all.reach());
        let guesses =
            starts.iter().map(|&state| (state, all.epoch)).chain(lines.iter().flat_map(|own| guess::direct(own)));
        let seeds = guesses
            .filter_map(|(state, epoch)| Ring::through(&theory, &state.rotated(&theory.axes), epoch - theory.epoch))
            .collect();
        Self { sample, theory, lines, seeds, scope }
    }

    fn handover(&self) -> Handover<'a> {
        Handover::new(&self.sample.estimator, &self.sample.passes, self.theory.effects, &self.sample.epochs)
    }

    fn leads(&self, evidence: &dyn Evidence, effort: Effort) -> (Vec<Lead>, bool) {
        let effort =
            Effort { walks: self.scope.rivals.saturating_add(1), ..if self.scope.is_near { NEAR } else { effort } };
        Global { theory: &self.theory, evidence, effort }.leads(&self.seeds)
    }

    /// Says whether there were passes without directions to search by.
    fn try_ranging(&self, fitter: &mut Fitter) -> bool {
        let Sample { estimator, passes, .. } = self.sample;
        if passes.iter().all(|pass| pass.iter().any(|&k| estimator.all.observations[k].sighting().is_some())) {
            return false;
        }
        let thinned = passes.iter().map(|pass| estimator.all.thin(pass.iter().copied(), BLIND_INSTANTS));
        let passes = in_pairs(thinned.collect(), BLIND_PASSES);
        let Some(ranging) = Ranging::new(&self.theory, estimator, &passes) else { return false };
        fitter.follow(self.leads(&ranging, BLIND));
        if !fitter.is_settled() {
            scatter::orbits(estimator, &passes).into_iter().for_each(|start| fitter.start_from(start));
        }
        true
    }

    fn try_parts(&self, fitter: &mut Fitter) {
        let all = &self.sample.estimator.all;
        for part in parts(&self.sample.tracks) {
            if fitter.is_settled() || !fitter.can_afford_parts() {
                return;
            }
            let mut used: Vec<_> = part.passes.iter().flat_map(|&pass| self.sample.passes[pass].clone()).collect();
            used.sort_unstable();
            // The best that it can come to.
            let grown = if part.may_grow { (GROWN_SHARE * all.rows() as f64) as usize } else { 0 };
            let kept = all.subset(used.iter().copied()).rows().max(grown);
            let lines = lines_of(self.sample, part.passes);
            if lines.len() > 1 && score(kept as f64, kept, all.rows() - kept) < least_score(fitter.orbits()) {
                fitter.follow_part(self.leads(&Sights::new(&self.theory, &lines), PART), &used);
            }
        }
    }
}

/// A few lines of sight of each of some passes that has any.
fn lines_of(sample: &Sample, passes: impl IntoIterator<Item = usize>) -> Vec<Vec<Sighting>> {
    let lines = |pass: usize| {
        let lines: Vec<_> =
            sample.passes[pass].iter().filter_map(|&k| sample.estimator.all.observations[k].sighting()).collect();
        (!lines.is_empty()).then(|| spread(lines.len(), LINES).map(|k| lines[k]).collect())
    };
    in_pairs(passes.into_iter().filter_map(lines).collect(), SIGHTED_PASSES)
}

/// At most `count` of some passes, as pairs of neighbours spread over the whole. Only neighbours
/// can count the revolutions.
fn in_pairs<P: Clone>(passes: Vec<P>, count: usize) -> Vec<P> {
    if passes.len() <= count {
        return passes;
    }
    spread(passes.len() - 1, count / 2).flat_map(|k| passes[k..k + 2].to_vec()).collect()
}
