//! The cuts that bring a pruned set's bounds on a, e and i close to those of its feasible orbits.

use std::cell::Cell;
use std::ops::Range;

use super::element_bounds::{ElementBounds, regular_quantities};
use crate::astro::{Coordinates, State};
use crate::split::Split;
use crate::taylor::{Interval, Shape, Supported, Taylor};

/// Each end of a bound may overshoot the feasible orbits by this share of their range.
const OVERSHOOT: f64 = 0.1;
/// Where a, e and i are among the [`regular_quantities`].
const SOURCES: [Range<usize>; 3] = [0..1, 2..4, 5..8];

/// The ranges of a, e and i over the feasible orbits that have been met so far.
#[derive(Default)]
pub(super) struct Extremes(Cell<Option<[Interval; 3]>>);

impl Extremes {
    pub fn add(&self, feasible: &State) {
        let elements = Coordinates::Keplerian.of(feasible);
        self.0.set(Some(std::array::from_fn(|k| {
            let own = Interval { lower: elements[k], upper: elements[k] };
            self.0.get().map_or(own, |known| known[k].hull(own))
        })));
    }

    /// If a domain's bounds overshoot, the cut that most narrows the worst. Its excess is at most 1.
    pub fn cut<const O: usize>(&self, state: &State<Taylor<O, 6>>) -> Option<Split>
    where
        Shape<O, 6>: Supported,
    {
        let quantities = regular_quantities(state);
        let bounds = ElementBounds::new(&state.value(), &[quantities.each_ref().map(Taylor::bounds)]).keplerian();
        let overshoot = |k: usize| {
            self.0.get().map_or(f64::INFINITY, |known| {
                (known[k].lower - bounds[k].bounds.lower).max(bounds[k].bounds.upper - known[k].upper)
                    / known[k].width()
            })
        };
        let overshoots = (0..SOURCES.len()).map(|k| (k, overshoot(k))).filter(|&(_, share)| share > OVERSHOOT);
        let (element, share) = overshoots.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let slope = |v: usize| quantities[SOURCES[element].clone()].iter().map(|q| q.gradient()[v].abs()).sum::<f64>();
        let variable = (0..6).max_by(|&a, &b| slope(a).total_cmp(&slope(b)))?;
        Some(Split::new(variable, 2, 1.0 / (1.0 + share.recip())))
    }
}
