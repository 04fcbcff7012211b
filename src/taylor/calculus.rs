//! Derivatives, integrals, and a linear change of one variable.

use super::any::{AnyPolynomial, filled};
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
        derivative(self, variable)
    }

    /// The integral from zero in one variable, truncated at `ORDER`.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    pub fn integral(&self, variable: usize) -> Self {
        integral(self, variable)
    }

    /// Each monomial's index, that of its product with `variable`, and the exponent there.
    #[inline(always)]
    pub(super) fn raised_by(variable: usize) -> impl DoubleEndedIterator<Item = (usize, usize, u8)> + Clone {
        let higher = Self::shifts(variable).iter().map(|&index| index as usize);
        higher.enumerate().map(move |(lower, higher)| (lower, higher, Self::exponents()[higher][variable]))
    }
}

pub(super) fn derivative<P: AnyPolynomial>(polynomial: &P, variable: usize) -> P {
    let mut result = filled(polynomial, 0.0);
    for (lower, higher, exponent) in polynomial.raised(variable) {
        result.as_numbers_mut()[lower] = polynomial.as_numbers()[higher] * f64::from(exponent);
    }
    result
}

pub(super) fn integral<P: AnyPolynomial>(polynomial: &P, variable: usize) -> P {
    let mut result = filled(polynomial, 0.0);
    for (lower, higher, exponent) in polynomial.raised(variable) {
        result.as_numbers_mut()[higher] = polynomial.as_numbers()[lower] / f64::from(exponent);
    }
    result
}

/// With one variable `x` replaced by `offset + scale x`.
pub(crate) fn rescale<P: AnyPolynomial>(polynomial: &P, variable: usize, offset: f64, scale: f64) -> P {
    let (mut result, raised, (order, _)) = (polynomial.clone(), polynomial.raised(variable), polynomial.dimensions());
    let c = result.as_numbers_mut();
    if offset != 0.0 {
        // Repeated synthetic division; pass k settles the terms with exponent k.
        for settled in 0..order {
            for (lower, higher, exponent) in raised.clone().rev() {
                if usize::from(exponent) > settled {
                    c[lower] += offset * c[higher];
                }
            }
        }
    }
    if scale != 1.0 {
        let mut powers = [1.0; 1 << u8::BITS];
        (1..=order).for_each(|k| powers[k] = scale.powi(k as i32));
        raised.for_each(|(_, higher, exponent)| c[higher] *= powers[usize::from(exponent)]);
    }
    result
}
