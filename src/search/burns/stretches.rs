//! Cuts the observations into stretches, each of which one orbit fits without a burn.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use crate::astro::Epoch;
use crate::estimate::{ALLOWED, Estimator, Score, spread};
use crate::search::candidate::{Candidate, least_score};
use crate::search::guess::Guess;
use crate::search::passes::GAP;
use crate::search::{Scope, orbits};

/// Gaps that are tried as the cut in each round. If there are more, the next round narrows to those around the best.
const TRIED_GAPS: usize = 8;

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

    /// Cuts the observations recursively, each time at the gap that lowers the score most, while it gains over
    /// [`ALLOWED`].
    pub fn cut(&self, observations: Range<usize>) -> Vec<Stretch> {
        let (whole, Range { start, end }) = (self.stretch(observations.clone()), observations);
        let apart = |gap: usize| self.stretch(start..gap).score + self.stretch(gap..end).score;
        let mut gaps: Vec<_> = self.gaps.iter().copied().filter(|gap| (start + 1..end).contains(gap)).collect();
        // No cut can gain more than the whole score.
        while whole.score > ALLOWED && !gaps.is_empty() {
            let tried: Vec<_> = spread(gaps.len(), TRIED_GAPS).collect();
            let Some(best) = (0..tried.len()).min_by(|&a, &b| apart(gaps[tried[a]]).total_cmp(&apart(gaps[tried[b]])))
            else {
                break;
            };
            if tried.len() == gaps.len() {
                let gap = gaps[best];
                return if apart(gap) < whole.score - ALLOWED {
                    [self.cut(start..gap), self.cut(gap..end)].concat()
                } else {
                    vec![whole]
                };
            }
            gaps = gaps[tried[best.saturating_sub(1)]..=tried[(best + 1).min(tried.len() - 1)]].into();
        }
        vec![whole]
    }
}
