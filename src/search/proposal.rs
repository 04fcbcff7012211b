//! What a strategy hands to the search: starts for a fit.

use crate::astro::{Epoch, State};
use crate::estimate::Start;

/// A proposal whose rough cost is this much above another's cannot fit as well. It is more than a rival may cost, for
/// what a rough theory lacks.
pub(super) const TRAILING: f64 = 25.0;
/// Largest factor by which the stand-in's own error raises a cost.
const MODEL_MISFIT: f64 = 3.0;

/// Whether an orbit may still turn out best, from its cost under the stand-in and the least such cost.
pub(crate) fn may_compete(cost: f64, least: f64) -> bool {
    cost < MODEL_MISFIT * (least + TRAILING)
}

/// Where a fit starts.
pub(super) enum Origin<'a> {
    Orbit(Start),
    /// A mean state at any time. Unlike one state, it says how many revolutions the orbit makes.
    Path(Box<dyn Fn(Epoch) -> Option<State> + 'a>),
}

pub(super) struct Proposal<'a> {
    pub origin: Origin<'a>,
    /// Its strategy's estimate of chi-squared. Without one it is fitted whatever the budget.
    pub cost: Option<f64>,
}

/// The proposals of one strategy, the likeliest first.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub proposals: Vec<Proposal<'a>>,
    /// The observations that they rest on, if those are not all.
    pub part: Option<Vec<usize>>,
    /// From a strategy that looks for every orbit: whether it got through before a limit stopped it.
    pub is_exhaustive: Option<bool>,
    /// Whether it is a long shot, whose limits matter only if it beats all that was found before.
    pub is_fallback: bool,
    /// Whether it rests on the caller's guesses.
    pub is_guessed: bool,
}

impl FromIterator<Start> for Batch<'_> {
    fn from_iter<I: IntoIterator<Item = Start>>(starts: I) -> Self {
        let proposal = |start| Proposal { origin: Origin::Orbit(start), cost: None };
        Self { proposals: starts.into_iter().map(proposal).collect(), ..Self::default() }
    }
}
