//! The inner loops of the algebra, and the choice of instructions for them at run time.
#![allow(unsafe_code)]

mod isa;
mod lanes;
mod recurrences;
mod sums;
mod table;
mod unrolled;

use std::mem::MaybeUninit;
use std::ops::{Range, RangeInclusive};

use self::isa::{Isa, Portable};
use self::recurrences::{Quotient, Series};
use self::sums::{Sum, Term};
use super::monomials::{block, count_to};
use super::shape::{Array, Coefficients, Shape, Supported};

/// Up to this many coefficients, inlined baseline code beats a call into wider instructions.
const INLINE_LEN: usize = 12;

/// Unoptimised, an unrolled kernel needs a huge stack frame and is no faster than the table.
const UNROLL: bool = !cfg!(debug_assertions);

/// A loop that writes `out` from `a` and `b`, compiled once for each instruction set.
trait Job<const O: usize, const N: usize>
where
    Shape<O, N>: Supported,
{
    /// # Safety
    /// The processor has the instructions of `I`. Each pointer covers one polynomial; `a` and `b`
    /// are initialised, and so is `out` if the job reads it.
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, b: *const f64);

    /// Runs the job on the best instructions at hand.
    ///
    /// # Safety
    /// `out` is initialised if the job reads it.
    #[inline(always)]
    unsafe fn dispatch(self, out: &mut Slot<O, N>, a: &Coefficients<O, N>, b: &Coefficients<O, N>)
    where
        Self: Sized,
    {
        // SAFETY: `Portable` runs anywhere, and the caller vouches for `out`.
        unsafe {
            if const { Coefficients::<O, N>::LEN <= INLINE_LEN } {
                run_on::<Portable<UNROLL>, O, N>(self, out, a, b);
            } else {
                run_on_best(self, out, a, b);
            }
        }
    }
}

type Slot<const O: usize, const N: usize> = MaybeUninit<Coefficients<O, N>>;

/// # Safety
/// As for [`Job::run`].
#[inline(always)]
unsafe fn run_on<I: Isa, const O: usize, const N: usize>(
    job: impl Job<O, N>,
    out: &mut Slot<O, N>,
    a: &Coefficients<O, N>,
    b: &Coefficients<O, N>,
) where
    Shape<O, N>: Supported,
{
    // SAFETY: the references cover one polynomial each; the caller vouches for the rest.
    unsafe { job.run::<I>(out.as_mut_ptr().cast(), a.as_slice().as_ptr(), b.as_slice().as_ptr()) }
}

/// Never inlined: a single call lets the optimiser write the result straight to its destination.
///
/// # Safety
/// As for [`Job::dispatch`].
#[inline(never)]
unsafe fn run_on_best<const O: usize, const N: usize>(
    job: impl Job<O, N>,
    out: &mut Slot<O, N>,
    a: &Coefficients<O, N>,
    b: &Coefficients<O, N>,
) where
    Shape<O, N>: Supported,
{
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,fma")]
        unsafe fn wide<const O: usize, const N: usize>(
            job: impl Job<O, N>,
            out: &mut Slot<O, N>,
            a: &Coefficients<O, N>,
            b: &Coefficients<O, N>,
        ) where
            Shape<O, N>: Supported,
        {
            // SAFETY: passed on from the caller.
            unsafe { run_on::<isa::Avx2<UNROLL>, O, N>(job, out, a, b) }
        }

        // The first call, and processors without AVX2. Those get the compact kernels, which halves
        // what every build compiles.
        #[cold]
        #[inline(never)]
        unsafe fn baseline<const O: usize, const N: usize>(
            job: impl Job<O, N>,
            out: &mut Slot<O, N>,
            a: &Coefficients<O, N>,
            b: &Coefficients<O, N>,
        ) where
            Shape<O, N>: Supported,
        {
            // SAFETY: as below.
            unsafe {
                if isa::has_avx2() { wide(job, out, a, b) } else { run_on::<Portable<false>, O, N>(job, out, a, b) }
            }
        }

        // SAFETY: `wide` runs only where its instructions exist; the caller vouches for `out`.
        unsafe { if isa::has_found_avx2() { wide(job, out, a, b) } else { baseline(job, out, a, b) } }
    }
    #[cfg(not(target_arch = "x86_64"))]
    // SAFETY: `Portable` runs anywhere, and the caller vouches for `out`.
    unsafe {
        run_on::<Portable<UNROLL>, O, N>(job, out, a, b);
    }
}

