//! Truncated Taylor polynomials in several variables: differential algebra.
//!
//! A [`Taylor`] is a number that carries its derivatives. Write a formula once for `T: Real`, and
//! it runs on `f64` and on polynomials of any shape.
//!
//! ```
//! use orbitset::taylor::{Real, Taylor};
//!
//! fn potential<T: Real>(x: T, y: T) -> T {
//!     -x.hypot(y).recip()
//! }
//!
//! let [x, y] = Taylor::<6, 2>::variables([3.0, 4.0]);
//! let expansion = potential(x, y);
//! assert!((expansion.gradient()[0] - 3.0 / 125.0).abs() < 1e-16);
//! assert!((expansion.evaluate(&[0.1, -0.1]) - potential(3.1, 3.9)).abs() < 1e-12);
//! ```

pub(crate) mod any;
#[doc(hidden)]
pub mod any_shape;
mod bounds;
pub(crate) mod calculus;
mod dace_text;
mod elementary;
#[cfg(feature = "orbits")]
mod erased;
mod evaluate;
mod field;
mod format;
mod functions;
mod heap;
mod kernel;
mod linear;
pub mod map;
mod monomials;
pub(crate) mod near_diagonal;
mod norms;
mod num;
mod ops;
mod real;
mod reduce;
pub(crate) mod series;
mod shape;
mod special;
mod tables;

#[cfg(feature = "orbits")]
pub(crate) use self::elementary::sin_cos_about;
#[cfg(feature = "orbits")]
pub(crate) use self::kernel::in_eight_lanes;
pub(crate) use self::kernel::widely;
#[doc(hidden)]
pub use any::{AnyPolynomial, AnyScalar, Row};
pub use bounds::Interval;
pub use dace_text::DaceTextError;
#[cfg(feature = "orbits")]
pub(crate) use erased::{Highest, Standard, find, for_scalar, pick};
#[doc(hidden)]
pub use heap::{HeapTaylor, NoSuchShape};
pub(crate) use monomials::length;
pub use norms::Norm;
pub use real::{Polynomial, Real, lift_root};
pub use shape::{Shape, Supported};

use monomials::{count_to, degree_of, index_of};
use shape::{Coefficients, Storage};

/// A polynomial of degree `ORDER` in `NVARS` variables, whose arithmetic drops all higher degrees.
///
/// It is a plain `Copy` value of [`LEN`](Self::LEN) coefficients: no heap and no set-up. No
/// coefficient is ever rounded to zero, however small.
///
/// - Variables count from 0. A variable index of `NVARS` or more panics, as a slice index does.
/// - `==`, `is_zero` and the `approx` traits look at every coefficient. `<` and `>` look at the
///   constant parts alone, so that generic code takes the branch that it takes on `f64`.
/// - Where a function has no expansion (a root, logarithm, magnitude or reciprocal about a constant part
///   of zero), every coefficient of the result is NaN. But the roots and the magnitude of the zero polynomial are zero,
///   and so is the norm of a zero vector.
///
/// ```
/// use orbitset::taylor::Taylor;
///
/// let [x, y] = Taylor::<3, 2>::variables([0.0, 0.0]);
/// let product = x.exp() * y.sin(); // y + xy + x²y/2 - y³/6
/// assert_eq!(product.coefficient([2, 1]), 0.5);
/// assert_eq!(product.gradient(), [0.0, 1.0]);
/// assert_eq!(x.powi(4), Taylor::constant(0.0)); // Above the order.
/// ```
#[derive(Clone, Copy)]
pub struct Taylor<const ORDER: usize, const NVARS: usize>(Coefficients<ORDER, NVARS>)
where
    Shape<ORDER, NVARS>: Supported;

