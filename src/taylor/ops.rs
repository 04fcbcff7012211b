//! Arithmetic operators and comparisons.

use std::cmp::Ordering;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use super::shape::Coefficients;
use super::{Shape, Supported, Taylor};

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// `self += factor * other`, in one pass and with no temporary.
    #[inline(always)]
    pub fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.0.update(&other.0, move |sum, c| sum + factor * c);
    }

    /// `self += a * b`, with no temporary.
    #[inline(always)]
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        self.0.add_product(&a.0, &b.0, 0..=O);
    }

    /// The sum of `weight * a * b` over some terms, with no temporary. Two products, or four squares
    /// `(weight, &a, &a)`, can cost little more than one.
    ///
    /// ```
    /// # use orbitset::taylor::Taylor;
    /// let [x, y] = Taylor::<3, 2>::variables([1.0, 2.0]);
    /// assert_eq!(Taylor::sum_of_products([(1.0, &x, &x), (-1.0, &y, &y)]), (x + y) * (x - y));
    /// ```
    #[inline(always)]
    pub fn sum_of_products<const K: usize>(terms: [(f64, &Self, &Self); K]) -> Self {
        if K == 0 {
            return Self::constant(0.0);
        }
        Self(Coefficients::sum_of_products(&terms.map(|(weight, a, b)| (weight, &a.0, &b.0))))
    }

    #[inline(always)]
    fn each(&self, f: impl Fn(f64) -> f64) -> Self {
        Self(self.0.zip(&self.0, move |c, _| f(c)))
    }

    #[inline(always)]
    fn quotient(&self, divisor: &Self) -> Self {
        if (self.value() / divisor.value()).is_finite() { Self(self.0.quotient(&divisor.0)) } else { Self::nan() }
    }

    /// `self - k divisor`, where `k` is the whole number that `%` finds for the constant parts.
    fn remainder(&self, divisor: &Self) -> Self {
        let rest = self.value() % divisor.value();
        let whole = ((self.value() - rest) / divisor.value()).round();
        (self - divisor * whole).with_value(rest)
    }
}

/// Implements an operator for every mix of value, reference and `f64`, from its three forms:
/// polynomial with polynomial, polynomial with number, and number with polynomial.
macro_rules! operator {
    ($trait:ident $method:ident, |$a:ident, $b:ident| $both:expr, $number_right:expr, $number_left:expr) => {
        operator!(@one $trait $method, &Taylor<O, N>, &Taylor<O, N>, |$a, $b| $both);
        operator!(@one $trait $method, &Taylor<O, N>, f64, |$a, $b| $number_right);
        operator!(@one $trait $method, f64, &Taylor<O, N>, |$a, $b| $number_left);
        operator!(@one $trait $method, Taylor<O, N>, Taylor<O, N>, |a, b| $trait::$method(&a, &b));
        operator!(@one $trait $method, Taylor<O, N>, &Taylor<O, N>, |a, b| $trait::$method(&a, b));
        operator!(@one $trait $method, &Taylor<O, N>, Taylor<O, N>, |a, b| $trait::$method(a, &b));
        operator!(@one $trait $method, Taylor<O, N>, f64, |a, b| $trait::$method(&a, b));
        operator!(@one $trait $method, f64, Taylor<O, N>, |a, b| $trait::$method(a, &b));
    };
    (@one $trait:ident $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<const O: usize, const N: usize> $trait<$right> for $left
        where
            Shape<O, N>: Supported,
        {
            type Output = Taylor<O, N>;

            #[inline(always)]
            fn $method(self, $b: $right) -> Taylor<O, N> {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add add, |a, b| Taylor(a.0.zip(&b.0, |x, y| x + y)), a.with_value(a.value() + b), b + a);
operator!(Sub sub, |a, b| Taylor(a.0.zip(&b.0, |x, y| x - y)), a + -b, (-b).with_value(a - b.value()));
operator!(Mul mul, |a, b| Taylor(a.0.product(&b.0)), a.each(move |c| c * b), b * a);
operator!(Div div, |a, b| a.quotient(b), a.divided_by(b), Taylor::constant(a).quotient(b));
operator!(Rem rem, |a, b| a.remainder(b), a.with_value(a.value() % b), Taylor::constant(a).remainder(b));

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    fn divided_by(&self, divisor: f64) -> Self {
        let factor = if divisor == 0.0 { f64::NAN } else { divisor.recip() };
        let value = if divisor == 0.0 { f64::NAN } else { self.value() / divisor };
        (self * factor).with_value(value)
    }
}

/// Implements an assigning operator from its forms with a polynomial and with a number.
macro_rules! assignment {
    ($trait:ident $method:ident, |$a:ident, $b:ident| $polynomial:expr, $number:expr) => {
        assignment!(@one $trait $method, &Taylor<O, N>, |$a, $b| $polynomial);
        assignment!(@one $trait $method, f64, |$a, $b| $number);
        assignment!(@one $trait $method, Taylor<O, N>, |a, b| $trait::$method(a, &b));
    };
    (@one $trait:ident $method:ident, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<const O: usize, const N: usize> $trait<$right> for Taylor<O, N>
        where
            Shape<O, N>: Supported,
        {
            #[inline(always)]
            fn $method(&mut self, $b: $right) {
                let $a = self;
                $body;
            }
        }
    };
}

assignment!(AddAssign add_assign, |a, b| a.0.update(&b.0, |x, y| x + y), a.coefficients_mut()[0] += b);
assignment!(SubAssign sub_assign, |a, b| a.0.update(&b.0, |x, y| x - y), a.coefficients_mut()[0] -= b);
assignment!(MulAssign mul_assign, |a, b| *a = *a * b, *a = *a * b);
assignment!(DivAssign div_assign, |a, b| *a = *a / b, *a = *a / b);
assignment!(RemAssign rem_assign, |a, b| *a = *a % b, *a = *a % b);

impl<const O: usize, const N: usize> Neg for &Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    type Output = Taylor<O, N>;

    #[inline(always)]
    fn neg(self) -> Taylor<O, N> {
        self.each(|c| -c)
    }
}

impl<const O: usize, const N: usize> Neg for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        -&self
    }
}

macro_rules! fold {
    ($trait:ident $method:ident, $item:ty, $start:literal, $op:tt) => {
        impl<'a, const O: usize, const N: usize> $trait<$item> for Taylor<O, N>
        where
            Shape<O, N>: Supported,
        {
            fn $method<I: Iterator<Item = $item>>(items: I) -> Self {
                let mut total = Self::constant($start);
                items.for_each(|item| total $op item);
                total
            }
        }
    };
}

fold!(Sum sum, Self, 0.0, +=);
fold!(Sum sum, &'a Self, 0.0, +=);
fold!(Product product, Self, 1.0, *=);
fold!(Product product, &'a Self, 1.0, *=);

impl<const O: usize, const N: usize> PartialEq for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    fn eq(&self, other: &Self) -> bool {
        self.coefficients() == other.coefficients()
    }
}

impl<const O: usize, const N: usize> PartialOrd for Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.value().partial_cmp(&other.value())
    }
}
