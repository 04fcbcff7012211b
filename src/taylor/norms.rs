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

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// The norm of the coefficients of each order, from 1 to `ORDER`.
    pub fn order_norms(&self, norm: Norm) -> [f64; O] {
        std::array::from_fn(|k| {
            let terms = &self.coefficients()[block::<O, N>(k + 1)];
            match norm {
                Norm::Max => terms.iter().map(|c| c.abs()).max_by(f64::total_cmp).unwrap_or(0.0),
                Norm::Sum => sum_in_lanes(terms, terms, |c, _| c.abs()),
            }
        })
    }

    /// The norm of the first order that was dropped, extrapolated by a least-squares line through
    /// the logarithms of the non-zero [`order_norms`](Self::order_norms) (Wittig et al. 2015).
    ///
    /// `None` if fewer than two orders are non-zero: then nothing is known of the next one.
    pub fn next_order_estimate(&self, norm: Norm) -> Option<f64> {
        let (mut count, mut sum_k, mut sum_kk, mut sum_y, mut sum_ky) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (index, size) in self.order_norms(norm).into_iter().enumerate().filter(|&(_, size)| size != 0.0) {
            // Orders count from the one to estimate, which makes the intercept the answer.
            let (k, y) = (index as f64 - O as f64, size.ln());
            count += 1.0;
            sum_k += k;
            sum_kk += k * k;
            sum_y += y;
            sum_ky += k * y;
        }
        (count >= 2.0).then(|| ((sum_kk * sum_y - sum_k * sum_ky) / (count * sum_kk - sum_k * sum_k)).exp())
    }

    /// The size of the variables at which the first dropped order is estimated to reach `tolerance`,
    /// as DACE's `convRadius` defines it. `None` when there is no [estimate](Self::next_order_estimate).
    pub fn convergence_radius(&self, tolerance: f64) -> Option<f64> {
        self.next_order_estimate(Norm::Sum).map(|next| (tolerance / next).powf((O as f64 + 1.0).recip()))
    }
}