impl<const ORDER: usize, const NVARS: usize> Taylor<ORDER, NVARS>
where
    Shape<ORDER, NVARS>: Supported,
{
    /// The number of coefficients, `binomial(ORDER + NVARS, NVARS)`.
    pub const LEN: usize = Coefficients::<ORDER, NVARS>::LEN;

    /// The polynomial that is `value` everywhere.
    #[inline]
    pub const fn constant(value: f64) -> Self {
        let mut coefficients = Coefficients::zeroed();
        coefficients.as_mut_slice()[0] = value;
        Self(coefficients)
    }

    /// The variable with this index.
    ///
    /// # Panics
    /// If `index` is `NVARS` or more.
    pub fn variable(index: usize) -> Self {
        let mut slopes = [0.0; NVARS];
        slopes[index] = 1.0;
        Self::affine(0.0, slopes)
    }

    /// `centre[k]` plus variable `k`, for each `k`: the arguments that expand a function there.
    pub fn variables(centre: [f64; NVARS]) -> [Self; NVARS] {
        std::array::from_fn(|index| Self::variable(index) + centre[index])
    }

    /// The polynomial with this constant part and gradient, and nothing more.
    pub fn affine(value: f64, gradient: [f64; NVARS]) -> Self {
        let mut result = Self::constant(value);
        result.coefficients_mut()[1..=NVARS].copy_from_slice(&gradient);
        result
    }

    /// The sum of the given terms, each as exponents and coefficient. Those above `ORDER` drop out.
    pub fn from_terms(terms: impl IntoIterator<Item = ([u8; NVARS], f64)>) -> Self {
        let mut result = Self::constant(0.0);
        for (exponents, coefficient) in terms {
            if degree_of(&exponents) <= ORDER {
                result.coefficients_mut()[index_of(&exponents)] += coefficient;
            }
        }
        result
    }

    /// The constant part: the value where every variable is zero.
    #[inline]
    pub const fn value(&self) -> f64 {
        self.0.as_slice()[0]
    }

    /// The same polynomial with another constant part.
    #[inline]
    #[must_use]
    pub const fn with_value(mut self, value: f64) -> Self {
        self.0.as_mut_slice()[0] = value;
        self
    }

    /// The coefficient of the monomial with these exponents; zero above `ORDER`.
    pub fn coefficient(&self, exponents: [u8; NVARS]) -> f64 {
        if degree_of(&exponents) <= ORDER { self.coefficients()[index_of(&exponents)] } else { 0.0 }
    }

    /// All coefficients, by degree and then by falling exponents: 1, x, y, x², xy, y², and so on.
    #[inline]
    pub const fn coefficients(&self) -> &[f64] {
        self.0.as_slice()
    }

    /// All coefficients, in the order of [`coefficients`](Self::coefficients).
    #[inline]
    pub const fn coefficients_mut(&mut self) -> &mut [f64] {
        self.0.as_mut_slice()
    }

    /// Every monomial's exponents and coefficient, zeros included.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = ([u8; NVARS], f64)> + '_ {
        Self::exponents().iter().copied().zip(self.coefficients().iter().copied())
    }

    /// Whether no coefficient is infinite or NaN.
    pub fn is_finite(&self) -> bool {
        reduce::are_finite(self.coefficients())
    }

    /// The terms up to `order`.
    #[must_use]
    pub fn truncate(mut self, order: usize) -> Self {
        self.coefficients_mut()[count_to::<ORDER, NVARS>(order.min(ORDER))..].fill(0.0);
        self
    }

    /// The polynomial in another shape. Degrees and variables that do not fit are set to zero.
    pub fn reshape<const NEW_ORDER: usize, const NEW_NVARS: usize>(&self) -> Taylor<NEW_ORDER, NEW_NVARS>
    where
        Shape<NEW_ORDER, NEW_NVARS>: Supported,
    {
        if NEW_NVARS == NVARS {
            let mut result = Taylor::constant(0.0);
            result.coefficients_mut().iter_mut().zip(self.coefficients()).for_each(|(new, &old)| *new = old);
            return result;
        }
        let kept = self.terms().filter(|(old, _)| old.iter().skip(NEW_NVARS).all(|&e| e == 0));
        Taylor::from_terms(kept.map(|(old, c)| (std::array::from_fn(|v| old.get(v).copied().unwrap_or(0)), c)))
    }

    #[cold]
    fn nan() -> Self {
        let mut result = Self::constant(0.0);
        result.coefficients_mut().fill(f64::NAN);
        result
    }

    fn exponents() -> &'static [[u8; NVARS]] {
        Shape::<ORDER, NVARS>::EXPONENTS.as_chunks().0
    }

    /// For each monomial below the top degree, the index of its product with `variable`.
    fn shifts(variable: usize) -> &'static [u32] {
        assert!(variable < NVARS, "no variable {variable} in a polynomial of {NVARS}, counted from 0");
        &Shape::<ORDER, NVARS>::SHIFTS[variable * Self::LEN..][..count_to::<ORDER, NVARS>(ORDER - 1)]
    }
}

impl<const O: usize, const N: usize> Default for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn default() -> Self {
        Self::constant(0.0)
    }
}

impl<const O: usize, const N: usize> From<f64> for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}
