//! Cuts the observations into stretches, each of which one orbit fits without a burn.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use crate::astro::Epoch;
use crate::estimate::{ALLOWED, Estimator, Linear, Score, spread};
use crate::search::candidate::{Candidate, least_score};
use crate::search::guess::Guess;
use crate::search::passes::GAP;
use crate::search::{Scope, orbits};

/// Gaps that are tried as the cut in each round. If there are more, the next round narrows to those around the best.
const TRIED_GAPS: usize = 8;
/// Where one orbit fits every observation, a cut gains at most this many times what its linear model says.
const NONLINEAR_GAIN: f64 = 1.5;

/// Indices of the observations that follow a gap in which a burn can lie: any gap that no track spans, or one longer
/// than [`GAP`].
pub(crate) fn gaps(epochs: &[Epoch], tracks: &[usize]) -> Vec<usize> {
    let ends: HashMap<_, _> = tracks.iter().enumerate().map(|(k, &track)| (track, k)).collect();
    let mut open_until = 0;
    let follows_gap = |&k: &usize| {
        open_until = open_until.max(ends[&tracks[k - 1]]);
        epochs[k] - epochs[k - 1] > if open_until < k { 0.0 } else { GAP }
    };
    (1..epochs.len()).filter(follows_gap).collect()
}

/// Consecutive observations, and the orbits that fit them without a burn.
#[derive(Clone)]
pub(super) struct Stretch {
    pub observations: Range<usize>,
    /// The best first, with indices into all the observations. Empty if the search found none, as with too few data.
    pub orbits: Vec<Candidate>,
    /// Whether a limit stopped the search while more orbits might have fitted.
    pub is_cut_short: bool,
    score: f64,
}

/// Finds the cuts, and caches the search of each stretch.
pub(super) struct Cutter<'a> {
    estimator: &'a Estimator<'a>,
    tracks: &'a [usize],
    guesses: &'a [Guess],
    pub gaps: Vec<usize>,
    known: RefCell<HashMap<Range<usize>, Stretch>>,
}

impl<'a> Cutter<'a> {
    pub fn new(estimator: &'a Estimator<'a>, tracks: &'a [usize], guesses: &'a [Guess]) -> Self {
        Self { estimator, tracks, guesses, gaps: gaps(&estimator.all.epochs, tracks), known: RefCell::default() }
    }

    /// Spares the search of all the observations, whose `orbits` are known.
    pub fn knowing(mut self, orbits: &[Candidate]) -> Self {
        let (observations, score) = (0..self.tracks.len(), least_score(orbits));
        let whole = Stretch { observations: observations.clone(), orbits: orbits.into(), is_cut_short: false, score };
        self.known.get_mut().extend((!orbits.is_empty()).then_some((observations, whole)));
        self
    }

    fn fitted(&self, observations: Range<usize>) -> Stretch {
        let Estimator { all, parameters, .. } = self.estimator;
        let own = Estimator::new(all.subset(observations.clone()).at(all.epochs[observations.start]), parameters);
        let search = || orbits(&own, &self.tracks[observations.clone()], self.guesses, Scope::brief());
        let Ok(found) = own.all.require_enough().and_then(|()| search()) else {
            // One pass may be too short for an orbit, and costs nothing. Several without an orbit count as rejected.
            let is_one_pass = !self.gaps.iter().any(|gap| (observations.start + 1..observations.end).contains(gap));
            let score =
                if is_one_pass || own.all.rows() <= 6 { 0.0 } else { Score::of_rejected(own.all.rows()).of_data() };
            return Stretch { observations, orbits: Vec::new(), is_cut_short: false, score };
        };
        let (is_cut_short, mut orbits): (_, Vec<_>) = (found.others.is_cut_short, found.all().collect());
        orbits.iter_mut().flat_map(|orbit| &mut orbit.estimate.used).for_each(|k| *k += observations.start);
        let score = least_score(&orbits);
        Stretch { observations, orbits, is_cut_short, score }
    }

    pub fn stretch(&self, observations: Range<usize>) -> Stretch {
        self.known.borrow_mut().entry(observations.clone()).or_insert_with(|| self.fitted(observations)).clone()
    }

    /// The score of some observations if they have been searched; or else the highest among their parts that an orbit
    /// was found for, since more observations cannot fit better.
    fn least_possible(&self, observations: Range<usize>) -> f64 {
        let known = self.known.borrow();
        let is_part = |own: &&Stretch| {
            !own.orbits.is_empty()
                && observations.start <= own.observations.start
                && own.observations.end <= observations.end
        };
        let of_parts = || known.values().filter(is_part).map(|own| own.score).fold(0.0, f64::max);
        known.get(&observations).map_or_else(of_parts, |own| own.score)
    }

