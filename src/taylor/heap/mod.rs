//! Polynomials whose shape is chosen at run time, for the Python package. They are no part of the Rust API.

mod layout;
mod maps;

use std::fmt::{self, Display, Formatter};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use self::layout::Layout;
pub use self::layout::NoSuchShape;
use super::any::{AnyPolynomial, AnyScalar, filled, with_constant_part};
use super::functions::elementary_methods;
use super::{Interval, bounds, calculus, elementary, format, series};

/// As [`Taylor`](super::Taylor), with its coefficients on the heap. Its methods are those of the same names there.
///
/// Polynomials that meet in one operation must have one shape, and a variable's index must be in range. Otherwise the
/// result means nothing, or the method panics.
#[derive(Clone, Debug)]
pub struct HeapTaylor {
    layout: Arc<Layout>,
    numbers: Vec<f64>,
}

#[expect(missing_docs, reason = "the methods are those of `Taylor`")]
impl HeapTaylor {
    /// # Errors
    /// If the shape is not offered.
    pub fn zero(order: usize, variables: usize) -> Result<Self, NoSuchShape> {
        Layout::shared(order, variables).map(|layout| Self { numbers: vec![0.0; layout.factors.len()], layout })
    }

    /// A constant of the same shape.
    #[must_use]
    pub fn constant(&self, value: f64) -> Self {
        Self { layout: self.layout.clone(), numbers: vec![0.0; self.numbers.len()] }.with_value(value)
    }

    pub fn value(&self) -> f64 {
        self.numbers[0]
    }

    #[must_use]
    pub fn with_value(self, value: f64) -> Self {
        with_constant_part(self, value)
    }

    /// Of the monomial with this index.
    pub fn exponents_of(&self, mut monomial: usize) -> Vec<u8> {
        let mut exponents = vec![0; self.layout.variables];
        while monomial > 0 {
            let (first, rest) = self.layout.factors[monomial];
            exponents[usize::from(first)] += 1;
            monomial = rest.into();
        }
        exponents
    }

    #[must_use]
    pub fn truncate(&self, order: usize) -> Self {
        let mut own = self.clone();
        own.numbers[self.layout.ends[order.min(self.layout.order)]..].fill(0.0);
        own
    }

    #[must_use]
    pub fn derivative(&self, variable: usize) -> Self {
        calculus::derivative(self, variable)
    }

    #[must_use]
    pub fn integral(&self, variable: usize) -> Self {
        calculus::integral(self, variable)
    }

    #[must_use]
    pub fn substitute(&self, variable: usize, value: f64) -> Self {
        calculus::rescale(self, variable, value, 0.0)
    }

    pub fn bounds(&self) -> Interval {
        bounds::by_terms(self)
    }

    pub fn tight_bounds(&self, tolerance: f64) -> Interval {
        bounds::by_halving(self, tolerance)
    }

    pub fn add_scaled(&mut self, other: &Self, factor: f64) {
        self.numbers.iter_mut().zip(&other.numbers).for_each(|(sum, c)| *sum += factor * c);
    }

    elementary_methods!();

    elementary_methods! {
        /// The error function.
        erf
        /// `1 - erf`.
        erfc
        /// The gamma function.
        gamma
        /// The logarithm of its magnitude.
        ln_gamma
        /// The derivative of that.
        digamma
    }

    #[must_use]
    pub fn recip(self) -> Self {
        self.constant(1.0) / self
    }
}

impl AnyScalar for HeapTaylor {
    fn dimensions(&self) -> (usize, usize) {
        (self.layout.order, self.layout.variables)
    }

    fn as_numbers(&self) -> &[f64] {
        &self.numbers
    }

    fn as_numbers_mut(&mut self) -> &mut [f64] {
        &mut self.numbers
    }

