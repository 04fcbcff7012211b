//! Derivatives and integrals.

use super::{Shape, Supported, Taylor};

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// The first derivatives where every variable is zero.
    pub fn gradient(&self) -> [f64; N] {
        std::array::from_fn(|variable| self.coefficients()[1 + variable])
    }

    /// The second derivatives where every variable is zero.
    pub fn hessian(&self) -> [[f64; N]; N] {
        std::array::from_fn(|variable| self.derivative(variable).gradient())
    }

    /// The partial derivative. Its terms of degree `ORDER` are unknown, and are set to zero.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        let mut result = Self::constant(0.0);
        for (lower, higher, exponent) in Self::raised_by(variable) {
            result.coefficients_mut()[lower] = self.coefficients()[higher] * exponent;
        }
        result
    }

    /// The integral from zero in one variable, truncated at `ORDER`.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    pub fn integral(&self, variable: usize) -> Self {
        let mut result = Self::constant(0.0);
        for (lower, higher, exponent) in Self::raised_by(variable) {
            result.coefficients_mut()[higher] = self.coefficients()[lower] / exponent;
        }
        result
    }

    /// Each monomial's index, that of its product with `variable`, and the exponent there.
    pub(super) fn raised_by(variable: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let higher = Self::shifts(variable).iter().map(|&index| index as usize);
        higher.enumerate().map(move |(lower, higher)| (lower, higher, Self::exponents()[higher][variable].into()))
    }
}