    /// What a cut at `gap` gains in the linear model of a stretch's orbit; `None` unless that fits every observation.
    fn linear_gain(&self, whole: &Stretch, gap: usize) -> Option<f64> {
        let fit = &whole.orbits.first()?.estimate;
        let is_whole = fit.used.len() == whole.observations.len() && fit.minimum.converged;
        let (all, Linear { residuals, jacobian }) = (&self.estimator.all, &is_whole.then_some(&fit.minimum)?.linear);
        let rows_before = |end: usize| (whole.observations.start..end).map(|k| all.rows_of(k).len()).sum();
        let (cut, priors) = (rows_before(gap), rows_before(whole.observations.end));
        let side = |rows: Range<usize>| {
            let rows: Vec<_> = rows.chain(priors..residuals.len()).collect();
            Linear { residuals: residuals.select_rows(&rows), jacobian: jacobian.select_rows(&rows) }
                .least_cost_and_volume()
                .0
        };
        Some(fit.minimum.cost() - side(0..cut) - side(cut..priors)).filter(|gain| gain.is_finite())
    }

    /// Whether one orbit fits all of some observations, to within their noise.
    fn is_clean(&self, observations: Range<usize>) -> bool {
        let rows = observations.clone().map(|k| self.estimator.all.rows_of(k).len()).sum();
        self.stretch(observations).orbits.first().is_some_and(|best| best.is_clean(rows))
    }

    /// The gap where a stretch's orbit begins or ceases to fit, if each side of it has a clean orbit of its own. No other cut
    /// can do much better, and a search of any side that holds the burn is slow.
    fn evident_gap(&self, whole: &Stretch, gaps: &[usize]) -> Option<usize> {
        let (used, Range { start, end }) = (&whole.orbits.first()?.estimate.used, whole.observations.clone());
        let (first, after_last) = (*used.first()?, used.last()? + 1);
        let gap = if first > start {
            gaps.iter().rfind(|&&gap| gap <= first)
        } else {
            gaps.iter().find(|&&gap| gap >= after_last)
        };
        let gains = |gap: usize| self.stretch(start..gap).score + self.stretch(gap..end).score < whole.score - ALLOWED;
        gap.copied().filter(|&gap| self.is_clean(start..gap) && self.is_clean(gap..end) && gains(gap))
    }

    /// The index of that one of some `gaps` whose two sides score least; `None` if they cannot score below `ceiling`.
    /// It is a branch and bound: only a gap that may still be the best has its sides searched.
    fn best_gap(&self, whole: &Stretch, gaps: &[usize], ceiling: f64) -> Option<usize> {
        let Range { start, end } = whole.observations;
        let floor = |&gap: &usize| self.linear_gain(whole, gap).map_or(0.0, |gain| whole.score - NONLINEAR_GAIN * gain);
        let floors: Vec<_> = gaps.iter().map(floor).collect();
        let unsearched = |gap: usize| {
            let sides = [start..gap, gap..end].into_iter().filter(|side| !self.known.borrow().contains_key(side));
            sides.min_by_key(Range::len)
        };
        let bound = |k: usize| {
            let sum = self.least_possible(start..gaps[k]) + self.least_possible(gaps[k]..end);
            if unsearched(gaps[k]).is_some() { sum.max(floors[k]) } else { sum }
        };
        loop {
            let least = (0..gaps.len()).map(bound).reduce(f64::min).filter(|&least| least < ceiling)?;
            // Among equals the middle one comes first, since its sides bound most others.
            let equals: Vec<_> = (0..gaps.len()).filter(|&k| bound(k) == least).collect();
            let best = equals[equals.len() / 2];
            let Some(side) = unsearched(gaps[best]) else { return Some(best) };
            self.stretch(side);
        }
    }

    /// Cuts the observations recursively, each time at the gap that lowers the score most, while it gains over
    /// [`ALLOWED`].
    pub fn cut(&self, observations: Range<usize>) -> Vec<Stretch> {
        let (whole, Range { start, end }) = (self.stretch(observations.clone()), observations);
        let mut gaps: Vec<_> = self.gaps.iter().copied().filter(|gap| (start + 1..end).contains(gap)).collect();
        if let Some(gap) = self.evident_gap(&whole, &gaps) {
            return [self.cut(start..gap), self.cut(gap..end)].concat();
        }
        // No cut can gain more than the whole score.
        while whole.score > ALLOWED && !gaps.is_empty() {
            let tried: Vec<_> = spread(gaps.len(), TRIED_GAPS).collect();
            let is_last_round = tried.len() == gaps.len();
            let ceiling = if is_last_round { whole.score - ALLOWED } else { f64::INFINITY };
            let places: Vec<_> = tried.iter().map(|&k| gaps[k]).collect();
            let Some(best) = self.best_gap(&whole, &places, ceiling) else { break };
            if is_last_round {
                return [self.cut(start..places[best]), self.cut(places[best]..end)].concat();
            }
            gaps = gaps[tried[best.saturating_sub(1)]..=tried[(best + 1).min(tried.len() - 1)]].into();
        }
        vec![whole]
    }
}
