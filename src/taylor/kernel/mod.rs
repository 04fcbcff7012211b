//! The inner loops of the algebra.
//!
//! In a product, each degree of up to about 1,600 pairs of monomials is straight-line code (`unrolled`). A larger shape
//! is a sum of such products in its last few variables (`blocks`). Where that does not serve (above order 12, or where
//! the pairs of blocks would far outnumber the coefficients), the high degrees walk a `table`. So does everything in a
//! build with debug assertions, because unoptimised straight-line code needs a huge stack.
//!
//! An elementary function and a quotient (`recurrences`) each cost under two products.
#![allow(unsafe_code)]

mod blocks;
mod isa;
mod job;
mod lanes;
mod outer;
mod product;
mod recurrences;
mod steps;
mod sums;
mod table;
mod unrolled;

use std::mem::MaybeUninit;
use std::ops::RangeInclusive;

use self::isa::Isa;
use self::job::{Job, fill};
pub(super) use self::outer::{Outer, OuterPair, pair_capacity};
use self::product::{AddProduct, Product};
use self::recurrences::{Quotient, Series};
use self::sums::{Sum, Term};
use super::shape::{Coefficients, Shape, Supported};

/// Runs plain code on the widest vectors at hand, as far as it is inlined. No operation is fused, so the result is the
/// same on any processor.
#[inline(always)]
pub(crate) fn widely<R>(code: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if isa::has_found_avx2() || isa::has_avx2() {
        #[target_feature(enable = "avx2")]
        fn wide<R>(code: impl FnOnce() -> R) -> R {
            code()
        }
        // SAFETY: the processor has just been found to have AVX2.
        return unsafe { wide(code) };
    }
    code()
}

/// As [`widely`], on vectors of eight numbers; `None` if the processor has none.
#[cfg(feature = "orbits")]
#[inline(always)]
pub(crate) fn in_eight_lanes<R>(code: impl FnOnce() -> R) -> Option<R> {
    #[cfg(target_arch = "x86_64")]
    if (isa::has_found_avx2() || isa::has_avx2()) && isa::has_avx512() {
        #[target_feature(enable = "avx512f")]
        fn widest<R>(code: impl FnOnce() -> R) -> R {
            code()
        }
        // SAFETY: the processor has just been found to have AVX-512.
        return Some(unsafe { widest(code) });
    }
    _ = code;
    None
}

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

/// `out = Σ weight term`, plus `a` if `ADDS`, with each coefficient summed in a register. The loop over an array of
/// terms is unrolled.
struct Multiples<Terms, const ADDS: bool>(Terms);

impl<'a, Terms, const ADDS: bool, const O: usize, const N: usize> Job<O, N> for Multiples<Terms, ADDS>
where
    Shape<O, N>: Supported,
    Terms: IntoIterator<Item = (f64, &'a Coefficients<O, N>)> + Clone,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, _: *const f64) {
        let (len, mut k) = (Coefficients::<O, N>::LEN, 0);
        // SAFETY: each run lies within the `LEN` coefficients that every operand holds.
        unsafe {
            while k + 16 <= len {
                self.sum::<16, O, N>(out, a, k);
                k += 16;
            }
            macro_rules! rest {
                ($($width:literal)*) => {$(
                    if len & $width != 0 {
                        self.sum::<$width, O, N>(out, a, len & !(2 * $width - 1));
                    }
                )*};
            }
            rest!(8 4 2 1);
        }
    }
}

impl<Terms, const ADDS: bool> Multiples<Terms, ADDS> {
    /// # Safety
    /// `out` and `a` cover `W` coefficients from `first` on.
    #[inline(always)]
    unsafe fn sum<'a, const W: usize, const O: usize, const N: usize>(&self, out: *mut f64, a: *const f64, first: usize)
    where
        Shape<O, N>: Supported,
        Terms: IntoIterator<Item = (f64, &'a Coefficients<O, N>)> + Clone,
    {
        // Adding -0.0 changes no number, so the optimiser drops that addition.
        // SAFETY: the caller's promise.
        let mut sums = if ADDS { unsafe { a.add(first).cast::<[f64; W]>().read() } } else { [-0.0; W] };
        for (weight, term) in self.0.clone() {
            sums.iter_mut().zip(&term.as_slice()[first..first + W]).for_each(|(sum, c)| *sum += weight * c);
        }
        // SAFETY: the same.
        unsafe { out.add(first).cast::<[f64; W]>().write(sums) }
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
    pub fn combination<const K: usize>(terms: [(f64, &Self); K]) -> Self {
        // SAFETY: `Multiples` writes every coefficient and reads none.
        unsafe { Self::made_by(Multiples::<_, false>(terms), terms[0].1, terms[0].1) }
    }

    /// Becomes `base` plus some multiples.
    #[inline(always)]
    pub fn set_sum<'a>(&mut self, base: &Self, terms: impl Iterator<Item = (f64, &'a Self)> + Clone) {
        self.apply(Multiples::<_, true>(terms), base, base);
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
