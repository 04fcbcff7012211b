//! Estimates of a polynomial's truncation error over its domain, from how fast its orders shrink.

use crate::split::SAFETY;
use crate::taylor::{Norm, Shape, Supported, Taylor};

/// A series is taken to diverge if each order is this fraction of the one before, or more.
const MAX_DECAY_RATIO: f64 = 0.6;

/// A generous bound on the truncated orders of polynomials that share a unit; infinite if they do not converge over
/// their domain.
///
/// The orders are taken to shrink by a constant ratio `q`, so the tail is `top q / (1 - q)`. They do so unevenly, hence
/// the factor of [`SAFETY`].
pub(crate) fn remainder<const O: usize>(group: &[Taylor<O, 6>]) -> f64
where
    Shape<O, 6>: Supported,
{
    let norms = group.iter().map(|p| p.order_norms(Norm::Sum));
    let norms = norms.fold([0.0; O], |sums, norms| std::array::from_fn(|k| sums[k] + norms[k]));
    let [lower @ .., top] = norms.as_slice() else { return 0.0 };
    // At an extremum the first order vanishes, and the second leads.
    let leading = lower.iter().take(2).copied().reduce(f64::max);
    let Some(leading) = leading.filter(|_| *top != 0.0) else { return 0.0 };
    let decay = (top / leading).powf((lower.len() as f64).recip());
    if decay < MAX_DECAY_RATIO { SAFETY * top * decay / (1.0 - decay) } else { f64::INFINITY }
}

/// The margin by which the range of one function over a patch is widened: its [`remainder`], but always finite. The
/// series of a bounded function may diverge, as an elevation's does about the zenith, but its last order is then larger
/// than all that it misses.
pub(super) fn truncation_margin<const O: usize>(function: &Taylor<O, 6>) -> f64
where
    Shape<O, 6>: Supported,
{
    let top = function.order_norms(Norm::Sum).last().copied().unwrap_or(0.0);
    remainder(std::slice::from_ref(function)).min(SAFETY * top / (1.0 - MAX_DECAY_RATIO))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `1 / (1 - q x)`, whose truncation error at order 4 is `q⁵ / (1 - q)`.
    fn geometric(q: f64) -> Taylor<4, 6> {
        (Taylor::<4, 6>::variable(0) * -q + 1.0).recip()
    }

    #[test]
    fn the_remainder_of_a_geometric_series_is_its_tail_with_the_safety_factor() {
        for q in [0.01_f64, 0.2, 0.55] {
            let tail = q.powi(5) / (1.0 - q);
            assert!((remainder(&[geometric(q)]) / (SAFETY * tail) - 1.0).abs() < 1e-9);
            assert!((remainder(&[geometric(q); 2]) / (SAFETY * tail) - 2.0).abs() < 1e-9);
            assert_eq!(truncation_margin(&geometric(q)), remainder(&[geometric(q)]));
        }
    }

    #[test]
    fn the_remainder_holds_at_an_extremum_and_is_zero_for_a_low_degree() {
        let x = Taylor::<4, 6>::variable(0) * 0.5;
        let error = (x.cos().evaluate(&[1.0; 6]) - 0.5_f64.cos()).abs();
        assert!((error..0.01).contains(&remainder(&[x.cos()])));
        assert_eq!(remainder(&[x * x * x + x]), 0.0);
    }

    #[test]
    fn a_slow_series_has_no_remainder_but_a_finite_margin() {
        assert_eq!(remainder(&[geometric(0.7)]), f64::INFINITY);
        assert!((0.7_f64.powi(5) / 0.3..2.0).contains(&truncation_margin(&geometric(0.7))));
    }
}
