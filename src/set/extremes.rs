//! Cuts that bring a pruned set's bounds on `a`, `e` and `i` close to the range of its feasible orbits.

use std::cell::Cell;

use super::element_bounds::{ElementBounds, Regular};
use crate::astro::{Coordinates, State};
use crate::split::Split;
use crate::taylor::{Interval, Shape, Supported, Taylor};

/// Each end of a bound may overshoot the known feasible orbits by this fraction of their range.
const OVERSHOOT: f64 = 0.1;

/// Halves a domain across the variable with the largest weight, at the priority `excess`.
pub(super) fn halve_largest(weights: impl IntoIterator<Item = f64>, excess: f64) -> Option<Split> {
    let (variable, _) = weights.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Split::new(variable, 2, excess))
}

/// The ranges of `a`, `e` and `i` over the feasible orbits found so far.
#[derive(Default)]
pub(super) struct Extremes(Cell<Option<[Interval; 3]>>);

impl Extremes {
    /// Widens the ranges to hold one more feasible orbit.
    pub fn add(&self, feasible: &State) {
        let elements = Coordinates::Keplerian.of(feasible);
        self.0.set(Some(std::array::from_fn(|k| {
            let own = Interval { lower: elements[k], upper: elements[k] };
            self.0.get().map_or(own, |known| known[k].hull(own))
        })));
    }

    /// If a domain's bounds overshoot, the cut that most narrows the worst of them. Its excess is at most 1, so it
    /// comes after every other kind of cut.
    pub fn cut<const O: usize>(&self, state: &State<Taylor<O, 6>>) -> Option<Split>
    where
        Shape<O, 6>: Supported,
    {
        let quantities = Regular::of(state);
        let bounds = ElementBounds::new(&state.value(), &[quantities.map(Taylor::bounds)]).keplerian();
        let beyond =
            |own: Interval, known: Interval| (known.lower - own.lower).max(own.upper - known.upper) / known.width();
        let overshoot = |k: usize| self.0.get().map_or(f64::INFINITY, |known| beyond(bounds[k].bounds, known[k]));
        let overshoots = [0, 1, 2].map(overshoot).into_iter().enumerate().filter(|&(_, share)| share > OVERSHOOT);
        let (element, share) = overshoots.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let slope = |v: usize| quantities.map(|quantity| quantity.gradient()[v].abs()).totals()[element];
        halve_largest((0..6).map(slope), 1.0 / (1.0 + share.recip()))
    }
}
