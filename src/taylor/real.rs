//! The traits that formulas and splitting rules are generic over.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Sub, SubAssign};

use nalgebra::RealField;

use super::any::{AnyPolynomial, AnyScalar};
use super::{Interval, Norm, Shape, Supported, Taylor, elementary, special};

mod sealed {
    pub trait Sealed: super::AnyPolynomial {
        /// The number of variables: 0 for `f64`.
        const VARIABLES: usize;

        /// [`with_value`](super::Real::with_value), in place.
        #[inline(always)]
        fn set_value(&mut self, value: f64) {
            self.as_numbers_mut()[0] = value;
        }
    }
}

/// A scalar: `f64`, or a [`Taylor`] of any shape.
///
/// The elementary functions come from nalgebra's [`RealField`], and need no import. Numbers go on
/// the right of an operator (`x * 2.0`), or through `T::from`.
///
/// ```
/// use orbitset::taylor::{Real, Taylor};
///
/// fn cube<T: Real>(x: T) -> T {
///     x * x * x
/// }
///
/// let [x] = Taylor::<3, 1>::variables([2.0]);
/// assert_eq!(cube(2.0), 8.0);
/// assert_eq!(cube(x).coefficients(), [8.0, 12.0, 6.0, 1.0]);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a scalar that formulas can run on",
    note = "the scalars are `f64` and `Taylor<ORDER, NVARS>`; in generic code, add the bound `{Self}: Real`"
)]
pub trait Real:
    sealed::Sealed
    + RealField
    + Copy
    + Default
    + From<f64>
    + Sum
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign<f64>
    + SubAssign<f64>
    + MulAssign<f64>
    + DivAssign<f64>
{
    /// The highest derivative carried: 0 for `f64`.
    const ORDER: usize;

    /// The constant part.
    fn value(&self) -> f64;

    /// The same scalar with another constant part.
    #[must_use]
    fn with_value(self, value: f64) -> Self;

    /// A bound on how far the scalar strays from its constant part over the unit box.
    fn variation(&self) -> f64;

    /// `self += factor * other`.
    fn add_scaled(&mut self, other: &Self, factor: f64);

    /// `self += a * b`.
    fn add_product(&mut self, a: &Self, b: &Self);

    /// The sum of `weight * a * b` over some terms: see [`Taylor::sum_of_products`].
    fn sum_of_products<const K: usize>(terms: [(f64, &Self, &Self); K]) -> Self;

    /// Applies a function given by its series: see [`Taylor::apply_series`].
    #[must_use]
    fn apply_series(self, fill: impl FnOnce(&mut [f64])) -> Self;

    /// The error function.
    #[must_use]
    fn erf(self) -> Self {
        elementary::erf(&self)
    }

    /// `1 - erf`, accurate where that is tiny.
    #[must_use]
    fn erfc(self) -> Self {
        elementary::erfc(&self)
    }

    /// The gamma function.
    #[must_use]
    fn gamma(self) -> Self {
        elementary::gamma(&self)
    }

    /// The logarithm of the gamma function's magnitude.
    #[must_use]
    fn ln_gamma(self) -> Self {
        elementary::ln_gamma(&self)
    }

    /// The derivative of [`ln_gamma`](Self::ln_gamma).
    #[must_use]
    fn digamma(self) -> Self {
        elementary::digamma(&self)
    }

    /// The Bessel function of the first kind and order `n`.
    #[must_use]
    fn bessel_j(self, n: i16) -> Self {
        self.apply_series(|s| special::bessel(s, self.value(), n, [1.0, -1.0], libm::jn))
    }

    /// The Bessel function of the second kind, of a positive argument.
    #[must_use]
    fn bessel_y(self, n: i16) -> Self {
        self.apply_series(|s| special::bessel(s, self.value(), n, [1.0, -1.0], libm::yn))
    }

    /// The modified Bessel function of the first kind.
    #[must_use]
    fn bessel_i(self, n: i16) -> Self {
        self.apply_series(|s| special::bessel(s, self.value(), n, [1.0, 1.0], special::modified_first_kind))
    }

    /// The modified Bessel function of the second kind, of a positive argument.
    #[must_use]
    fn bessel_k(self, n: i16) -> Self {
        self.apply_series(|s| special::bessel(s, self.value(), n, [-1.0, -1.0], special::modified_second_kind))
    }
}

impl sealed::Sealed for f64 {
    const VARIABLES: usize = 0;
}

impl Real for f64 {
    const ORDER: usize = 0;

