//! What the orders that a polynomial lacks may add to it.

use crate::taylor::{Norm, Shape, Supported, Taylor};

/// A series whose orders shrink by less than this factor is taken not to converge.
const SLOWEST_DECAY: f64 = 0.6;
/// Orders shrink unevenly, so the tail of a series is taken this many times.
const TAIL_SAFETY: f64 = 2.0;

/// A generous bound on the dropped orders of polynomials that share a unit; infinite if they do not
/// converge over their domain.
pub(crate) fn remainder<const O: usize>(group: &[Taylor<O, 6>]) -> f64
where
    Shape<O, 6>: Supported,
{
    let norms = group.iter().map(|p| p.order_norms(Norm::Sum));
    let norms = norms.fold([0.0; O], |sums, norms| std::array::from_fn(|k| sums[k] + norms[k]));
    let [lower @ .., top] = norms.as_slice() else { return 0.0 };
    // At an extremum the second order leads.
    let leading = lower.iter().take(2).copied().reduce(f64::max);
    let Some(leading) = leading.filter(|_| *top != 0.0) else { return 0.0 };
    let decay = (top / leading).powf((lower.len() as f64).recip());
    if decay < SLOWEST_DECAY { TAIL_SAFETY * top * decay / (1.0 - decay) } else { f64::INFINITY }
}

/// What the range of one function over a patch is widened by. Its series may diverge, as that of an
/// elevation does about the zenith, but then its last order is larger than all that it misses.
pub(super) fn truncation_margin<const O: usize>(function: &Taylor<O, 6>) -> f64
where
    Shape<O, 6>: Supported,
{
    let top = function.order_norms(Norm::Sum).last().copied().unwrap_or(0.0);
    remainder(std::slice::from_ref(function)).min(TAIL_SAFETY * top / (1.0 - SLOWEST_DECAY))
}
