//! The product for degrees too large to unroll.
//!
//! A table of every pair of monomials would run to megabytes. Instead, the row of a left factor
//! (where its products with a block of right factors fall) is its parent's row, shifted by one
//! variable. As in the unrolled kernel, each index serves the two terms `a[i] b[j]` and `a[j] b[i]`.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::isa::Isa;
use crate::taylor::monomials::block;
use crate::taylor::shape::{Coefficients, Shape, Storage, Supported};

/// Right factors are taken this many at a time, so that what a walk touches stays in the first cache.
const TILE: usize = 768;

/// Adds one degree of the product of the non-constant parts of `a` and `b` to `out`.
///
/// # Safety
/// The processor has `I`, `degree <= O`, `out` is initialised in it, and `a` and `b` below it.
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
        let Range { start, end } = block::<O, N>(degree - low);
        for first in (start..end).step_by(TILE) {
            let walk = Walk::<O, N> { out, a, b, rights: first..end.min(first + TILE) };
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
        let Range { start, end } = self.rights;
        // SAFETY: only monomials below the top degree are shifted, which gives indices below `LEN`;
        // `scratch` is read over the range that was written.
        unsafe {
            let factor = |variable: usize| {
                let shift = Shape::<O, N>::SHIFTS.as_ptr().add(variable * Coefficients::<O, N>::LEN);
                (*shift.add(parent) as usize, shift)
            };
            if depth > 1 {
                let mut scratch = MaybeUninit::<[u32; TILE]>::uninit();
                let child_row = scratch.as_mut_ptr().cast::<u32>();
                for variable in 0..variables {
                    let (left, shift) = factor(variable);
                    (start..end).for_each(|j| child_row.add(j - start).write(*shift.add(row(j))));
                    self.descend::<I>(left, variable + 1, depth - 1, child_row);
                }
                return;
            }
            // Two left factors at a time share the loads of the right ones.
            for variable in (0..variables).step_by(2) {
                let (first, second) = (factor(variable), (variable + 1 < variables).then(|| factor(variable + 1)));
                let shared = second.map_or(end, |(left, _)| (left + 1).clamp(start, end));
                for (left, shift) in [Some(first), second].into_iter().flatten() {
                    if (start..end).contains(&left) {
                        *self.out.add(*shift.add(row(left)) as usize) += *self.a.add(left) * *self.b.add(left);
                    }
                }
                self.scatter::<I, 1>([first], start.max(first.0 + 1)..shared, &row);
                second.into_iter().for_each(
                    #[inline(always)]
                    |second| self.scatter::<I, 2>([first, second], shared..end, &row),
                );
            }
        }
    }

    /// Adds both terms of each left factor, given with its last variable's shifts, and each of `rights`.
    ///
    /// # Safety
    /// As for [`Self::children`].
    #[inline(always)]
    unsafe fn scatter<I: Isa, const K: usize>(
        &self,
        lefts: [(usize, *const u32); K],
        rights: Range<usize>,
        row: &impl Fn(usize) -> usize,
    ) {
        let Self { out, a, b, .. } = *self;
        // SAFETY: the caller's promise.
        unsafe {
            let lefts = lefts.map(|(left, shift)| (*a.add(left), *b.add(left), shift));
            for j in rights {
                let (a_right, b_right, partial) = (*a.add(j), *b.add(j), row(j));
                for (a_left, b_left, shift) in lefts {
                    let target = out.add(*shift.add(partial) as usize);
                    *target = I::mul_add(a_left, b_right, I::mul_add(b_left, a_right, *target));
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
                || self.children::<I>(parent, variables, depth, Self::stored(row, self.rights.start)),
            );
        }
    }

    /// # Safety
    /// The function is called only where `row` is initialised.
    #[inline(always)]
    unsafe fn stored(row: *const u32, start: usize) -> impl Fn(usize) -> usize {
        // SAFETY: the caller's promise.
        move |j| unsafe { *row.add(j - start) as usize }
    }
}