/// Sets `out[k] = value(k)`. Four values are made before any is stored, so that the loop is
/// vectorised whatever the optimiser knows about aliasing.
///
/// # Safety
/// `out` is writable over `range`.
#[inline(always)]
unsafe fn fill(out: *mut f64, range: Range<usize>, value: impl Fn(usize) -> f64) {
    let mut k = range.start;
    // SAFETY: every write is inside `range`.
    unsafe {
        while k + 4 <= range.end {
            out.add(k).cast::<[f64; 4]>().write([value(k), value(k + 1), value(k + 2), value(k + 3)]);
            k += 4;
        }
        while k < range.end {
            out.add(k).write(value(k));
            k += 1;
        }
    }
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

/// `out = a b`. It is [`AddProduct`] with its choices known at compile time.
struct Product;

impl<const O: usize, const N: usize> Job<O, N> for Product
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, b: *const f64) {
        // SAFETY: the first step writes all of `out`, which the second then adds to.
        unsafe {
            if const { I::UNROLL && O == 2 && matches!(N, 4..=unrolled::MAX_ROWS) } {
                return unrolled::quadratic::<I, N>(out, a, b);
            }
            let (a0, b0) = (*a, *b);
            let all = 0..Coefficients::<O, N>::LEN;
            fill(
                out,
                all,
                #[inline(always)]
                |k| I::mul_add(a0, *b.add(k), b0 * *a.add(k)),
            );
            *out = a0 * b0;
            add_cross_terms::<I, O, N>(out, a, b, 0, O);
        }
    }
}

/// `out += a b`, in the degrees from `lowest` to `highest` only.
struct AddProduct {
    lowest: usize,
    highest: usize,
}

impl<const O: usize, const N: usize> Job<O, N> for AddProduct
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, b: *const f64) {
        let span = block::<O, N>(self.lowest).start..count_to::<O, N>(self.highest);
        // SAFETY: `out` is initialised, and `count_to` has checked that `highest <= O`.
        unsafe {
            let (a0, b0, constant) = (*a, *b, *out);
            fill(
                out,
                span,
                #[inline(always)]
                |k| I::mul_add(a0, *b.add(k), I::mul_add(b0, *a.add(k), *out.add(k))),
            );
            if self.lowest == 0 {
                *out = constant + a0 * b0;
            }
            add_cross_terms::<I, O, N>(out, a, b, self.lowest, self.highest);
        }
    }
}

/// Adds the terms of `a b` to which neither constant part contributes, from degree `lowest` to
/// `highest`: the low degrees unrolled, the rest by table.
///
/// # Safety
/// The processor has `I`, and `highest <= O`. `out` is initialised in those degrees, and `a` and `b`
/// below `highest`.
#[inline(always)]
unsafe fn add_cross_terms<I: Isa, const O: usize, const N: usize>(
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    lowest: usize,
    highest: usize,
) where
    Shape<O, N>: Supported,
{
    let unrolled_to = const { if I::UNROLL { unrolled::highest_degree(O, N) } else { 1 } };
    // SAFETY: both kernels stay below `count_to(highest)`, and the scratch is as long as `a`.
    unsafe {
        if const { I::UNROLL && O > 1 } && lowest <= unrolled_to {
            let mut scratch = MaybeUninit::<[Array<I::Pair, O, N>; 2]>::uninit();
            let degrees = lowest..=highest.min(unrolled_to);
            unrolled::add::<I, I::Pair, 2, O, N>(out, [[a, b], [b, a]], None, scratch.as_mut_ptr().cast(), degrees);
        }
        if const { O > 1 } {
            for degree in lowest.max(unrolled_to + 1)..highest + 1 {
                I::outlined(
                    #[inline(always)]
                    move || table::add::<I, O, N>(out, a, b, degree),
                );
            }
        }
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
