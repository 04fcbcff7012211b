//! What a strategy hands to the search: starts for a fit.

use crate::astro::{Epoch, State};
use crate::estimate::Start;

/// Margin in chi-squared beyond which a proposal's rough cost rules it out against a better one. It exceeds the margin
/// for a rival, to allow for the error of the rough model.
pub(super) const TRAILING: f64 = 25.0;
/// Largest factor by which the stand-in's model error inflates a chi-squared.
const MODEL_MISFIT: f64 = 3.0;

/// Whether an orbit may still turn out best, given its `cost` under the stand-in and the `least` cost of any orbit.
pub(crate) fn may_compete(cost: f64, least: f64) -> bool {
    cost < MODEL_MISFIT * (least + TRAILING)
}

/// Where a fit starts.
pub(super) enum Origin<'a> {
    /// A state at one epoch, with the values of the estimated parameters.
    Orbit(Start),
    /// The mean state as a function of time. Unlike a single state, it fixes the number of revolutions.
    Path(Box<dyn Fn(Epoch) -> Option<State> + 'a>),
}

/// One start for a fit.
pub(super) struct Proposal<'a> {
    pub origin: Origin<'a>,
    /// The strategy's estimate of its chi-squared. A proposal without one is fitted whatever the budget.
    pub cost: Option<f64>,
}

/// The proposals of one strategy, the likeliest first.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub proposals: Vec<Proposal<'a>>,
    /// Indices of the observations that the proposals were derived from; `None` for all of them.
    pub part: Option<Vec<usize>>,
    /// Set by strategies that look for every orbit: `Some(false)` if a limit stopped the strategy early.
    pub is_exhaustive: Option<bool>,
    /// Whether the strategy is a last resort. A limit that it reaches is reported only if it beats all earlier orbits.
    pub is_fallback: bool,
    /// Whether the proposals derive from the caller's guesses.
    pub is_guessed: bool,
}

impl FromIterator<Start> for Batch<'_> {
    fn from_iter<I: IntoIterator<Item = Start>>(starts: I) -> Self {
        let proposal = |start| Proposal { origin: Origin::Orbit(start), cost: None };
        Self { proposals: starts.into_iter().map(proposal).collect(), ..Self::default() }
    }
}
