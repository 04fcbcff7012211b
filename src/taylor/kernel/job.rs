//! What an inner loop is, and the choice of instructions for it at run time.

use std::mem::MaybeUninit;
use std::ops::Range;

#[cfg(target_arch = "x86_64")]
use super::isa;
use super::isa::{Isa, Portable};
use crate::taylor::shape::{Coefficients, Shape, Supported};

/// Up to this many coefficients, inlined baseline code beats a call into wider instructions.
const INLINE_LEN: usize = 12;

/// Unoptimised, an unrolled kernel needs a huge stack frame and is no faster than the table.
const UNROLL: bool = !cfg!(debug_assertions);

/// A loop that writes `out` from `a` and `b`, compiled once for each instruction set.
pub(super) trait Job<const O: usize, const N: usize>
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

pub(super) type Slot<const O: usize, const N: usize> = MaybeUninit<Coefficients<O, N>>;

/// # Safety
/// As for [`Job::run`].
#[inline(always)]
pub(super) unsafe fn run_on<I: Isa, const O: usize, const N: usize>(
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
pub(super) unsafe fn fill(out: *mut f64, range: Range<usize>, value: impl Fn(usize) -> f64) {
    let mut k = range.start;
    // SAFETY: every write is inside `range`.
    unsafe {
        while k + 4 <= range.end {
            out.add(k).cast::<[f64; 4]>().write([value(k), value(k + 1), value(k + 2), value(k + 3)]);
            k += 4;
        }
        // A later load of both waits for two separate stores, and not for one.
        if k + 2 <= range.end {
            out.add(k).cast::<[f64; 2]>().write([value(k), value(k + 1)]);
            k += 2;
        }
        if k < range.end {
            out.add(k).write(value(k));
        }
    }
}
