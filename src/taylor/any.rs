//! What a method may ask of a scalar or a polynomial whose shape is fixed when compiled, or only at run time. Methods
//! that are written for these traits serve [`Taylor`] and the Python package's `HeapTaylor` alike.

use super::monomials::count_to;
use super::shape::{Coefficients, Storage};
use super::{Shape, Supported, Taylor};

/// A number, or a polynomial. Scalars that meet in one operation have one shape.
pub trait AnyScalar: Clone + 'static {
    /// The order and the number of variables, which are 0 for a number.
    fn dimensions(&self) -> (usize, usize);

    /// The coefficients, by rising degree.
    fn as_numbers(&self) -> &[f64];

    /// The same, to be changed.
    fn as_numbers_mut(&mut self) -> &mut [f64];

    /// Becomes `base + Σ weight term`, summed in that order.
    fn set_sum<'a>(&mut self, base: &Self, terms: impl Iterator<Item = (f64, &'a Self)> + Clone);

    /// `Σ weight term` over one or more terms, summed in that order and in one pass.
    fn combination<const K: usize>(terms: [(f64, &Self); K]) -> Self;

    /// A quotient that copies neither side.
    fn over(&self, divisor: &Self) -> Self;

    /// A product that copies neither factor.
    fn times(&self, other: &Self) -> Self;

    /// A series in `scale` times the non-constant part. `fill` writes its coefficients, one for each order from 0.
    fn apply_scaled_series(&self, scale: f64, fill: impl FnOnce(&mut [f64])) -> Self;
}

/// A polynomial, with the tables of its monomials. A number is one of order 0.
pub trait AnyPolynomial: AnyScalar {
    /// How many monomials have at most this degree, which is at most the order.
    fn count_to(&self, degree: usize) -> usize;

    /// For each monomial below the top degree: its index, that of its product with `variable`, and the exponent there.
    fn raised(&self, variable: usize) -> impl DoubleEndedIterator<Item = (usize, usize, u8)> + Clone + use<'_, Self>;

    /// For each monomial, a mask that is full if it takes both signs.
    fn sign_changes(&self) -> &[u64];
}

#[inline(always)]
pub(crate) fn constant_part(x: &impl AnyScalar) -> f64 {
    x.as_numbers()[0]
}

#[inline(always)]
pub(crate) fn with_constant_part<S: AnyScalar>(mut x: S, value: f64) -> S {
    x.as_numbers_mut()[0] = value;
    x
}

/// A scalar of the same shape, with every coefficient set to one number.
pub(crate) fn filled<S: AnyScalar>(like: &S, number: f64) -> S {
    let mut own = like.clone();
    own.as_numbers_mut().fill(number);
    own
}

pub(crate) fn is_finite(x: &impl AnyScalar) -> bool {
    super::reduce::are_finite(x.as_numbers())
}

/// The sum of the magnitudes of the coefficients, which bounds a polynomial over the unit box.
#[inline]
pub(crate) fn sum_norm(numbers: &[f64]) -> f64 {
    super::Norm::Sum.of(numbers)
}

/// The coefficients of one degree, from 1 to the order.
pub(crate) fn of_degree(polynomial: &impl AnyPolynomial, degree: usize) -> &[f64] {
    &polynomial.as_numbers()[polynomial.count_to(degree - 1)..polynomial.count_to(degree)]
}

/// An array, or a vector whose length is known only at run time.
pub trait Row<T>: AsRef<[T]> + AsMut<[T]> + Clone {
    /// With the item for each index. An array ignores `len`.
    fn of(len: usize, item: impl FnMut(usize) -> T) -> Self;
}

impl<T: Clone, const N: usize> Row<T> for [T; N] {
    #[inline(always)]
    fn of(_: usize, item: impl FnMut(usize) -> T) -> Self {
        std::array::from_fn(item)
    }
}

impl<T: Clone> Row<T> for Vec<T> {
    fn of(len: usize, item: impl FnMut(usize) -> T) -> Self {
        (0..len).map(item).collect()
    }
}

impl AnyScalar for f64 {
    fn dimensions(&self) -> (usize, usize) {
        (0, 0)
    }

    #[inline(always)]
    fn as_numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    #[inline(always)]
    fn as_numbers_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }

    #[inline(always)]
    fn set_sum<'a>(&mut self, base: &f64, terms: impl Iterator<Item = (f64, &'a f64)> + Clone) {
        *self = terms.fold(*base, |sum, (weight, term)| sum + weight * term);
    }

    #[inline(always)]
    fn combination<const K: usize>(terms: [(f64, &f64); K]) -> f64 {
        terms[1..].iter().fold(terms[0].0 * terms[0].1, |sum, &(weight, term)| sum + weight * term)
    }

    #[inline(always)]
    fn over(&self, divisor: &f64) -> f64 {
        self / divisor
    }

    #[inline(always)]
    fn times(&self, other: &f64) -> f64 {
        self * other
    }

    #[inline]
    fn apply_scaled_series(&self, _: f64, fill: impl FnOnce(&mut [f64])) -> f64 {
        let mut series = [0.0];
        fill(&mut series);
        series[0]
    }
}

impl AnyPolynomial for f64 {
    fn count_to(&self, _: usize) -> usize {
        1
    }

    fn raised(&self, _: usize) -> impl DoubleEndedIterator<Item = (usize, usize, u8)> + Clone + use<'_> {
        std::iter::empty()
    }

    fn sign_changes(&self) -> &[u64] {
        &[0]
    }
}

impl<const O: usize, const N: usize> AnyScalar for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    fn dimensions(&self) -> (usize, usize) {
        (O, N)
    }

    #[inline(always)]
    fn as_numbers(&self) -> &[f64] {
        self.coefficients()
    }

    #[inline(always)]
    fn as_numbers_mut(&mut self) -> &mut [f64] {
        self.coefficients_mut()
    }

    #[inline(always)]
    fn set_sum<'a>(&mut self, base: &Self, terms: impl Iterator<Item = (f64, &'a Self)> + Clone) {
        self.0.set_sum(&base.0, terms.map(|(weight, term)| (weight, &term.0)));
    }

    #[inline(always)]
    fn combination<const K: usize>(terms: [(f64, &Self); K]) -> Self {
        Self(Coefficients::combination(terms.map(|(weight, term)| (weight, &term.0))))
    }

    #[inline(always)]
    fn over(&self, divisor: &Self) -> Self {
        self / divisor
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline]
    fn apply_scaled_series(&self, scale: f64, fill: impl FnOnce(&mut [f64])) -> Self {
        let mut buffer = [[0.0; O]; 2];
        let series = &mut buffer.as_flattened_mut()[..=O];
        fill(series);
        if super::series::exists(scale, series) { Self(self.0.series(scale, series)) } else { Self::nan() }
    }
}

impl<const O: usize, const N: usize> AnyPolynomial for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    fn count_to(&self, degree: usize) -> usize {
        count_to::<O, N>(degree)
    }

    #[inline(always)]
    fn raised(&self, variable: usize) -> impl DoubleEndedIterator<Item = (usize, usize, u8)> + Clone + use<'_, O, N> {
        Self::raised_by(variable)
    }

    #[inline(always)]
    fn sign_changes(&self) -> &[u64] {
        &Shape::<O, N>::SIGN_CHANGES[..Self::LEN]
    }
}
