//! The inner loops of the algebra.
#![allow(unsafe_code)]

mod isa;
mod job;
mod lanes;
mod product;
mod recurrences;
mod sums;
mod table;
mod unrolled;

use std::mem::MaybeUninit;
use std::ops::RangeInclusive;

use self::isa::Isa;
use self::job::{Job, fill};
use self::product::{AddProduct, Product};
use self::recurrences::{Quotient, Series};
use self::sums::{Sum, Term};
use super::shape::{Coefficients, Shape, Supported};

/// `out = f(a, b)`, coefficient by coefficient.
struct Zip<F>(F);

impl<F: Fn(f64, f64) -> f64, const O: usize, const N: usize> Job<O, N> for Zip<F>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, b: *const f64) {
        // SAFETY: all three hold `LEN` coefficients.
        unsafe {
            fill(
                out,
                0..Coefficients::<O, N>::LEN,
                #[inline(always)]
                |k| self.0(*a.add(k), *b.add(k)),
            )
        }
    }
}

/// `out = f(out, a)`, coefficient by coefficient.
struct Update<F>(F);

impl<F: Fn(f64, f64) -> f64, const O: usize, const N: usize> Job<O, N> for Update<F>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, _: *const f64) {
        // SAFETY: `out` is initialised, and `fill` reads each coefficient before it writes it.
        unsafe { Job::<O, N>::run::<I>(Zip(self.0), out, out, a) }
    }
}

impl<const O: usize, const N: usize> Coefficients<O, N>
where
    Shape<O, N>: Supported,
{
    /// # Safety
    /// The job writes every coefficient before it reads it.
    #[inline(always)]
    unsafe fn made_by(job: impl Job<O, N>, a: &Self, b: &Self) -> Self {
        let mut out = MaybeUninit::uninit();
        // SAFETY: the caller's promise.
        unsafe {
            job.dispatch(&mut out, a, b);
            out.assume_init()
        }
    }

    #[inline(always)]
    fn apply(&mut self, job: impl Job<O, N>, a: &Self, b: &Self) {
        // SAFETY: `MaybeUninit` has the layout of its content, and jobs write only numbers.
        unsafe { job.dispatch(&mut *std::ptr::from_mut(self).cast(), a, b) }
    }

    #[inline(always)]
    pub fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        // SAFETY: `Zip` writes every coefficient and reads none.
        unsafe { Self::made_by(Zip(f), self, other) }
    }

    #[inline(always)]
    pub fn update(&mut self, other: &Self, f: impl Fn(f64, f64) -> f64) {
        self.apply(Update(f), other, other);
    }

    #[inline(always)]
    pub fn product(&self, other: &Self) -> Self {
        // SAFETY: `Product` writes every coefficient before it adds to it.
        unsafe { Self::made_by(Product, self, other) }
    }

    /// The sum of one or more terms.
    #[inline(always)]
    pub fn sum_of_products(terms: &[Term<O, N>]) -> Self {
        let (_, a, b) = terms[0];
        // SAFETY: there is a first term, which writes every coefficient.
        unsafe { Self::made_by(&mut Sum { terms, degrees: 0..=O, adds: false }, a, b) }
    }

    /// Adds the given degrees of one or more terms, and leaves the others as they are.
    #[inline(always)]
    pub fn add_products(&mut self, terms: &[Term<O, N>], degrees: RangeInclusive<usize>) {
        self.apply(&mut Sum { terms, degrees, adds: true }, terms[0].1, terms[0].2);
    }

    #[inline(always)]
    pub fn quotient(&self, divisor: &Self) -> Self {
        // SAFETY: `Quotient` writes every coefficient before it adds to it.
        unsafe { Self::made_by(Quotient, self, divisor) }
    }

    /// A series of `O + 1` terms in `scale` times the non-constant part.
    #[inline(always)]
    pub fn series(&self, scale: f64, series: &[f64]) -> Self {
        // SAFETY: the last step of `Series` writes every coefficient before it adds to it.
        unsafe { Self::made_by(Series { scale, series }, self, self) }
    }

    /// Adds the given degrees of `a b`, and leaves the others as they are.
    #[inline(always)]
    pub fn add_product(&mut self, a: &Self, b: &Self, degrees: RangeInclusive<usize>) {
        self.apply(AddProduct { lowest: *degrees.start(), highest: *degrees.end() }, a, b);
    }
}

#[cfg(test)]
mod tests;
