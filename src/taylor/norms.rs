//! How large a polynomial is over the box where every variable runs from -1 to 1.

use serde::{Deserialize, Serialize};

use super::monomials::block;
use super::{Shape, Supported, Taylor};

/// A closed range of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The least value.
    pub lower: f64,
    /// The greatest value.
    pub upper: f64,
}

impl Interval {
    /// All numbers.
    pub const EVERYTHING: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Whether `value` is in the range, ends included.
    pub fn contains(&self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// `upper - lower`.
    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// The least range that holds both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }
}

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
    /// A range that holds every value over the unit box, found term by term. It is exact for an
    /// affine polynomial, and [`Interval::EVERYTHING`] if a coefficient is NaN.
    pub fn bounds(&self) -> Interval {
        let (mut below, mut above) = (0.0, 0.0);
        for (exponents, c) in self.terms().skip(1) {
            let changes_sign = exponents.iter().fold(0, |any, e| any | e) & 1 == 1;
            let least = if changes_sign { -c } else { 0.0 };
            below += if c < least { c } else { least };
            above += if c < least { least } else { c };
        }
        let bounds = Interval { lower: self.value() + below, upper: self.value() + above };
        if bounds.lower <= bounds.upper { bounds } else { Interval::EVERYTHING }
    }

    /// A range that holds every value over the unit ball.
    #[cfg(feature = "orbits")]
    pub(crate) fn ball_bounds(&self) -> Interval {
        // A monomial peaks where the square of each variable is its share of the degree.
        let peak = |exponents: [u8; N]| {
            let degree = super::degree_of(&exponents) as f64;
            exponents.iter().map(|&e| (f64::from(e) / degree).powi(e.into())).product::<f64>().sqrt()
        };
        let higher =
            Self::from_terms(self.terms().skip(1 + N).map(|(exponents, c)| (exponents, c * peak(exponents)))).bounds();
        let linear = self.gradient().iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        Interval { lower: self.value() - linear + higher.lower, upper: self.value() + linear + higher.upper }
    }

    /// The norm of the coefficients of each order, from 1 to `ORDER`.
    pub fn order_norms(&self, norm: Norm) -> [f64; O] {
        std::array::from_fn(|k| {
            let sizes = self.coefficients()[block::<O, N>(k + 1)].iter().map(|c| c.abs());
            match norm {
                Norm::Max => sizes.max_by(f64::total_cmp).unwrap_or(0.0),
                Norm::Sum => sizes.sum(),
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
}
