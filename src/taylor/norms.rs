//! How large each order of a polynomial is, and what that says of the orders that were dropped.

use super::monomials::block;
use super::reduce::sum_in_lanes;
use super::{Shape, Supported, Taylor};

/// How a set of coefficients is reduced to one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The largest magnitude.
    Max,
    /// The sum of the magnitudes, which bounds the terms over the unit box.
    Sum,
}

impl Norm {
    /// The norm of some coefficients.
    #[inline]
    pub fn of(self, coefficients: &[f64]) -> f64 {
        match self {
            Self::Max => coefficients.iter().map(|c| c.abs()).max_by(f64::total_cmp).unwrap_or(0.0),
            Self::Sum => sum_in_lanes(coefficients, coefficients, |c, _| c.abs()),
        }
    }
}

/// [`Taylor::next_order_estimate`], from the norms of the orders from 1 up.
#[inline]
pub fn next_order_estimate(order_norms: &[f64]) -> Option<f64> {
    let (mut count, mut sum_k, mut sum_kk, mut sum_y, mut sum_ky) = (0.0, 0.0, 0.0, 0.0, 0.0);
    for (index, size) in order_norms.iter().enumerate().filter(|&(_, &size)| size != 0.0) {
        // Orders count from the one to estimate, which makes the intercept the answer.
        let (k, y) = (index as f64 - order_norms.len() as f64, size.ln());
        count += 1.0;
        sum_k += k;
        sum_kk += k * k;
        sum_y += y;
        sum_ky += k * y;
    }
    (count >= 2.0).then(|| ((sum_kk * sum_y - sum_k * sum_ky) / (count * sum_kk - sum_k * sum_k)).exp())
}

/// [`Taylor::convergence_radius`], from the [sum norms](Norm::Sum) of the orders from 1 up.
pub fn convergence_radius(sum_norms: &[f64], tolerance: f64) -> Option<f64> {
    next_order_estimate(sum_norms).map(|next| (tolerance / next).powf((sum_norms.len() as f64 + 1.0).recip()))
}

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// The norm of the coefficients of each order, from 1 to `ORDER`.
    pub fn order_norms(&self, norm: Norm) -> [f64; O] {
        std::array::from_fn(|k| norm.of(&self.coefficients()[block::<O, N>(k + 1)]))
    }

    /// The norm of the first order that was dropped, extrapolated by a least-squares line through
    /// the logarithms of the non-zero [`order_norms`](Self::order_norms) (Wittig et al. 2015).
    ///
    /// `None` if fewer than two orders are non-zero: then nothing is known of the next one.
    pub fn next_order_estimate(&self, norm: Norm) -> Option<f64> {
        next_order_estimate(&self.order_norms(norm))
    }

    /// The size of the variables at which the first dropped order is estimated to reach `tolerance`,
    /// as DACE's `convRadius` defines it. `None` when there is no [estimate](Self::next_order_estimate).
    pub fn convergence_radius(&self, tolerance: f64) -> Option<f64> {
        convergence_radius(&self.order_norms(Norm::Sum), tolerance)
    }
}