    fn set_sum<'a>(&mut self, base: &Self, terms: impl Iterator<Item = (f64, &'a Self)> + Clone) {
        self.numbers.copy_from_slice(&base.numbers);
        super::widely(
            #[inline(always)]
            || terms.for_each(|(weight, term)| self.add_scaled(term, weight)),
        );
    }

    fn combination<const K: usize>(terms: [(f64, &Self); K]) -> Self {
        let mut sum = terms[0].1.clone() * terms[0].0;
        terms[1..].iter().for_each(|&(weight, term)| sum.add_scaled(term, weight));
        sum
    }

    fn over(&self, divisor: &Self) -> Self {
        if !(self.value() / divisor.value()).is_finite() {
            return filled(self, f64::NAN);
        }
        let mut quotient = self.clone();
        self.layout.divide(&mut quotient.numbers, &divisor.numbers);
        quotient
    }

    fn times(&self, other: &Self) -> Self {
        let zeros = |own: &Self| own.numbers.iter().filter(|&&c| c == 0.0).count();
        let (sparser, denser) = if zeros(other) > zeros(self) { (other, self) } else { (self, other) };
        let mut product = self.constant(0.0);
        self.layout.add_product(&mut product.numbers, &sparser.numbers, &denser.numbers, self.layout.order);
        product
    }

    /// By Horner's rule, in which each step needs one order more than the last.
    fn apply_scaled_series(&self, scale: f64, fill: impl FnOnce(&mut [f64])) -> Self {
        let mut series = vec![0.0; self.layout.order + 1];
        fill(&mut series);
        if !series::exists(scale, &series) {
            return filled(self, f64::NAN);
        }
        // A whole power's series ends early.
        let top = series.iter().rposition(|&c| c != 0.0).unwrap_or(0);
        let (change, mut sum, mut next) =
            (self.clone().with_value(0.0) * scale, self.constant(series[top]), self.constant(0.0));
        for (order, &coefficient) in series.iter().rev().enumerate().skip(series.len() - top) {
            next.numbers[..self.layout.ends[order]].fill(0.0);
            self.layout.add_product(&mut next.numbers, &change.numbers, &sum.numbers, order);
            (sum, next) = (next.with_value(coefficient), sum);
        }
        sum
    }
}

impl AnyPolynomial for HeapTaylor {
    fn count_to(&self, degree: usize) -> usize {
        self.layout.ends[degree]
    }

    fn raised(&self, variable: usize) -> impl DoubleEndedIterator<Item = (usize, usize, u8)> + Clone + use<'_> {
        let entries = self.layout.raised(variable).iter().enumerate();
        entries.map(|(lower, &(higher, exponent))| (lower, higher.into(), exponent))
    }

    fn sign_changes(&self) -> &[u64] {
        &self.layout.sign_changes
    }
}

impl Display for HeapTaylor {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let terms = self.numbers.iter().enumerate().filter(|&(_, &c)| c != 0.0);
        format::write_terms(f, terms.map(|(k, &c)| (self.exponents_of(k), c)))
    }
}

macro_rules! operators {
    ($a:ident, $b:ident: $($trait:ident $method:ident $right:ty => $body:expr;)*) => {$(
        impl $trait<$right> for HeapTaylor {
            type Output = Self;

            #[allow(unused_mut)]
            fn $method(self, $b: $right) -> Self {
                let mut $a = self;
                $body
            }
        }
    )*};
}

operators! { a, b:
    Add add Self => { a.add_scaled(&b, 1.0); a };
    Sub sub Self => { a.add_scaled(&b, -1.0); a };
    Mul mul Self => a.times(&b);
    Div div Self => a.over(&b);
    Add add f64 => { a.numbers[0] += b; a };
    Sub sub f64 => { a.numbers[0] -= b; a };
    Mul mul f64 => { a.numbers.iter_mut().for_each(|c| *c *= b); a };
    Div div f64 => { a.numbers.iter_mut().for_each(|c| *c /= if b == 0.0 { f64::NAN } else { b }); a };
}

impl Neg for HeapTaylor {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}
