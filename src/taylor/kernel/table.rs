//! The product for degrees too large to unroll.
//!
//! A table of every pair of monomials would run to megabytes. Instead, the row of a left factor
//! (where its products with a block of right factors fall) is its parent's row, shifted by one
//! variable. As in the unrolled kernel, each index serves the two terms `a[i] b[j]` and `a[j] b[i]`.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::isa::Isa;
use crate::taylor::monomials::block;
use crate::taylor::shape::{Array, Coefficients, Shape, Storage, Supported};

/// Adds one degree of the product of the non-constant parts of `a` and `b` to `out`.
///
/// # Safety
/// The processor has `I`, the pointers are whole initialised polynomials, and `degree <= O`.
#[inline(always)]
pub(super) unsafe fn add<I: Isa, const O: usize, const N: usize>(
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    degree: usize,
) where
    Shape<O, N>: Supported,
{
    for low in 1..degree / 2 + 1 {
        let walk = Walk::<O, N> { out, a, b, rights: block::<O, N>(degree - low) };
        // SAFETY: the row of the monomial 1 is the identity, and no product exceeds `degree`.
        unsafe {
            walk.children::<I>(
                0,
                N,
                low,
                #[inline(always)]
                |j| j,
            )
        }
    }
}

/// A depth-first walk over the left factors of one degree.
struct Walk<const O: usize, const N: usize> {
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    rights: Range<usize>,
}

impl<const O: usize, const N: usize> Walk<O, N>
where
    Shape<O, N>: Supported,
{
    /// Visits `parent` times every monomial of degree `depth` in the first `variables` variables.
    ///
    /// # Safety
    /// As for [`add`]; `row(j)` is the index of `parent` times `j`, for every right factor `j`.
    #[inline(always)]
    unsafe fn children<I: Isa>(&self, parent: usize, variables: usize, depth: usize, row: impl Fn(usize) -> usize) {
        let Self { out, a, b, rights: Range { start, end } } = *self;
        for variable in 0..variables {
            // SAFETY: only monomials below the top degree are shifted, which gives indices below
            // `LEN`; `scratch` is read over the range that was written.
            unsafe {
                let shift = Shape::<O, N>::SHIFTS.as_ptr().add(variable * Coefficients::<O, N>::LEN);
                let left = *shift.add(parent) as usize;
                if depth > 1 {
                    let mut scratch = MaybeUninit::<Array<u32, O, N>>::uninit();
                    let child_row = scratch.as_mut_ptr().cast::<u32>();
                    for j in start..end {
                        child_row.add(j).write(*shift.add(row(j)));
                    }
                    self.descend::<I>(left, variable + 1, depth - 1, child_row);
                    continue;
                }
                let (a_left, b_left) = (*a.add(left), *b.add(left));
                if left >= start {
                    *out.add(*shift.add(row(left)) as usize) += a_left * b_left;
                }
                for j in start.max(left + 1)..end {
                    let target = out.add(*shift.add(row(j)) as usize);
                    *target = I::mul_add(a_left, *b.add(j), I::mul_add(b_left, *a.add(j), *target));
                }
            }
        }
    }

    /// # Safety
    /// As for [`Self::children`], with the row in memory.
    #[inline(always)]
    unsafe fn descend<I: Isa>(&self, parent: usize, variables: usize, depth: usize, row: *const u32) {
        // SAFETY: the caller's promise.
        unsafe {
            I::outlined(
                #[inline(always)]
                || self.children::<I>(parent, variables, depth, Self::stored(row)),
            );
        }
    }

    /// # Safety
    /// The function is called only where `row` is initialised.
    #[inline(always)]
    unsafe fn stored(row: *const u32) -> impl Fn(usize) -> usize {
        // SAFETY: the caller's promise.
        move |j| unsafe { *row.add(j) as usize }
    }
}
