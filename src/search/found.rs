//! What a search has found so far, and what it gives in the end.

use super::candidate::{Candidate, least_score};
use crate::estimate::ALLOWED;

/// The orbits that some observations allow.
pub(crate) struct Orbits {
    pub best: Candidate,
    pub others: Others,
}

/// The rivals of the best orbit.
#[derive(Clone, Default)]
pub(crate) struct Others {
    /// The best first.
    pub candidates: Vec<Candidate>,
    /// Whether a limit stopped the search while more orbits might have fitted.
    pub is_cut_short: bool,
}

impl Orbits {
    /// The best, and then the others.
    pub fn all(self) -> impl Iterator<Item = Candidate> {
        [self.best].into_iter().chain(self.others.candidates)
    }
}

/// An orbit during a search.
pub(super) struct FoundOrbit {
    pub orbit: Candidate,
    /// The largest rough cost among the current batch's proposals that converged to this orbit.
    pub cost: Option<f64>,
    /// Whether the fit has converged under the true dynamics, and not only under a first surrogate.
    pub is_firm: bool,
    /// Whether only the caller's guesses have led to it.
    pub is_guessed: bool,
}

/// Distinct orbits, in no order.
#[derive(Default)]
pub(super) struct FoundOrbits(pub Vec<FoundOrbit>);

impl FoundOrbits {
    pub fn orbits(&self) -> impl Iterator<Item = &Candidate> + Clone {
        self.0.iter().map(|finding| &finding.orbit)
    }

    /// The orbits found without the caller's guesses. Only these may end the search, so a guess cannot hide its rivals.
    pub fn unaided(&self) -> impl Iterator<Item = &Candidate> {
        self.0.iter().filter(|finding| !finding.is_guessed).map(|finding| &finding.orbit)
    }

    /// The orbit with the least score, leaving out the population prior.
    pub fn best(&self) -> Option<&FoundOrbit> {
        self.0.iter().min_by(|a, b| a.orbit.score.of_data().total_cmp(&b.orbit.score.of_data()))
    }

    pub fn least_score(&self) -> f64 {
        least_score(self.orbits())
    }

    /// Whether the best orbit beats `score` by more than the margin for a rival.
    pub fn outdo(&self, score: f64) -> bool {
        self.least_score() < score - ALLOWED
    }
}
