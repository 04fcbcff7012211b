//! The product of two polynomials.

use std::mem::MaybeUninit;

use super::isa::Isa;
use super::job::{Job, fill};
use super::outer::Outer;
use super::steps::highest_degree;
use super::{blocks, table, unrolled};
use crate::taylor::monomials::{block, count_to};
use crate::taylor::shape::{Array, Coefficients, Shape, Supported};

/// `out = a b`. It is [`AddProduct`] with its choices known at compile time.
pub(super) struct Product;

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
pub(super) struct AddProduct {
    pub lowest: usize,
    pub highest: usize,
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
pub(super) unsafe fn add_cross_terms<I: Isa, const O: usize, const N: usize>(
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    lowest: usize,
    highest: usize,
) where
    Shape<O, N>: Supported,
{
    let unrolled_to = const { if I::UNROLL { highest_degree(O, N) } else { 1 } };
    // SAFETY: both kernels stay below `count_to(highest)`, and the scratch is as long as `a`.
    unsafe {
        // At lower orders it gains nothing, and would only lengthen the build.
        #[cfg(target_arch = "x86_64")]
        if const { I::WIDE && O >= 8 && Outer::<O, N>::INNER_VARIABLES > 0 } && super::isa::has_avx512() {
            return blocks::add_outlined::<super::isa::Avx512, O, N>(out, a, b, lowest, highest);
        }
        if const { I::UNROLL && Outer::<O, N>::INNER_VARIABLES > 0 } {
            return blocks::add_outlined::<I, O, N>(out, a, b, lowest, highest);
        }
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