    #[inline(always)]
    fn value(&self) -> f64 {
        *self
    }

    #[inline(always)]
    fn with_value(self, value: f64) -> f64 {
        value
    }

    fn variation(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn add_scaled(&mut self, other: &f64, factor: f64) {
        *self += factor * other;
    }

    #[inline(always)]
    fn add_product(&mut self, a: &f64, b: &f64) {
        *self += a * b;
    }

    #[inline(always)]
    fn sum_of_products<const K: usize>(terms: [(f64, &f64, &f64); K]) -> f64 {
        terms.into_iter().fold(-0.0, |sum, (weight, a, b)| sum + weight * (a * b))
    }

    #[inline]
    fn apply_series(self, fill: impl FnOnce(&mut [f64])) -> f64 {
        self.apply_scaled_series(1.0, fill)
    }
}

impl<const O: usize, const N: usize> sealed::Sealed for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    const VARIABLES: usize = N;
}

impl<const O: usize, const N: usize> Real for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    const ORDER: usize = O;

    #[inline(always)]
    fn value(&self) -> f64 {
        Taylor::value(self)
    }

    #[inline(always)]
    fn with_value(self, value: f64) -> Self {
        Taylor::with_value(self, value)
    }

    fn variation(&self) -> f64 {
        self.order_norms(Norm::Sum).iter().sum()
    }

    #[inline(always)]
    fn add_scaled(&mut self, other: &Self, factor: f64) {
        Taylor::add_scaled(self, other, factor);
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        Taylor::add_product(self, a, b);
    }

    #[inline(always)]
    fn sum_of_products<const K: usize>(terms: [(f64, &Self, &Self); K]) -> Self {
        Taylor::sum_of_products(terms)
    }

    #[inline]
    fn apply_series(self, fill: impl FnOnce(&mut [f64])) -> Self {
        Taylor::apply_series(self, fill)
    }
}

/// A [`Taylor`] of any shape, for code that looks at coefficients and would rather not name the
/// shape. Each method is the one of the same name on [`Taylor`].
pub trait Polynomial: Real {
    /// The number of variables.
    const NVARS: usize;

    /// Every monomial's exponents and coefficient, by rising degree.
    fn terms(&self) -> impl Iterator<Item = (&[u8], f64)>;

    /// The partial derivative.
    ///
    /// # Panics
    /// If `variable` is `NVARS` or more.
    #[must_use]
    fn derivative(&self, variable: usize) -> Self;

    /// A range that holds every value over the unit box.
    fn bounds(&self) -> Interval;

    /// The norm of the coefficients of each order, from 1 up.
    fn order_norms(&self, norm: Norm) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator;

    /// The estimated norm of the first order that was dropped.
    fn next_order_estimate(&self, norm: Norm) -> Option<f64>;
}

impl<const O: usize, const N: usize> Polynomial for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    const NVARS: usize = N;

    fn terms(&self) -> impl Iterator<Item = (&[u8], f64)> {
        Self::exponents().iter().map(<[u8; N]>::as_slice).zip(self.coefficients().iter().copied())
    }

    fn derivative(&self, variable: usize) -> Self {
        Taylor::derivative(self, variable)
    }

    fn bounds(&self) -> Interval {
        Taylor::bounds(self)
    }

    fn order_norms(&self, norm: Norm) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator {
        Taylor::order_norms(self, norm).into_iter()
    }

    fn next_order_estimate(&self, norm: Norm) -> Option<f64> {
        Taylor::next_order_estimate(self, norm)
    }
}

/// Expands the root of an implicit equation that has been solved in `f64`.
///
/// `newton_step(x)` returns `f(x) / f'(x)`. Each step doubles the number of correct orders, so a
/// fixed, small number of them is exact; on `f64` there are none.
///
/// ```
/// use orbitset::taylor::{Real, Taylor, lift_root};
///
/// fn root<T: Real>(a: T) -> T {
///     lift_root(a.value().sqrt(), |x: T| (x * x - a) / (x * 2.0))
/// }
///
/// let a = Taylor::<5, 1>::variable(0) + 4.0;
/// approx::assert_abs_diff_eq!(root(a), a.sqrt());
/// ```
pub fn lift_root<T: Real>(root: f64, mut newton_step: impl FnMut(T) -> T) -> T {
    let mut x = T::from(root);
    for _ in 0..usize::BITS - T::ORDER.leading_zeros() {
        x = (x - newton_step(x)).with_value(root);
    }
    x
}
